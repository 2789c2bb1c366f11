// The EEG viewer that reading, review and labeling share.

import { inBackground } from "../api.js";
import { colours, onThemeChange, tell } from "../page.js";
import { lasting } from "../time.js";
import { channelsDialog } from "./channels.js";
import { bindClinicalEvents } from "./clinical_events.js";
import { EventList } from "./event_list.js";
import { bindGoingTo } from "./going_to.js";
import { Keys } from "./keys.js";
import { Live } from "./live.js";
import { OtherSignals } from "./other_signals.js";
import { Paging } from "./paging.js";
import { Selection } from "./selection.js";
import { Settings, inOrder } from "./settings.js";
import { loadMarks, loadPage, loadStay, preloadMarks } from "./source.js";
import { drawTraces, fittingSensitivity } from "./traces.js";
import { Trends } from "./trends.js";
import { keepInUrl } from "./url.js";

const LEAD_IN = 0.3; // of a page, shown before an event's onset
const LEAST_INTRACRANIAL_UV_PER_MM = 20;
const MOST_NAMED = 20;
const TALL_SCREEN_PX = 1000;

function shortfall({ missing, instead, damaged }) {
  if (damaged.length) return `The file of Recording ${damaged.join(" and ")} is missing or cut short, so its EEG cannot be shown. An admin can restore it from a backup.`;
  if (instead) return `This recording gives none of your montage's channels. Shown instead: ${instead}.`;
  return missing.length ? `This recording cannot give ${missing.join(", ")}.` : null;
}

/** @param {string[]} names */
const named = (names) => names.slice(0, MOST_NAMED).join(", ") + (names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "");

function notShown({ montage, not_shown: names, bad, montages }) {
  const leftOut = bad.length ? `No montage uses what is marked bad (${named(bad)}); V can show it.` : "";
  if (!names.length) return (montage === "recorded" && leftOut) || null;
  const all = bad.length ? `${leftOut} “${montages.recorded}” shows every other EEG channel.` : `“${montages.recorded}” shows every EEG channel.`;
  return `${montages[montage]} cannot show ${named(names)} in this recording. ${all}`;
}

/**
 * It shows a whole stay, in seconds from the first sample of the recording that it opened.
 * Its root fires "drawn" for every page, and "opened" for the first after `open`, and "grown" while live.
 */
export class Viewer {
  loadedTraces = []; // of EEG, hidden ones too
  marks = [];
  allMarks = Promise.resolve();
  drivers = []; // names of channels to point out
  stay = null;
  shown = null;
  #scene = null; // what is drawn
  #loadedMarks = null;
  #fresh = false; // nothing is drawn since `open`
  #leaving = false; // another stay is being loaded
  #turn = 0; // counts requests, so that a slow reply never replaces a newer one
  #heading = 1; // or -1 while paging back
  #showing = null;
  #toast;

  /** Labeling goes without `withAlarms`: no model's opinion, and no marking. `ignored` are sources of annotations. */
  constructor(root, { withAlarms = true, ignored = [], ownAlarm = null } = {}) {
    Object.assign(this, { root, canvas: root.querySelector(".traces"), markOptions: { withAlarms, ignored, ownAlarm } });
    this.settings = new Settings(root.querySelector(".display"), () => this.#show());
    this.keys = new Keys(root.querySelector("dialog.help"));
    this.otherSignals = new OtherSignals(this.settings);
    this.#bind();
    const [reading, mayMark] = ["reading" in root.dataset, withAlarms && "mayMark" in root.dataset];
    this.settings.suggest("span", reading ? 12 : 2);
    this.settings.suggest("trend", reading && innerHeight >= TALL_SCREEN_PX ? "all" : "spectrogram");
    bindGoingTo(this);
    this.paging = new Paging(this);
    this.eventList = new EventList(this);
    this.trends = new Trends(this, reading ? 36 : 26);
    this.selection = new Selection(this, mayMark);
    if (mayMark) bindClinicalEvents(this, () => this.otherSignals.offered.map(({ name }) => name));
    const follow = root.querySelector(".follow");
    this.live = follow && new Live(this, follow);
    const paper = root.querySelector(".paper");
    new ResizeObserver(() => requestAnimationFrame(() => this.draw())).observe(paper);
    paper.addEventListener("scroll", () => this.draw());
    onThemeChange(() => this.draw());
  }

  /** Show a recording around `eventS`, or from `startS`. `focus` is a mark, maybe `editable`. */
  open(recordingId, { eventS = 0, startS = null, focus = null } = {}) {
    this.home = { recordingId: Number(recordingId), eventS, focus };
    this.focus = focus && { ...focus, focus: true };
    this.canvas.classList.toggle("editable", Boolean(focus?.editable));
    this.paging.stop();
    this.stay = this.shown = null; // keys must not page through the old one meanwhile
    this.#fresh = true;
    return this.visit(this.home.recordingId, startS ?? this.#before(eventS));
  }

  /** Go to a moment of any recording. One that is not on this axis gets its own, and Home comes back. */
  async visit(recordingId, startS) {
    this.live?.follow(false);
    const file = this.stay?.id === this.home.recordingId && this.stay.file(recordingId);
    if (file) return this.goTo(Math.round(file.origin_s) + startS, 0);
    const turn = ++this.#turn;
    this.#leaving = true;
    try {
      const [stay, marks] = await Promise.all([loadStay(recordingId), loadMarks(recordingId, startS, this.markOptions)]);
      if (turn !== this.#turn) return;
      [this.stay, this.#loadedMarks] = [stay, marks];
    } catch (error) {
      return this.#fail(error);
    } finally {
      this.#leaving = false;
    }
    this.#takeMarks();
    this.selection.span = null;
    this.settings.offerMontages(Object.entries(this.stay.montages));
    const [shown, marks] = [this.goTo(startS, 0), this.#loadedMarks];
    this.allMarks = shown.then(() => this.#awaitMarks(marks.loadAll(), true));
    await shown;
  }

  reloadMarks(fromS, toS) {
    return this.#awaitMarks(this.#loadedMarks.loadAround(fromS, toS));
  }

  async #awaitMarks(loading, unasked = false) {
    try {
      await loading;
    } catch (error) {
      return tell(this.root.querySelector(".notice"), `Some marks could not be loaded. ${error.message}`);
    }
    if (!this.stay) return;
    this.#takeMarks();
    await this.#show(unasked);
  }

  /** Show a live recording as it is now. Marks and trends stay as they were if they fail to load. */
  async refresh({ marks = false, strip = false } = {}) {
    const { stay } = this;
    if (!stay) return;
    if (strip) this.trends.load(true);
    if (marks) await this.#loadedMarks.loadAround(stay.lastS, stay.lastS, inBackground()).catch(() => null);
    if (marks && stay === this.stay) this.#takeMarks();
    if (!this.#leaving) await this.#show(true);
  }

  /** Load the page that `open` would show. */
  async preload(recordingId, eventS) {
    const stay = await loadStay(recordingId);
    const settings = this.settings.all;
    if (!settings.channels && !(settings.montage in stay.montages)) settings.montage = Object.keys(stay.montages)[0];
    const startS = this.#before(eventS);
    await Promise.all([loadPage(stay, stay.pageAt(startS, settings.page), settings), preloadMarks(recordingId, startS, this.markOptions)]);
  }

  /** A step of a page at most goes over a gap in its own `direction`. */
  async goTo(startS, direction = Math.abs(startS - this.startS) <= this.settings.get("page") ? startS - this.startS : 0) {
    if (!this.stay) return;
    const [fromS, pageS] = [this.startS, this.settings.get("page")];
    this.startS = this.stay.pageAt(startS, pageS, direction);
    this.#heading = direction < 0 ? -1 : 1;
    const skippedS = Math.abs(this.startS - fromS) - pageS;
    if (direction && skippedS > 0) this.say(`Skipped ${lasting(skippedS)} in which nothing was recorded.`);
    if (startS < fromS && this.live?.following) return this.live.follow(false);
    return this.#show();
  }

  goToEvent(timeS) {
    if (!this.stay.recordedIn(timeS - 1, timeS + 1)) this.say(`Nothing was recorded at ${this.stay.inWords(timeS)}. This is the nearest EEG.`);
    return this.goTo(this.#before(timeS), 0);
  }

  draw() {
    if (!this.#scene || this.root.hidden) return;
    this.trends.draw();
    this.frame = drawTraces(this.canvas, { ...this.#scene, drivers: this.drivers, selection: this.selection.span, colours: colours() });
    if (this.shown) this.shown.whole = this.#scene.traces.every(({ name, own }) => own || this.frame.namesInSight.includes(name));
  }

  say(text, stays = false) {
    const toast = this.root.querySelector(".toast");
    tell(toast, text);
    clearTimeout(this.#toast);
    if (!stays) this.#toast = setTimeout(() => tell(toast, null), 5000);
  }

  #takeMarks() {
    const { all } = this.#loadedMarks;
    this.marks = this.focus && this.stay.id === this.home.recordingId ? [...all, this.focus].sort((a, b) => a.onset - b.onset) : all;
  }

  /** The `eventS` at which all of a span is on the page, if it fits on one. */
  framing(onsetS, offsetS) {
    const [pageS, lengthS] = [this.settings.get("page"), offsetS - onsetS];
    return lengthS > pageS + 0.01 ? onsetS : onsetS + Math.max(0, lengthS - (1 - LEAD_IN) * pageS);
  }

  #before(eventS) {
    return Math.round(eventS - LEAD_IN * this.settings.get("page"));
  }

  #show(unasked = false) {
    return (this.#showing = this.#load(unasked));
  }

  async #load(unasked) {
    if (!this.stay) return;
    const following = this.live?.following;
    if (following) this.startS = Math.max(Math.floor(this.stay.firstS), Math.ceil(this.stay.lastS) - this.settings.get("page"));
    const [turn, settings, { stay, startS }] = [++this.#turn, this.settings.all, this];
    const { lastS } = stay;
    let page;
    try {
      page = await loadPage(stay, startS, settings, unasked ? inBackground() : {});
    } catch (error) {
      return turn === this.#turn ? this.#fail(error) : undefined;
    }
    // Whoever waits for this page gets it from the request that has taken its place.
    if (turn !== this.#turn) return this.#leaving || stay !== this.stay ? undefined : this.#showing;
    const { arrangement } = this.settings;
    this.loadedTraces = inOrder(page.traces, arrangement);
    const unhidden = this.loadedTraces.filter(({ name }) => !arrangement.hidden.includes(name));
    const eeg = unhidden.length ? unhidden : this.loadedTraces;
    this.otherSignals.offered = page.offered;
    this.#scene = { stay, marks: this.marks.filter(({ evidence }) => !evidence), startS, settings, traces: [...eeg, ...this.otherSignals.rows(page.others)] };
    const hidden = this.loadedTraces.length - eeg.length;
    const leftOut = hidden ? `Hidden channels: ${hidden}.` : page.montage === "own" ? "A montage of your own may leave channels out." : "";
    this.shown = { startS, lastS, damaged: page.damaged.length > 0, whole: false, leftOut };
    this.root.querySelector("[data-do=channels]").textContent = hidden ? `${hidden} hidden` : "Channels";
    this.root.querySelector("[data-do=go-to] span").textContent = stay.inWords(startS);
    this.settings.offerMore(page.montages);
    tell(this.root.querySelector(".not-shown"), notShown(page));
    tell(this.root.querySelector(".notice"), shortfall(page));

    const opened = this.#fresh;
    const intracranial = eeg.some(({ shaft }) => shaft);
    if (opened || intracranial !== this.settings.intracranial) {
      this.settings.intracranial = intracranial;
      this.trends.draw(); // they take their height first
      // The usual 7 µV/mm gives way only where it would draw a tangle, as in a child's seizure.
      const fitting = this.#fitting();
      this.settings.suggest("sensitivity", intracranial ? Math.max(fitting, LEAST_INTRACRANIAL_UV_PER_MM) : fitting > 10 ? fitting : null);
      settings.sensitivity = this.settings.get("sensitivity");
      this.#fresh = false;
    }
    this.draw();
    const file = stay.fileAt(startS + settings.page / 2) ?? stay.fileAt(startS) ?? stay.fileAt(startS + settings.page);
    Object.assign(this.root.dataset, { recording: stay.id, start: startS, ...(file && { file: file.id }) });
    if (stay.id === this.home.recordingId) keepInUrl({ at: startS, ...this.settings.view, ...(this.live && { follow: Number(following) }) });
    this.root.dispatchEvent(new Event("drawn"));
    if (opened) this.root.dispatchEvent(new Event("opened"));
    if (!unasked) this.#loadNeighbours(turn, stay, startS, settings).catch(() => {});
  }

  /** One at a time, so that the likelier one does not share the server with the other. */
  async #loadNeighbours(turn, stay, startS, settings) {
    for (const direction of [this.#heading, -this.#heading]) {
      if (turn === this.#turn) await loadPage(stay, stay.pageAt(startS + direction * settings.page, settings.page, direction), settings);
    }
  }

  #fitting() {
    return this.settings.atLeast("sensitivity", fittingSensitivity(this.canvas, this.#scene));
  }

  #fail(error) {
    tell(this.root.querySelector(".notice"), `The EEG could not be loaded. ${error.message}`);
  }

  #toEvent(direction) {
    if (!this.stay) return;
    const starts = this.eventList.events.map((mark) => this.#before(mark.onset)).filter((start) => direction * (start - this.startS) > 0);
    const inOrderMet = direction > 0 ? starts : starts.reverse();
    const start = inOrderMet.find((each) => direction * (this.stay.pageAt(each, this.settings.get("page")) - this.startS) > 0);
    if (start !== undefined) this.goTo(start, 0);
  }

  #fit() {
    this.otherSignals.refit();
    if (this.#scene) this.settings.set("sensitivity", this.#fitting());
  }

  #bind() {
    const move = (seconds) => this.goTo(this.startS + seconds);
    const gain = (by) => () => this.settings.step("sensitivity", by);
    const actions = {
      previousPage: () => move(-this.settings.get("page")),
      nextPage: () => move(this.settings.get("page")),
      channels: channelsDialog(this.root.querySelector("dialog.channels"), this),
      help: () => this.keys.dialog.showModal(),
    };
    this.keys.add("PgUp, PgDn", "Previous and next page", { PageUp: actions.previousPage, PageDown: actions.nextPage });
    this.keys.add("←, →", "One second back and forward", { ArrowLeft: () => move(-1), ArrowRight: () => move(1) });
    this.keys.add("+, −", "Larger and smaller traces", { "+": gain(-1), "=": gain(-1), "-": gain(1) });
    this.keys.add("F", "Fit the traces to the page", { f: () => this.#fit() });
    this.keys.add("[, ]", "Previous and next event", { "[": () => this.#toEvent(-1), "]": () => this.#toEvent(1) });
    this.keys.add("Home", "Back to where you started", { Home: () => this.visit(this.home.recordingId, this.#before(this.home.eventS)) });
    this.keys.add("D", "Display settings; Tab moves on, Esc comes back", { d: () => this.settings.form.elements.montage.focus() });
    this.keys.add("V", "Channels, ECG and other signals, own montages and calibration", { v: actions.channels });
    this.keys.add("?", "This list", { "?": actions.help });
    for (const [name, action] of Object.entries(actions)) this.root.querySelector(`[data-do=${name}]`).addEventListener("click", action);
  }
}
