// A patient's files on one axis: seconds from the first sample of the one that was opened.

import { inWords } from "../clock.js";
import { elapsed } from "../time.js";

/**
 * @typedef {import("./types.js").Span} Span
 * @typedef {{ id: number, origin_s: number, duration_s: number, shown: Span[] }} File
 */

export class Stay {
  /** @type {Span[]} */
  recorded = [];
  growing = false;

  /** @param {{ id: number, patient: number, start: string | null, patient_time_zone: string, montages: Record<string, string>, files: File[] }} reply */
  constructor({ id, patient, start, patient_time_zone: zone, montages, files }) {
    this.id = id;
    this.patient = patient;
    this.start = start;
    this.zone = zone;
    this.montages = montages;
    this.files = files;
    /** Its first sample in seconds since 1970, or NaN. */
    this.zeroS = Date.parse(start ?? "") / 1000;
    this.#join();
  }

  #join() {
    this.recorded = [];
    for (const [onset, offset] of this.files.flatMap((file) => file.shown).sort((a, b) => a[0] - b[0])) {
      const last = this.recorded.at(-1);
      if (last && onset - last[1] < 0.005) last[1] = Math.max(last[1], offset);
      else this.recorded.push([onset, offset]);
    }
  }

  get firstS() {
    return this.recorded[0][0];
  }

  get lastS() {
    return this.recorded[this.recorded.length - 1][1];
  }

  /** @param {number} id */
  file(id) {
    return this.files.find((file) => file.id === id);
  }

  /** @param {number} timeS */
  fileAt(timeS) {
    return this.files.find((file) => file.shown.some(([onset, offset]) => onset <= timeS && timeS < offset));
  }

  /** Says whether a live file has changed. @param {number} id @param {{ onset_s: number, duration_s: number }[]} segments */
  grow(id, segments) {
    const file = this.file(id);
    if (!file) return false;
    /** @type {Span[]} */
    const shown = segments.map(({ onset_s: onset, duration_s: length }) => [file.origin_s + onset, file.origin_s + onset + length]);
    const changed = JSON.stringify(shown) !== JSON.stringify(file.shown);
    Object.assign(file, { shown, duration_s: shown[shown.length - 1][1] - file.origin_s });
    this.#join();
    return changed;
  }

  /** @param {number} fromS @param {number} toS */
  recordedIn(fromS, toS) {
    return this.recorded.reduce((sum, [onset, offset]) => sum + Math.max(0, Math.min(offset, toS) - Math.max(onset, fromS)), 0);
  }

  /**
   * A page may begin half a page early or end as late, so that any moment can be in its middle.
   * One in a gap moves on in `direction`, or with 0 to the nearer side.
   * @param {number} startS @param {number} pageS @param {number} direction
   */
  pageAt(startS, pageS, direction = 0) {
    const half = Math.ceil(pageS / 2);
    const wanted = Math.max(Math.floor(this.firstS) - half, Math.min(startS, Math.ceil(this.lastS) - half));
    const before = this.recorded.findLast(([, offset]) => offset <= wanted)?.[1];
    const after = this.recorded.find(([onset]) => onset >= wanted + pageS)?.[0];
    if (this.recordedIn(wanted, wanted + pageS) || before === undefined || after === undefined) return wanted;
    const goesOn = direction ? direction > 0 : after - wanted - pageS < wanted - before;
    return goesOn ? Math.floor(after) : Math.ceil(before) - pageS;
  }

  /** By the patient's clock, if there is one. @param {number} timeS */
  inWords(timeS) {
    return this.start ? inWords(this.zeroS + timeS, this.zone) : elapsed(timeS);
  }
}
