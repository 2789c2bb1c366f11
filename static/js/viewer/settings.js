// The display settings: their choices and controls. They are kept for the user, and in the URL.

import { send } from "../api.js";

const numbers = (values, unit) => values.map((value) => [value, value ? `${value} ${unit}` : "Off"]);

const CHOICES = {
  montage: [],
  sensitivity: numbers([1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500], "µV/mm"),
  page: numbers([5, 10, 15, 20, 30, 60], "s"),
  highpass: numbers([0, 0.1, 0.3, 0.5, 1, 1.6, 3, 5], "Hz"),
  lowpass: numbers([0, 15, 30, 35, 40, 70, 100], "Hz"),
  notch: numbers([0, 50, 60], "Hz"),
  polarity: [["negative", "Negative up"], ["positive", "Positive up"]],
  time: [["clock", "Clock"], ["elapsed", "Elapsed"]],
  trend: [["spectrogram", "Spectrogram"], ["aeeg", "aEEG"], ["asymmetry", "Asymmetry"], ["rhythmicity", "Rhythmicity"], ["heart", "Heart rate"], ["all", "All trends"], ["none", "No trend"]],
  span: [...numbers([2, 4, 8, 12, 24, 72], "h"), [0, "Whole stay"]],
  speed: [0.5, 1, 2, 3, 5, 10].map((pages) => [pages, `${pages} page${pages > 1 ? "s" : ""}/s`]),
};
const DEFAULTS = { sensitivity: 7, page: 10, highpass: 1, lowpass: 70, notch: 0, speed: 2 };
const OWN = "own:";
const NOMINAL_PX_PER_MM = 96 / 25.4;

export class Settings {
  #chosen;
  #suggested = {};
  #choices = { ...CHOICES };
  #offered = [];
  #saves = Promise.resolve();
  intracranial = false; // it is several times larger, so the reader has another sensitivity for it

  constructor(form, onChange) {
    Object.assign(this, { form, onChange });
    const inUrl = [...new URLSearchParams(location.search)].filter(([name]) => name in CHOICES);
    this.#chosen = { ...JSON.parse(document.querySelector("#viewer-settings").textContent), ...Object.fromEntries(inUrl) };
    if (inUrl.some(([name]) => name === "sensitivity")) this.#chosen.intracranialSensitivity = this.#chosen.sensitivity;
    for (const name of Object.keys(CHOICES)) this.#fill(name);
    let byPointer = false;
    form.addEventListener("pointerdown", () => (byPointer = true));
    form.addEventListener("keydown", ({ key, target }) => {
      byPointer = false;
      if (key === "Escape") target.blur();
    });
    form.addEventListener("click", ({ target, detail }) => detail && target.closest("button")?.blur());
    form.addEventListener("change", ({ target }) => {
      if (target.name) this.set(target.name, target.value);
      if (byPointer) target.blur(); // so that the keys page through the EEG again
    });
  }

  /** A choice that this recording does not offer gives way to the default, and is kept. */
  get(name) {
    const values = this.#values(name);
    const find = (wanted) => values.find((value) => String(value) === String(wanted));
    return find(this.#chosen[this.#key(name)]) ?? find(this.#suggested[name]) ?? find(DEFAULTS[name]) ?? values[0];
  }

  /** What the URL holds. */
  get view() {
    return Object.fromEntries(Object.keys(CHOICES).map((name) => [name, this.get(name)]));
  }

  get all() {
    const { view } = this;
    const channels = view.montage?.startsWith(OWN) ? this.montages[view.montage.slice(OWN.length)] : "";
    const signals = Object.values(this.kept("otherSignals") ?? {}).some((choice) => choice?.wanted) ? "all" : "ECG";
    return { ...view, channels, signals, pxPerMm: this.pxPerMm };
  }

  /** What was `set`, of a setting that has no list of choices. */
  kept(name) {
    return this.#chosen[name];
  }

  get montages() {
    return this.#chosen.montages ?? {};
  }

  /** Of this screen, which is no property of the user: so it is kept in the browser. */
  get pxPerMm() {
    return Number(localStorage.getItem("px-per-mm")) || NOMINAL_PX_PER_MM;
  }

  set pxPerMm(value) {
    localStorage.setItem("px-per-mm", value);
    this.onChange();
  }

  /** The order and the hidden channels of the montage in use. */
  get arrangement() {
    return { order: [], hidden: [], ...this.#chosen.arrangements?.[this.get("montage")] };
  }

  set arrangement(value) {
    this.set("arrangements", { ...this.#chosen.arrangements, [this.get("montage")]: value });
  }

  set(name, value) {
    const key = this.#key(name);
    this.#chosen[key] = value;
    if (name in CHOICES) this.form.elements[name].value = value;
    // A setting that could not be stored still holds on this page, and in its URL.
    const save = () => send("PATCH", "users/me/viewer/", { [key]: value }, { keepalive: true });
    this.#saves = this.#saves.then(save).catch(() => {});
    this.onChange();
  }

  saveMontage(name, channels) {
    const { [name]: _replaced, ...others } = this.montages;
    this.set("montages", channels ? { ...others, [name]: channels } : others);
    this.offerMontages(this.#offered);
    this.set("montage", channels ? OWN + name : this.get("montage"));
  }

  /** A choice that is not the reader's own, and so is not remembered. */
  suggest(name, value) {
    this.#suggested[name] = value;
    this.form.elements[name].value = this.get(name);
  }

  /** Raises even the reader's own choice, on this page alone. */
  widen(name, least) {
    if (this.get(name) < least) this.form.elements[name].value = this.#chosen[name] = this.atLeast(name, least);
  }

  /** The first choice that is no less than `least`. */
  atLeast(name, least) {
    return this.#values(name).find((value) => value >= least) ?? this.#values(name).at(-1);
  }

  step(name, by) {
    const values = this.#values(name);
    const next = values[values.indexOf(this.get(name)) + by];
    if (next !== undefined) this.set(name, next);
  }

  /** The first is the recording's default. */
  offerMontages(choices) {
    this.#offered = choices;
    this.#choices.montage = [...choices, ...Object.keys(this.montages).map((name) => [OWN + name, name])];
    this.#fill("montage");
  }

  /** A later file can have electrodes for more. */
  offerMore(montages) {
    const more = Object.entries(montages).filter(([name]) => !this.#offered.some(([known]) => known === name));
    if (more.length) this.offerMontages([...this.#offered, ...more]);
  }

  #key(name) {
    return name === "sensitivity" && this.intracranial ? "intracranialSensitivity" : name;
  }

  #values(name) {
    return this.#choices[name].map(([value]) => value);
  }

  #fill(name) {
    const select = this.form.elements[name];
    select.replaceChildren(...this.#choices[name].map(([value, text]) => new Option(text, value)));
    select.value = this.get(name);
  }
}

/** All traces in the reader's order, hidden ones included. */
export function inOrder(traces, { order }) {
  const place = (trace) => (order.includes(trace.name) ? order.indexOf(trace.name) : order.length);
  return traces.toSorted((a, b) => place(a) - place(b));
}
