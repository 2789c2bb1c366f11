// Automatic paging. If asked, it marks as reviewed each page that it showed whole, for its full time.

import { pause, send } from "../api.js";
import { guardLeaving } from "../page.js";
import { lasting } from "../time.js";
import { part } from "./types.js";

/** @typedef {import("./types.js").Span} Span */

const SAVE_EVERY_MS = 5000;
const HARMLESS_KEYS = [" ", "+", "=", "-", "Shift"];

export class Paging {
  /** @type {{ marker: ReadMarker | null } | null} The run that is going on. */
  #run = null;
  /** @type {Set<unknown>} What a run has stopped for, and the next one passes. */
  #told = new Set();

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
    addEventListener("keydown", (event) => this.#interrupt(event), { capture: true });
    addEventListener("pointerdown", ({ target }) => target === this.button || this.stop(), { capture: true });
    document.addEventListener("visibilitychange", () => this.stop());
    guardLeaving(() => Boolean(this.#run?.marker?.begun));
  }

  #toggle() {
    if (this.#run) this.stop();
    else if (this.viewer.shown) this.#play();
  }

  /** Z means this run, and never an earlier edit. @param {KeyboardEvent} event */
  #interrupt(event) {
    if (this.#run && !this.#run.marker?.begun && event.key.toLowerCase() === "z") event.stopImmediatePropagation();
    if (!HARMLESS_KEYS.includes(event.key)) this.stop();
  }

  /** The run's last save is queued at once, ahead of whatever the key that stopped it does. */
  stop(said = "") {
    const marker = this.#run?.marker;
    this.#run = null;
    this.button.ariaPressed = "false";
    if (marker?.begun) marker.save((readS) => `${said} Marked as reviewed: ${lasting(readS)}. Z undoes it.`.trim());
    else if (said) this.viewer.say(said, true);
  }

  async #play() {
    const { viewer } = this;
    const run = { marker: this.marking?.checked ? new ReadMarker(viewer) : null };
    this.#run = run;
    this.button.ariaPressed = "true";
    viewer.say(null);
    await viewer.allMarks;
    for (let savedAt = performance.now(), dueAt = savedAt; this.#run === run; ) {
      const { shown, settings, startS } = viewer;
      const endS = startS + settings.get("page");
      if (shown?.startS !== startS) return this.stop("Stopped: this page could not be loaded.");
      const doubt = run.marker && this.#doubtAbout(shown, endS);
      if (doubt) return this.stop(doubt);
      // Drawing takes some of a page's time, but a slow server must not shorten the next.
      const pageMs = 1000 / settings.get("speed");
      dueAt = Math.max(dueAt + pageMs, performance.now() + 0.8 * pageMs);
      await pause(dueAt - performance.now());
      if (this.#run !== run) return;
      if (viewer.startS !== startS || document.querySelector("dialog[open]")) return this.stop();
      run.marker?.add([startS, Math.min(endS, shown.lastS)]);
      if (endS >= shown.lastS) return this.stop("This is the end of the EEG.");
      if (performance.now() - savedAt > SAVE_EVERY_MS) {
        run.marker?.save(() => "");
        savedAt = performance.now();
      }
      await viewer.goTo(endS);
    }
  }

  /** Why a page is not to be marked, if so. @param {NonNullable<import("./types.js").Viewer["shown"]>} shown @param {number} endS */
  #doubtAbout({ startS, damaged, whole, leftOut }, endS) {
    if (damaged) return "Stopped: this file is damaged, so it cannot be reviewed.";
    if (!whole) return "Some channels are out of sight, so this is not marked as reviewed. Lower the trends with 8, or make the window taller.";
    if (leftOut && this.#isNews([leftOut])) return `${leftOut} A seizure there would go unseen. Space goes on all the same.`;
    // In reviewed time, an alarm with no verdict counts as false.
    const waiting = this.viewer.marks.filter((mark) => mark.waiting && mark.offset > startS && mark.onset < endS);
    return this.#isNews(waiting.map(({ id }) => id)) ? "Stopped at an alarm that waits for review. Space goes on." : "";
  }

  /** @param {unknown[]} things */
  #isNews(things) {
    const known = this.#told.size;
    for (const thing of things) this.#told.add(thing);
    return this.#told.size > known;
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

  get begun() {
    return this.#whole !== null;
  }

  /** Only a gap can lie between one page and the next. @param {Span} page */
  add(page) {
    this.#unsaved = [this.#unsaved?.[0] ?? page[0], page[1]];
    this.#whole ??= [...page];
    this.#whole[1] = page[1]; // in place, since the undo holds it
  }

  /** @param {(readS: number) => string} doneText */
  save(doneText) {
    const [{ stay, selection }, span, whole] = [this.viewer, this.#unsaved, this.#whole];
    if (!stay || !whole) return;
    this.#unsaved = null;
    selection.store(() => doneText(stay.recordedIn(...whole)), async () => {
      const isFirst = !this.#saved.length;
      /** @type {{ id: number }[]} */
      const rows = span ? await send("POST", `recordings/${stay.id}/stay/annotations/`, { kind: "reviewed", onset_s: span[0], offset_s: span[1] }) : [];
      this.#saved.push(...rows.map(({ id }) => id));
      if (isFirst) return () => selection.removeAll(this.#saved);
    }, whole);
  }
}
