// Automatic paging. If asked, it marks as reviewed each page that it showed whole, for its full time.

import { pause, send } from "../api.js";
import { guardLeaving } from "../page.js";
import { lasting } from "../time.js";
import { part } from "./types.js";

/** @typedef {import("./types.js").Span} Span */

const SAVE_EVERY_MS = 5000;
const HARMLESS_KEYS = [" ", "+", "=", "-", "Shift"];

export class Paging {
  /** @type {{ said: string } | null} The run that is going on. */
  #run = null;
  #unsaved = false;

  /** @param {import("./types.js").Viewer} viewer */
  constructor(viewer) {
    this.viewer = viewer;
    this.button = part(viewer.root, "[data-do=play]", HTMLButtonElement);
    /** @type {HTMLInputElement | null} */
    this.marking = viewer.root.querySelector("input.mark-read");
    this.button.addEventListener("click", () => this.#toggle());
    const onSpace = (/** @type {KeyboardEvent} */ { shiftKey }) => {
      if (shiftKey && this.marking && !this.#run) this.marking.checked = true;
      this.#toggle();
    };
    viewer.keys.add("Space", `Page automatically, or stop${this.marking ? "; with Shift, mark what is shown as reviewed" : ""}`, { " ": onSpace }, false);
    addEventListener("keydown", ({ key }) => HARMLESS_KEYS.includes(key) || this.stop(), { capture: true });
    addEventListener("pointerdown", ({ target }) => target === this.button || this.stop(), { capture: true });
    document.addEventListener("visibilitychange", () => this.stop());
    guardLeaving(() => this.#unsaved);
  }

  #toggle() {
    if (this.#run) this.stop();
    else if (this.viewer.shown) this.#play();
  }

  stop(said = "") {
    if (this.#run) this.#run.said = said;
    this.#run = null;
    this.button.ariaPressed = "false";
  }

  async #play() {
    const { viewer } = this;
    const run = { said: "" };
    const marking = Boolean(this.marking?.checked);
    this.#run = run;
    this.button.ariaPressed = "true";
    viewer.say(null);
    const marker = new ReadMarker(viewer);
    await viewer.allMarks;
    for (let first = true, savedAt = performance.now(), dueAt = savedAt; this.#run === run; first = false) {
      const { shown, settings, startS } = viewer;
      const endS = startS + settings.get("page");
      const reason = this.#reasonToStop(marking, first, endS);
      if (reason || !shown) this.stop(reason);
      // Drawing takes some of a page's time, but a slow server must not shorten the next.
      const pageMs = 1000 / settings.get("speed");
      dueAt = Math.max(dueAt + pageMs, performance.now() + 0.8 * pageMs);
      if (this.#run === run) await pause(dueAt - performance.now());
      if (this.#run !== run || !shown) break;
      if (viewer.startS !== startS || document.querySelector("dialog[open]")) break;
      if (marking) marker.add([startS, Math.min(endS, shown.lastS)]);
      this.#unsaved = marking;
      if (performance.now() - savedAt > SAVE_EVERY_MS) {
        marker.save(() => "");
        savedAt = performance.now();
      }
      if (endS >= shown.lastS) this.stop("This is the end of the EEG.");
      else await viewer.goTo(endS);
    }
    if (this.#run === run) this.stop();
    if (!marker.save((readS) => `${run.said} Marked as reviewed: ${lasting(readS)}. Z undoes it.`.trim()) && run.said) viewer.say(run.said, true);
    this.#unsaved = false;
  }

  /** @param {boolean} marking @param {boolean} first @param {number} endS */
  #reasonToStop(marking, first, endS) {
    const { shown, startS, marks } = this.viewer;
    if (shown?.startS !== startS) return "Stopped: this page could not be loaded.";
    if (!marking) return "";
    if (shown.damaged) return "Stopped: this file is damaged, so it cannot be reviewed.";
    if (!shown.whole) return "Some channels are out of sight, so this is not marked as reviewed. Lower the trends with 8, or hide channels.";
    // In reviewed time, an alarm with no verdict counts as false.
    const waits = !first && marks.some((mark) => mark.waiting && mark.onset >= startS && mark.onset < endS);
    return waits ? "Stopped at an alarm that waits for review. Space goes on." : "";
  }
}

/** Saves one run of pages in pieces, which one Z takes back together. */
class ReadMarker {
  /** @type {Span | null} */
  #unsaved = null;
  /** @type {Span | null} */
  #whole = null;
  /** @type {number[]} */
  #saved = [];

  /** @param {import("./types.js").Viewer} viewer */
  constructor(viewer) {
    this.viewer = viewer;
  }

  /** Only a gap can lie between one page and the next. @param {Span} page */
  add(page) {
    this.#unsaved = [this.#unsaved?.[0] ?? page[0], page[1]];
    this.#whole ??= [...page];
    this.#whole[1] = page[1]; // in place, since the undo holds it
  }

  /** Says whether the run has marked anything. @param {(readS: number) => string} doneText */
  save(doneText) {
    const [{ stay, selection }, span, whole] = [this.viewer, this.#unsaved, this.#whole];
    if (!stay || !whole) return false;
    this.#unsaved = null;
    selection.store(() => doneText(stay.recordedIn(...whole)), async () => {
      const isFirst = !this.#saved.length;
      /** @type {{ id: number }[]} */
      const rows = span ? await send("POST", `recordings/${stay.id}/stay/annotations/`, { kind: "reviewed", onset_s: span[0], offset_s: span[1] }) : [];
      this.#saved.push(...rows.map(({ id }) => id));
      if (isFirst) return () => selection.removeAll(this.#saved);
    }, whole);
    return true;
  }
}
