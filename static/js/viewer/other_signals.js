// ECG, EMG, EOG and the rest: which are shown below the EEG, and at what gain.

import { element } from "../page.js";

/**
 * @typedef {{ name: string, kind: string, unit: string }} Signal
 * @typedef {Signal & { start_s: number, step_s: number, values: (number | null)[] }} Loaded
 * @typedef {{ shown?: boolean, wanted?: boolean, gain?: number }} Choice
 *   A gain is in the signal's unit for each millimetre. Only the ECG is loaded unless another is `wanted`.
 */

const GAINS = [-3, -2, -1, 0, 1, 2, 3, 4].flatMap((power) => [1, 2, 5].map((step) => Number(`${step}e${power}`)));
const FITTED_MM = 9;

/** @param {number} value @param {string} unit */
const inUnit = (value, unit) => (unit === "µV" && Math.abs(value) >= 1000 ? `${value / 1000} mV` : `${value} ${unit}`.trim());

export class OtherSignals {
  /** @type {Signal[]} */
  offered = [];
  /** @type {Map<string, number>} A fitted gain holds from page to page, so that sizes can be compared. */
  #fitted = new Map();

  /** @param {import("./types.js").Settings} settings */
  constructor(settings) {
    this.settings = settings;
  }

  /** @returns {Record<string, Choice>} */
  get #choices() {
    return this.settings.kept("otherSignals") ?? {};
  }

  /** @param {Signal} signal */
  #isShown({ name, kind }) {
    return this.#choices[name]?.shown ?? kind === "ECG";
  }

  refit() {
    this.#fitted.clear();
  }

  /** As traces. The unfiltered ones are drawn about their middle, whose value is named. @param {Loaded[]} loaded */
  rows(loaded) {
    return loaded.filter((signal) => this.#isShown(signal)).map(({ name, kind, unit, start_s, step_s, values }) => {
      const sorted = Float64Array.from(/** @type {number[]} */ (values.filter((value) => value !== null))).sort();
      const middle = kind === "other" ? (sorted[sorted.length >> 1] ?? 0) : 0;
      const swing = sorted[Math.floor(0.998 * sorted.length)] - sorted[Math.floor(0.002 * sorted.length)];
      if (swing > 0 && !this.#fitted.has(name)) this.#fitted.set(name, GAINS.find((gain) => swing / gain <= FITTED_MM) ?? GAINS[GAINS.length - 1]);
      const gain = this.#choices[name]?.gain ?? this.#fitted.get(name) ?? 1;
      const about = kind === "other" && sorted.length ? `, about ${inUnit(Number(middle.toPrecision(3)), unit)}` : "";
      return { name, start_s, step_s, values_uv: values, side: "other", own: { gain, middle, text: `${inUnit(gain, unit)}/mm${about}` } };
    });
  }

  /** @param {HTMLElement} list */
  fillControls(list) {
    /** @param {string} name @param {Choice} change */
    const choose = (name, change) => this.settings.set("otherSignals", { ...this.#choices, [name]: { ...this.#choices[name], ...change } });
    const items = this.offered.map((signal) => {
      const { name, kind, unit } = signal;
      const box = element("input", { type: "checkbox", checked: this.#isShown(signal), ariaLabel: `Show ${name}` });
      box.onchange = () => choose(name, { shown: box.checked, ...(kind === "ECG" ? {} : { wanted: box.checked }) });
      const gains = GAINS.filter((gain) => unit !== "µV" || gain >= 1).map((gain) => new Option(`${inUnit(gain, unit)}/mm`, String(gain)));
      const select = element("select", { ariaLabel: `Gain of ${name}` }, new Option("Fitted", ""), ...gains);
      select.value = this.#choices[name]?.gain ?? "";
      select.onchange = () => choose(name, { gain: Number(select.value) || undefined });
      return element("li", {}, element("label", {}, box, ` ${name}`), select);
    });
    list.replaceChildren(...(items.length ? items : [element("li", { className: "note" }, "This recording has none.")]));
  }
}
