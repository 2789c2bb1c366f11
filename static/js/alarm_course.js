// An alarm on its page: it grows, ends, or comes back after a verdict.

import { get, inBackground, keepAsking } from "./api.js";
import { lasting } from "./time.js";

/** @typedef {{ onset_s: number, offset_s: number, going_on: boolean, review_again: string, end_unseen: boolean }} Alarm */

const EVERY_MS = 2000;
const course = /** @type {HTMLElement} */ (document.querySelector("#course"));
const notices = /** @type {NodeListOf<HTMLElement>} */ (course.querySelectorAll("[data-when]"));

/**
 * @param {string} id The alarm's.
 * @param {(alarm: Alarm) => void} onChange
 */
export function followAlarm(id, onChange) {
  let heard = "";
  keepAsking(`alarms/${id}/`, EVERY_MS, async (/** @type {Alarm | null} */ alarm) => {
    if (!alarm || heard === JSON.stringify(alarm)) return;
    heard = JSON.stringify(alarm);
    for (const notice of notices) notice.hidden = notice.dataset.when !== (alarm.going_on && !alarm.review_again ? "going_on" : alarm.review_again);
    course.querySelector("[data-end=seen]")?.toggleAttribute("hidden", alarm.end_unseen);
    course.querySelector("[data-end=unseen]")?.toggleAttribute("hidden", !alarm.end_unseen);
    showLength("#length", alarm.offset_s - alarm.onset_s);
    onChange(alarm);
    for (const said of document.querySelectorAll("#verdicts [data-seizure]")) {
      const seizure = await get(`seizures/${said.getAttribute("data-seizure")}/`, {}, inBackground()).catch(() => null);
      if (seizure) showLength(`#verdicts [data-seizure="${seizure.id}"] .length`, seizure.duration_s);
    }
  });
}

/**
 * @param {string} selector
 * @param {number} seconds
 */
function showLength(selector, seconds) {
  document.querySelector(selector)?.replaceChildren(lasting(seconds));
}
