// A row for each notice of a bed that is not monitored.

import { lasting } from "../time.js";
import { quarterHour, settle, shortly } from "./calls.js";
import { sayParts, setAttribute, showRows } from "./rows.js";

/**
 * @typedef {object} FaultNotice
 * @property {number} id
 * @property {number} device
 * @property {string} name
 * @property {string} code
 * @property {string} title
 * @property {string} fault
 * @property {string} [now] The bed's fault, if it has turned into another.
 * @property {boolean} simulated
 * @property {boolean} during_alarm
 * @property {string} time_zone
 * @property {string} began_at
 * @property {string | null} ended_at
 * @property {string} ending
 * @property {string | null} outcome
 * @property {string | null} acknowledged_by
 * @property {string | null} acknowledged_at
 */

/** @param {FaultNotice} notice */
export const waits = ({ outcome, acknowledged_at: taken }) => !outcome && !taken;

/** @param {FaultNotice} notice */
function when({ began_at: began, ended_at: ended, time_zone: zone, now }) {
  if (!ended) return `since ${shortly(began, zone)} (${zone})${now ? `. Now: ${now}` : ""}`;
  return `from ${shortly(began, zone)} to ${shortly(ended, zone)} (${zone}), ${lasting((Date.parse(ended) - Date.parse(began)) / 1000)}`;
}

/** @param {HTMLElement} row @param {FaultNotice} notice */
function fill(row, notice) {
  const { acknowledged_at: taken, time_zone: zone } = notice;
  setAttribute(row, "data-fault-notice", notice.ending ? "over" : "lasting");
  sayParts(row, {
    who: `${notice.name} · ${notice.code}`,
    title: notice.title,
    ending: notice.ending,
    simulated: notice.simulated && "simulated",
    when: when(notice),
    taken: taken && `Acknowledged by ${notice.acknowledged_by} at ${shortly(taken, zone)}`,
  });
  setAttribute(row.querySelector("button"), "hidden", waits(notice) ? null : "");
}

/**
 * Those that last come first, and of them those that cut an alarm short.
 * @param {HTMLElement} list
 * @param {FaultNotice[]} notices
 * @param {{device: number, fault: {code: string, title: string} | null}[]} beds
 */
export function showFaults(list, notices, beds) {
  const faults = new Map(beds.map(({ device, fault }) => [device, fault]));
  const now = (/** @type {FaultNotice} */ { device, fault }) => (faults.get(device)?.code === fault ? undefined : faults.get(device)?.title);
  const place = (/** @type {FaultNotice} */ notice) => (notice.ending ? 2 : Number(!notice.during_alarm));
  const quarter = quarterHour();
  const rows = notices.map((notice) => ({ ...notice, quarter, now: now(notice) })).sort((one, other) => place(one) - place(other));
  showRows(list, document.querySelector("#fault"), rows, (/** @type {FaultNotice} */ notice) => notice.id, fill);
  settle(list, rows);
}
