// What is drawn over the traces and listed beside them. Those near the page come first, and are reloaded alone.

import { get } from "../api.js";

/**
 * @typedef {import("./types.js").Mark} Mark
 * @typedef {{ withAlarms: boolean, ignored: string[], ownAlarm: number | null }} Options
 */

const NEAR_S = 1800;
/** @type {Record<string, { tone: string, text: string }>} */
const ANNOTATIONS = {
  seizure: { tone: "seizure", text: "Seizure" },
  artifact: { tone: "quiet", text: "Artifact" },
  preictal: { tone: "warning", text: "Preictal" },
  note: { tone: "good", text: "Note" },
  reviewed: { tone: "good", text: "Reviewed" },
};
/** @type {Record<string, string>} */
const EVENTS = { button: "Button press", medication: "Medication", note: "Note", spike: "Spike", other: "" };
/** @type {Record<string, string>} */
const SEIZURES = { disputed: "Seizure, disputed", going_on: "Seizure, going on" };

/** @param {any} row @param {boolean} withAlarms @returns {Mark} */
function ofAnnotation(row, withAlarms) {
  const { tone, text } = ANNOTATIONS[row.kind];
  const mark = { ...row, tone, text: text + (row.note ? `: ${row.note}` : "") };
  if (row.kind !== "seizure") return mark;
  if (row.source === "label" && !row.drawn) return { ...mark, kind: "label", tone: "quiet", text: "Labeled as seizure" };
  if (!withAlarms) return mark;
  // The record's seizure is drawn in place of its marks. One with a note, or on some channels, says more than that.
  return row.note || row.channels.length ? { ...mark, kind: "seizure mark" } : { ...mark, evidence: true };
}

/** @param {any} row @returns {Mark} */
function ofEvent(row) {
  const saysItself = row.text.toLowerCase().includes(row.kind);
  const text = [saysItself ? "" : EVENTS[row.kind], row.text || row.region].filter(Boolean).join(": ");
  return { ...row, text, tone: row.kind === "button" ? "alarm" : "good", clinical: true, removable: row.kind === "spike" };
}

/** @param {any} row @returns {Mark} */
function ofAlarm({ onset, offset, id, purpose, state, noun, candidate }) {
  if (purpose === "prediction") return { onset, offset, kind: "warning", tone: "warning", text: "Under warning" };
  const name = { Finding: "Expert's finding", "Button press": "Press with no alarm" }[String(noun)] ?? noun;
  const text = [name, candidate && "not personalized", noun === "External alarm" && "not validated by us", state !== "unreviewed" && state].filter(Boolean).join(", ");
  return { onset, offset, id, text, kind: "alarm", tone: state === "rejected" ? "quiet" : "alarm", waiting: ["unreviewed", "disputed"].includes(state) };
}

export class Marks {
  /** @type {Mark[]} */
  all = [];
  /** @type {Promise<unknown>} */
  #loads = Promise.resolve();

  /** @param {number} recording @param {Options} options */
  constructor(recording, options) {
    this.recording = recording;
    this.options = options;
  }

  /** @param {number} fromS @param {number} toS @param {object} [request] */
  loadAround(fromS, toS, request) {
    return this.#load({ first_s: Math.floor(fromS - NEAR_S), last_s: Math.ceil(toS + NEAR_S) }, request);
  }

  loadAll() {
    return this.#load({});
  }

  /** One at a time, so that an older reply never replaces a newer. @param {{ first_s?: number, last_s?: number }} within @param {object} [request] */
  #load(within, request) {
    const { withAlarms, ignored, ownAlarm } = this.options;
    const { first_s: firstS = -Infinity, last_s: lastS = Infinity } = within;
    const loaded = this.#loads.then(async () => {
      /** @type {Record<string, any[]>} */
      const reply = await get(`recordings/${this.recording}/stay/marks/`, { ...within, opinions: withAlarms }, request);
      this.all = [
        ...this.all.filter((mark) => mark.onset > lastS || mark.offset < firstS),
        ...reply.annotations.filter((row) => !ignored.includes(row.source)).map((row) => ofAnnotation(row, withAlarms)),
        ...reply.seizures.map(({ onset, offset, state }) => ({ onset, offset, kind: "seizure", tone: "seizure", ofRecord: true, text: SEIZURES[state] ?? "Seizure" })),
        ...reply.alarms.filter((row) => row.id !== ownAlarm).map(ofAlarm),
        ...reply.events.map(ofEvent),
      ].sort((a, b) => a.onset - b.onset);
    });
    this.#loads = loaded.catch(() => {});
    return loaded;
  }
}
