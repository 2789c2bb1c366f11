// Dragging in the traces: it measures, marks, and moves the edges of the event in focus.

import { persistently, send } from "../api.js";
import { guardLeaving, leaveOnEnter } from "../page.js";
import { lasting } from "../time.js";
import { loadMeasurement } from "./source.js";

const [MEASURE_AFTER_MS, LONGEST_MEASURED_S] = [80, 120];
const tenths = (seconds) => Math.round(10 * seconds) / 10;

export class Selection {
  span = null; // {onset, offset, channels}; the first channel is the one that is measured
  #undos = [];
  #restoredAs = new Map();
  #edits = Promise.resolve();
  #busy = 0;
  #measured = { key: null, text: "" };

  constructor(viewer, mayMark) {
    Object.assign(this, { viewer, mayMark, bar: viewer.root.querySelector(".selection") });
    [this.some, this.note, this.remover, this.edges] = ["[name=some]", "[name=note]", "[data-do=remove]", "[data-do=edges]"].map((part) => this.bar.querySelector(part));
    this.#bindPointer(viewer.root.querySelector(".traces"));
    this.#bindKeys(viewer.keys);
    this.bar.querySelector("[data-do=clear]").onclick = () => this.select(null);
    viewer.root.addEventListener("drawn", () => this.#describe());
    if (mayMark) this.#bindMarking(viewer.keys);
  }

  select(span) {
    this.span = span;
    this.viewer.draw();
    this.#describe();
    this.viewer.root.dispatchEvent(new Event("selected"));
  }

  /** Some of the span that the focus began with always stays in. */
  #moveEdge(which, timeS) {
    const { focus, home, stay } = this.viewer;
    if (stay.id !== home.recordingId) return;
    timeS = Math.max(0, Math.min(timeS, stay.file(stay.id).duration_s)); // a label lies in its window's file
    const least = Math.min(0.5, (home.focus.offset - home.focus.onset) / 4);
    focus[which] = which === "onset"
      ? Math.min(tenths(timeS), Math.min(home.focus.offset, focus.offset) - least)
      : Math.max(tenths(timeS), Math.max(home.focus.onset, focus.onset) + least);
    this.viewer.draw();
  }

  #within(timeS) {
    return Math.max(this.viewer.stay.firstS, Math.min(timeS, this.viewer.stay.lastS));
  }

  #bindPointer(canvas) {
    const { viewer } = this;
    let drag = null;
    canvas.addEventListener("pointerdown", (event) => {
      if (!viewer.stay || !viewer.frame || event.button) return;
      const at = (pointer) => this.#within(viewer.frame.timeAt(pointer.offsetX));
      const nearer = ({ onset, offset }) => (at(event) < (onset + offset) / 2 ? "onset" : "offset");
      if (viewer.focus?.editable && !event.altKey) {
        const edge = nearer(viewer.focus);
        drag = (pointer) => this.#moveEdge(edge, at(pointer));
      } else {
        // Shift keeps the far end, which may be pages away.
        const kept = event.shiftKey ? this.span : null;
        const anchorS = kept ? kept[nearer(kept) === "onset" ? "offset" : "onset"] : at(event);
        drag = (pointer) => {
          const [onset, offset] = [anchorS, at(pointer)].sort((a, b) => a - b);
          const channels = kept?.channels ?? viewer.frame.namesBetween(event.offsetY, pointer.offsetY);
          this.select(offset - onset > 0.01 ? { onset, offset, channels } : null);
        };
      }
      canvas.setPointerCapture(event.pointerId);
      drag(event);
    });
    canvas.addEventListener("pointermove", (event) => drag?.(event));
    canvas.addEventListener("lostpointercapture", () => (drag = null));
  }

  #bindKeys(keys) {
    const { viewer } = this;
    const place = (which, share) => () => {
      if (!viewer.stay || !viewer.frame) return;
      const timeS = this.#within(viewer.startS + share * viewer.settings.get("page"));
      if (viewer.focus?.editable) return this.#moveEdge(which, timeS);
      const span = { onset: timeS - 1, offset: timeS + 1, channels: viewer.frame.namesInSight.slice(0, 1), ...this.span, [which]: timeS };
      if (span.offset <= span.onset) Object.assign(span, which === "onset" ? { offset: timeS + 1 } : { onset: timeS - 1 });
      this.select(span);
    };
    keys.add("B, E", "Begin, and end, a span in the middle of the page", { b: place("onset", 0.5), e: place("offset", 0.5) });
    keys.add("Drag", "Measure; Shift extends the span. With Alt, when labeling seizures", {});
    keys.add("Esc", "Clear the selection", { Escape: () => this.select(null) });
    const shift = (by, extend) => () => {
      const paper = viewer.root.querySelector(".paper");
      if (!this.span) return paper.scrollBy(0, 60 * by);
      const { names, namesInSight, baselines, height } = viewer.frame;
      const [first, last] = [this.span.channels[0], this.span.channels.at(-1)].map((name) => names.indexOf(name));
      const to = Math.max(0, Math.min(names.length - 1, (extend ? last : first) + by));
      const channels = names.slice(Math.min(extend ? first : to, to), Math.max(extend ? first : to, to) + 1);
      this.select({ ...this.span, channels: to < first ? channels.reverse() : channels });
      if (!namesInSight.includes(names[to])) paper.scrollBy(0, baselines[to] - height / 2);
    };
    const vertical = (by) => (event) => shift(by, event.shiftKey)();
    keys.add("↑, ↓", "Scroll, or move the selection's channel; with Shift, take in more", { ArrowUp: vertical(-1), ArrowDown: vertical(1) });
  }

  #bindMarking(keys) {
    const buttons = [...this.bar.querySelectorAll("[data-mark]")];
    for (const button of buttons) button.onclick = () => this.#mark(button.dataset.mark);
    this.remover.onclick = () => this.#remove(this.#removable());
    this.edges.onclick = () => this.#useAsEdges();
    this.bar.querySelector(".marking").hidden = false;
    leaveOnEnter(this.note);
    this.note.addEventListener("keydown", ({ key }) => key === "Enter" && this.note.value.trim() && this.#mark("note"));
    const press = (control) => () => this.span && !control.hidden && control.click();
    const numbered = Object.fromEntries([...buttons, this.edges].map((button, i) => [i + 1, press(button)]));
    keys.add("1 to 4", "Mark the selection: seizure, artifact, note, reviewed", numbered, false);
    keys.add("O", "Only on the selected channels", { o: press(this.some) }, false);
    keys.add("Delete", "Remove the mark under the selection; of reviewed time or an artifact, only that part", { Delete: press(this.remover) }, false);
    keys.add("Z", "Undo the last edit", { z: () => this.#undo() }, false);
    guardLeaving(() => this.#busy > 0);
  }

  #removable() {
    const under = this.viewer.marks.filter((mark) => (mark.removable || mark.ofRecord) && mark.onset < this.span.offset && mark.offset > this.span.onset);
    return under.sort((a, b) => a.offset - a.onset - (b.offset - b.onset))[0];
  }

  /** The server measures, once the selection has come to rest. */
  #measurement() {
    const [{ span }, { stay, settings }] = [this, this.viewer];
    const { montage, channels, highpass, lowpass, notch } = settings.all;
    const key = JSON.stringify([stay.id, span.onset, span.offset, span.channels[0], montage, channels, highpass, lowpass, notch]);
    if (key === this.#measured.key) return this.#measured.text;
    const measured = (this.#measured = { key, text: "" });
    setTimeout(async () => {
      if (measured !== this.#measured || !this.span || span.offset - span.onset > LONGEST_MEASURED_S || !this.viewer.frame.names.includes(span.channels[0])) return;
      const { amplitude = null, unit, frequency_hz: hz } = await loadMeasurement(stay, span, settings.all).catch(() => ({}));
      if (amplitude === null) return;
      measured.text = ` · ${span.channels[0]}: ${unit === "µV" ? Math.round(amplitude) : Number(amplitude.toPrecision(3))} ${unit}${hz ? `, ${hz.toFixed(1)} Hz` : ""}`;
      this.#describe();
    }, MEASURE_AFTER_MS);
    return "";
  }

  #describe() {
    this.bar.hidden = !this.span;
    if (!this.span || !this.viewer.stay) return;
    const { onset, offset, channels } = this.span;
    const length = offset - onset > LONGEST_MEASURED_S ? lasting(offset - onset) : `${(offset - onset).toFixed(2)} s`;
    this.bar.querySelector("output").textContent = length + this.#measurement();
    this.some.nextElementSibling.textContent = `Only ${channels.length > 1 ? `these ${channels.length} channels` : channels[0]}`;
    const { focus, home, stay } = this.viewer;
    this.edges.hidden = !(focus && stay.id === home.recordingId && onset < home.focus.offset && offset > home.focus.onset);
    const removable = this.#removable();
    this.remover.hidden = !removable;
    this.remover.firstChild.textContent = `Remove ${removable?.kind} `;
  }

  #useAsEdges() {
    const { focus } = this.viewer;
    const before = { ...focus };
    Object.assign(focus, { onset: this.span.onset, offset: this.span.offset, text: "Alarm, with your edges" });
    this.#edits = this.#edits.then(() => this.#undos.push({ step: async () => Object.assign(focus, before), where: [before.onset, before.offset] }));
    this.select(null);
    this.#say("Confirm to store the seizure with these edges.");
  }

  #mark(kind) {
    if (kind === "note" && !this.note.value.trim()) return this.note.focus();
    const { onset, offset, channels } = this.span;
    const body = { kind, onset_s: onset, offset_s: offset, channels: this.some.checked && kind !== "reviewed" ? channels : [], note: this.note.value.trim() };
    const { id } = this.viewer.stay;
    [this.note.value, this.some.checked] = ["", false];
    const done = () => {
      const count = kind === "seizure" ? this.viewer.marks.filter((mark) => mark.ofRecord && mark.onset < offset && mark.offset > onset).length : 1;
      return `Saved: ${count > 1 ? `${count} seizures, since the EEG between them is missing` : kind}. Z undoes it.`;
    };
    this.#edit(done, async () => {
      const rows = await send("POST", `recordings/${id}/stay/annotations/`, body);
      return () => this.removeAll(rows.map((row) => row.id));
    });
  }

  async removeAll(annotations) {
    for (const id of annotations) await send("DELETE", `annotations/${this.#latest(id)}/`);
  }

  /** A restored mark is a new row, which older steps of the undo must then mean. */
  #latest(id) {
    return this.#restoredAs.has(id) ? this.#latest(this.#restoredAs.get(id)) : id;
  }

  /** Reviewed time can have several marks, an artifact has one in each file, and the span must leave them all. */
  #cut(mark) {
    const { onset, offset } = this.span;
    const under = (other) => other.removable && other.kind === mark.kind && other.onset < offset && other.offset > onset;
    const marks = mark.kind === "reviewed" ? this.viewer.marks.filter(under) : [mark, ...this.viewer.marks.filter((other) => under(other) && other.origin !== mark.origin)];
    this.#edit(`Removed: ${mark.kind}, in the selection only. Z brings it back.`, async () => {
      const parts = new Map();
      for (const { id, origin } of marks) parts.set(id, await send("DELETE", `annotations/${id}/?onset_s=${onset - origin}&offset_s=${offset - origin}`));
      return async () => {
        for (const [id, part] of parts) this.#restoredAs.set(id, (await send("POST", `annotations/${part.id}/restore/`)).id);
      };
    });
  }

  #remove(mark) {
    const { id, kind } = mark;
    if (kind === "reviewed" || kind === "artifact") return this.#cut(mark);
    if (mark.clinical) {
      return this.#edit(`Removed: ${kind}. Z brings it back.`, async () => {
        await send("DELETE", `clinical-events/${id}/`);
        return () => send("POST", `clinical-events/${id}/restore/`);
      });
    }
    const stays = "A verdict or label is changed on its own page.";
    if (mark.ofRecord) return this.#say(`Nothing was removed. ${stays}`);
    const done = () =>
      kind.startsWith("seizure") && this.viewer.marks.some((other) => other.ofRecord && other.onset < mark.offset && other.offset > mark.onset)
        ? `Removed: one mark. The seizure stays, since it has another. ${stays} Z brings it back.`
        : `Removed: ${kind}. Z brings it back.`;
    this.#edit(done, async () => {
      await send("DELETE", `annotations/${id}/`);
      return () => this.#restore(id);
    });
  }

  /** Remove marked seizures, for one with the edges of `span` if given. `onChange(done)` hears of an undo too. */
  replace(ids, span, onChange) {
    this.#edit(`${span ? "The seizure has the corrected edges" : "Removed: seizure"}. Z undoes it.`, async () => {
      // The new one comes first, so that the seizure is never unmarked in between.
      const body = span && { kind: "seizure", onset_s: span.onset, offset_s: span.offset };
      const added = body ? await send("POST", `recordings/${this.viewer.home.recordingId}/stay/annotations/`, body) : [];
      await this.removeAll(ids);
      onChange(true);
      return async () => {
        for (const id of ids) await this.#restore(this.#latest(id));
        await this.removeAll(added.map((row) => row.id));
        onChange(false);
      };
    });
  }

  async #restore(id) {
    const restored = await send("POST", `annotations/${id}/restore/`);
    if (restored.id !== id) this.#restoredAs.set(id, restored.id);
  }

  #undo() {
    this.#inTurn(async () => {
      const last = this.#undos.pop();
      if (!last) this.#say("There is nothing to undo.");
      else await this.#save("Undone.", () => last.step().then(() => null), last.where);
    });
  }

  /** The selection goes at once, so that the next can be made, and returns if the edit is refused. */
  #edit(doneText, request) {
    const { span, viewer } = this;
    const where = span ? [span.onset, span.offset] : [viewer.startS, viewer.startS];
    this.select(null);
    this.#inTurn(async () => {
      if (!(await this.#save(doneText, request, where))) this.select(this.span ?? span);
    });
  }

  /** `request` resolves to the step that undoes it, if any. The marks `where` it lies are then reloaded. */
  store(doneText, request, where) {
    this.#inTurn(() => this.#save(doneText, request, where));
  }

  get saved() {
    return this.#edits;
  }

  /** Edits go out in order, so that a quick Z undoes the one before it. */
  #inTurn(work) {
    this.#busy += 1;
    this.#edits = this.#edits.then(work).finally(() => (this.#busy -= 1));
  }

  async #save(doneText, request, where) {
    try {
      const step = await persistently(request, (error) => this.#say(`Not saved yet. ${error.message} Trying again.`, true));
      if (step) this.#undos.push({ step, where });
    } catch (error) {
      this.#say(`Not saved. ${error.message}`, true);
      return false;
    }
    await this.viewer.reloadMarks(...where);
    this.#say(typeof doneText === "function" ? doneText() : doneText);
    return true;
  }

  #say(text, lasting = false) {
    this.viewer.say(text, lasting);
  }
}
