// The EEG viewer that reading, review and labeling share.

import { colours, onThemeChange, tell } from "../page.js";
import { Keys } from "./keys.js";
import { Settings } from "./settings.js";
import { loadMarks, loadPage, loadRecording, preloadMarks } from "./source.js";
import { drawStrip } from "./strip.js";
import { drawTraces, fittingSensitivity } from "./traces.js";

const LEAD_IN = 0.3; // of a page, shown before an event's onset

export class Viewer {
  #scene = null; // what is drawn
  #fresh = false; // nothing of this recording is drawn yet
  #turn = 0; // counts requests, so that a slow reply never replaces a newer one

  /** Without `withAlarms` the model's opinion stays hidden. `ignored` are sources of annotations. */
  constructor(root, { withAlarms = true, ignored = [] } = {}) {
    this.root = root;
    this.markOptions = { withAlarms, ignored };
    this.settings = new Settings(root.querySelector(".toolbar"), () => this.#show());
    this.keys = new Keys(root.querySelector("dialog"));
    this.#bind();
    this.#bindEdges();
    new ResizeObserver(() => this.#draw()).observe(root.querySelector(".paper"));
    onThemeChange(() => this.#draw());
  }

  /** Show a recording around `eventS`, or from `startS`. `focus` is a mark, maybe `editable`. */
  open(recordingId, { eventS = 0, startS = null, focus = null } = {}) {
    this.home = { recordingId: Number(recordingId), eventS, focus };
    this.focus = focus && { ...focus, focus: true };
    this.root.querySelector(".traces").classList.toggle("editable", Boolean(focus?.editable));
    this.recording = null; // keys must not page through the old one meanwhile
    this.#fresh = true;
    return this.visit(this.home.recordingId, startS ?? this.#before(eventS));
  }

  /** Go to a moment of any recording. Home comes back. */
  async visit(recordingId, startS) {
    if (this.recording?.id !== recordingId) {
      const turn = ++this.#turn;
      try {
        const recording = await loadRecording(recordingId);
        const marks = await loadMarks(recording, this.markOptions);
        if (turn !== this.#turn) return;
        const atHome = this.focus && recordingId === this.home.recordingId;
        Object.assign(this, { recording, marks: atHome ? [...marks, this.focus] : marks });
      } catch (error) {
        return this.#fail(error);
      }
      this.settings.offer("montage", Object.entries(this.recording.montages));
    }
    return this.goTo(startS);
  }

  /** Load the page that `open` would show. */
  async preload(recordingId, eventS) {
    const recording = await loadRecording(recordingId);
    const settings = this.settings.all;
    if (!(settings.montage in recording.montages)) settings.montage = Object.keys(recording.montages)[0];
    const startS = this.#within(recording, this.#before(eventS));
    await Promise.all([loadPage(recordingId, startS, settings), preloadMarks(recording, this.markOptions)]);
  }

  goTo(startS) {
    if (!this.recording) return;
    this.startS = this.#within(this.recording, startS);
    return this.#show();
  }

  #before(eventS) {
    return Math.round(eventS - LEAD_IN * this.settings.get("page"));
  }

  #within(recording, startS) {
    return Math.max(0, Math.min(startS, Math.ceil(recording.duration_s - this.settings.get("page"))));
  }

  async #show() {
    if (!this.recording) return;
    const [turn, settings] = [++this.#turn, this.settings.all];
    const { recording, marks, startS } = this;
    try {
      const { traces } = await loadPage(recording.id, startS, settings);
      if (turn !== this.#turn) return;
      this.#scene = { recording, marks, startS, settings, traces };
    } catch (error) {
      return turn === this.#turn ? this.#fail(error) : undefined;
    }
    const opened = this.#fresh;
    if (opened) {
      // The usual 7 µV/mm gives way only where it would draw a tangle, as in a child's seizure.
      const fitting = this.#fitting();
      this.settings.suggest("sensitivity", fitting > 10 ? fitting : null);
      settings.sensitivity = this.settings.get("sensitivity");
      this.#fresh = false;
    }
    tell(this.root.querySelector(".notice"), null);
    this.#draw();
    history.replaceState(null, "", `?${new URLSearchParams({ at: startS, ...settings })}`);
    Object.assign(this.root.dataset, { recording: recording.id, start: startS });
    this.root.dispatchEvent(new Event("drawn"));
    if (opened) this.root.dispatchEvent(new Event("opened"));
    for (const pages of [1, -1]) {
      loadPage(recording.id, this.#within(recording, startS + pages * settings.page), settings).catch(() => {});
    }
  }

  #fitting() {
    return this.settings.atLeast("sensitivity", fittingSensitivity(this.root.querySelector(".traces"), this.#scene.traces));
  }

  #fail(error) {
    tell(this.root.querySelector(".notice"), `The EEG could not be loaded. ${error.message}`);
  }

  #draw() {
    if (!this.#scene || this.root.hidden) return;
    const scene = { ...this.#scene, colours: colours() };
    this.frame = drawTraces(this.root.querySelector(".traces"), scene);
    drawStrip(this.root.querySelector(".strip"), scene);
  }

  #toEvent(direction) {
    if (!this.recording) return;
    const starts = this.marks.map((mark) => this.#within(this.recording, this.#before(mark.onset)));
    const ahead = starts.filter((start) => direction * (start - this.startS) > 0);
    if (ahead.length) this.goTo(direction > 0 ? Math.min(...ahead) : Math.max(...ahead));
  }

  /** The pointer takes the nearer edge of the focus, on any page. Some of its first span stays in. */
  #bindEdges() {
    const canvas = this.root.querySelector(".traces");
    let edge = null;
    const place = (which, timeS) => {
      if (!which || !this.focus?.editable || !this.#scene) return;
      const { onset, offset } = this.home.focus;
      const least = Math.min(0.5, (offset - onset) / 4);
      const atS = Math.round(10 * Math.max(0, Math.min(timeS, this.recording.duration_s))) / 10;
      this.focus[which] = which === "onset"
        ? Math.min(atS, Math.min(offset, this.focus.offset) - least)
        : Math.max(atS, Math.max(onset, this.focus.onset) + least);
      this.#draw();
    };
    canvas.addEventListener("pointerdown", (event) => {
      if (!this.focus?.editable || !this.frame || event.button) return;
      const timeS = this.frame.timeAt(event.offsetX);
      edge = timeS < (this.focus.onset + this.focus.offset) / 2 ? "onset" : "offset";
      canvas.setPointerCapture(event.pointerId);
      place(edge, timeS);
    });
    canvas.addEventListener("pointermove", (event) => edge && place(edge, this.frame.timeAt(event.offsetX)));
    canvas.addEventListener("lostpointercapture", () => (edge = null));
    if (this.markOptions.withAlarms) return;
    const middle = () => this.startS + this.settings.get("page") / 2;
    this.keys.add("B, E", "A seizure begins, or ends, in the middle of the page", {
      b: () => place("onset", middle()),
      e: () => place("offset", middle()),
    });
  }

  #bind() {
    const move = (seconds) => this.goTo(this.startS + seconds);
    const gain = (by) => () => this.settings.step("sensitivity", by);
    const actions = {
      previousPage: () => move(-this.settings.get("page")),
      nextPage: () => move(this.settings.get("page")),
      help: () => this.keys.dialog.showModal(),
    };
    this.keys.add("PgUp, PgDn", "Previous and next page", { PageUp: actions.previousPage, PageDown: actions.nextPage });
    this.keys.add("←, →", "One second back and forward", { ArrowLeft: () => move(-1), ArrowRight: () => move(1) });
    this.keys.add("+, −", "Larger and smaller traces", { "+": gain(-1), "=": gain(-1), "-": gain(1) });
    this.keys.add("F", "Fit the traces to the page", { f: () => this.#scene && this.settings.set("sensitivity", this.#fitting()) });
    this.keys.add("[, ]", "Previous and next event", { "[": () => this.#toEvent(-1), "]": () => this.#toEvent(1) });
    this.keys.add("Home", "Back to where you started", { Home: () => this.visit(this.home.recordingId, this.#before(this.home.eventS)) });
    this.keys.add("?", "This list", { "?": actions.help });
    for (const button of this.root.querySelectorAll("[data-do]")) button.addEventListener("click", actions[button.dataset.do]);
    this.root.querySelector(".strip").addEventListener("click", ({ offsetX, target }) => {
      this.goTo(Math.round((offsetX / target.clientWidth) * this.recording.duration_s - this.settings.get("page") / 2));
    });
  }
}

/** The start that the URL holds, or null. */
export function startInUrl() {
  const startS = Number.parseFloat(new URLSearchParams(location.search).get("at"));
  return Number.isFinite(startS) ? startS : null;
}
