// The display settings: their choices, their controls, and their place in the URL.

const numbers = (values, unit) => values.map((value) => [value, value ? `${value} ${unit}` : "Off"]);

const CHOICES = {
  montage: [],
  sensitivity: numbers([1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500], "µV/mm"),
  page: numbers([5, 10, 15, 20, 30, 60], "s"),
  highpass: numbers([0, 0.1, 0.3, 0.5, 1, 1.6, 3, 5], "Hz"),
  lowpass: numbers([0, 15, 30, 35, 40, 70, 100], "Hz"),
  notch: numbers([0, 50, 60], "Hz"),
  polarity: [["negative", "Negative up"], ["positive", "Positive up"]],
  time: [["clock", "Clock time"], ["elapsed", "Elapsed time"]],
};
const DEFAULTS = {
  montage: "", sensitivity: 7, page: 10, highpass: 1, lowpass: 70, notch: 0, polarity: "negative", time: "clock",
};
const STORAGE_KEY = "viewer-settings";

export class Settings {
  #chosen;
  #suggested = {};
  #choices = { ...CHOICES };

  constructor(form, onChange) {
    this.form = form;
    this.onChange = onChange;
    const inUrl = Object.fromEntries(new URLSearchParams(location.search));
    this.#chosen = { ...JSON.parse(localStorage.getItem(STORAGE_KEY)), ...inUrl };
    for (const name of Object.keys(CHOICES)) this.#fill(name);
    form.addEventListener("change", ({ target }) => {
      this.set(target.name, target.value);
      target.blur(); // so that the keys page through the EEG again
    });
  }

  /** A choice that this recording does not offer gives way to the default, and is kept. */
  get(name) {
    const values = this.#choices[name].map(([value]) => value);
    const find = (wanted) => values.find((value) => String(value) === String(wanted));
    return find(this.#chosen[name]) ?? find(this.#suggested[name]) ?? find(DEFAULTS[name]) ?? values[0];
  }

  get all() {
    return Object.fromEntries(Object.keys(CHOICES).map((name) => [name, this.get(name)]));
  }

  set(name, value) {
    this.#chosen[name] = value;
    this.form.elements[name].value = value;
    localStorage.setItem(STORAGE_KEY, JSON.stringify({ ...JSON.parse(localStorage.getItem(STORAGE_KEY)), [name]: value }));
    this.onChange();
  }

  /** A choice that is not the reader's own, and so is not remembered. */
  suggest(name, value) {
    this.#suggested[name] = value;
    this.form.elements[name].value = this.get(name);
  }

  /** The first choice that is no less than `least`. */
  atLeast(name, least) {
    const values = this.#choices[name].map(([value]) => value);
    return values.find((value) => value >= least) ?? values.at(-1);
  }

  step(name, by) {
    const values = this.#choices[name].map(([value]) => value);
    const next = values[values.indexOf(this.get(name)) + by];
    if (next !== undefined) this.set(name, next);
  }

  /** The first of each list is its default. */
  offer(name, choices) {
    this.#choices[name] = choices;
    this.#fill(name);
  }

  #fill(name) {
    const select = this.form.elements[name];
    select.replaceChildren(...this.#choices[name].map(([value, text]) => new Option(text, value)));
    select.value = this.get(name);
  }
}
