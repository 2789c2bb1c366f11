// The EEG viewer that reading, review and labeling share.

import { colours, onThemeChange, tell } from "../page.js";
import { Keys } from "./keys.js";
import { Settings } from "./settings.js";
import { loadMarks, loadPage, loadRecording } from "./source.js";
import { drawStrip } from "./strip.js";
import { drawTraces, fittingSensitivity } from "./traces.js";

const LEAD_IN = 0.3; // of a page, shown before an event's onset

export class Viewer {
  #scene = null; // what is drawn
  #fresh = false; // nothing of this recording is drawn yet
  #turn = 0; // counts requests, so that a slow reply never replaces a newer one

  /** Without `withAlarms` the model's opinion stays hidden, as labeling needs. */
  constructor(root, { withAlarms = true } = {}) {
    this.root = root;
    this.withAlarms = withAlarms;
    this.settings = new Settings(root.querySelector(".toolbar"), () => this.#show());
    this.keys = new Keys(root.querySelector("dialog"));
    this.#bind();
    new ResizeObserver(() => this.#draw()).observe(root.querySelector(".paper"));
    onThemeChange(() => this.#draw());
  }

  /** Show a recording around `eventS`, or from `startS` if given. `focus` is an extra mark. */
  async open(recordingId, { eventS = 0, startS = null, focus = null } = {}) {
    const turn = ++this.#turn;
    this.recording = null; // keys must not page through the old one meanwhile
    try {
      const recording = await loadRecording(recordingId);
      const marks = await loadMarks(recording, this.withAlarms);
      if (turn !== this.#turn) return;
      Object.assign(this, { recording, eventS, marks: focus ? [...marks, { ...focus, focus: true }] : marks });
    } catch (error) {
      return this.#fail(error);
    }
    this.#fresh = true;
    this.settings.offer("montage", Object.entries(this.recording.montages));
    return this.goTo(startS ?? this.#before(eventS));
  }

  /** Load the page that `open` would show. */
  async preload(recordingId, eventS) {
    const recording = await loadRecording(recordingId);
    const settings = this.settings.all;
    if (!(settings.montage in recording.montages)) settings.montage = Object.keys(recording.montages)[0];
    await loadPage(recordingId, this.#within(recording, this.#before(eventS)), settings);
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
    if (this.#fresh) {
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
    drawTraces(this.root.querySelector(".traces"), scene);
    drawStrip(this.root.querySelector(".strip"), scene);
  }

  #toEvent(direction) {
    if (!this.recording) return;
    const starts = this.marks.map((mark) => this.#within(this.recording, this.#before(mark.onset)));
    const ahead = starts.filter((start) => direction * (start - this.startS) > 0);
    if (ahead.length) this.goTo(direction > 0 ? Math.min(...ahead) : Math.max(...ahead));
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
    this.keys.add("Home", "Back to where you started", { Home: () => this.goTo(this.#before(this.eventS)) });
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
