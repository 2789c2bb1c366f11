// Going to a time of the patient's clock, and to the first minute that nobody has read.

import { get } from "../api.js";
import { dayOf, momentsOf, wallOf } from "../clock.js";
import { tell } from "../page.js";
import { lasting } from "../time.js";
import { part } from "./types.js";

const DAY_S = 86_400;

/** From "3:15", "03.15.20" or "0315". NaN for anything else. @param {string} text */
function secondsIn(text) {
  const found = text.trim().match(/^(\d{1,3}?)(?:[:. ]?([0-5]\d)(?:[:. ]?([0-5]\d))?)?$/);
  return found ? 3600 * Number(found[1]) + 60 * Number(found[2] ?? 0) + Number(found[3] ?? 0) : Number.NaN;
}

/** The midnights of the days with any EEG. @param {import("./stay.js").Stay} stay */
function daysOf({ recorded, zeroS, zone }) {
  const days = new Set();
  for (const span of recorded) {
    const [first, last] = span.map((timeS) => Math.floor(wallOf(zeroS + timeS, zone) / DAY_S));
    for (let day = first; day <= last; day++) days.add(day * DAY_S);
  }
  return [...days];
}

/** @param {import("./types.js").Viewer} viewer */
export function bindGoingTo(viewer) {
  const dialog = part(viewer.root, "dialog.go-to", HTMLDialogElement);
  const [time, day] = [part(dialog, "input", HTMLInputElement), part(dialog, "select", HTMLSelectElement)];
  const failure = part(dialog, "[role=alert]", HTMLElement);

  function open() {
    const { stay } = viewer;
    if (!stay) return;
    day.replaceChildren(new Option("The nearest", ""), ...(stay.start ? daysOf(stay) : []).map((wallS) => new Option(dayOf(wallS), wallS)));
    part(dialog, "[data-dated]", HTMLElement).hidden = !stay.start;
    time.value = "";
    tell(failure, null);
    dialog.showModal();
  }

  part(dialog, "form", HTMLFormElement).addEventListener("submit", (event) => {
    event.preventDefault();
    const [{ stay, startS }, seconds] = [viewer, secondsIn(time.value)];
    if (!stay || !(seconds < (stay.start ? DAY_S : Infinity))) return tell(failure, "Give a time such as 03:15 or 03:15:20.");
    const days = stay.start ? (day.value ? [Number(day.value)] : daysOf(stay)) : null;
    const times = days?.flatMap((wallS) => momentsOf(wallS + seconds, stay.zone)).map((momentS) => momentS - stay.zeroS) ?? [seconds];
    const nearest = times.sort((a, b) => Math.abs(a - startS) - Math.abs(b - startS));
    const recorded = nearest.find((timeS) => stay.recordedIn(timeS, timeS + 1));
    dialog.close();
    if (recorded === undefined) viewer.goToEvent(nearest[0]);
    else viewer.goTo(Math.floor(recorded), 0);
  });

  async function toUnread() {
    try {
      await viewer.selection.saved;
      const { first_s: firstS, total_s: totalS } = await get(`recordings/${viewer.stay?.id}/stay/unread/`);
      if (firstS !== null) await viewer.goTo(Math.floor(firstS));
      viewer.say(firstS === null ? `All of ${viewer.stay?.start ? "the EEG" : "this recording"} is marked as reviewed.` : `Unread: ${lasting(totalS)}, from here on.`);
    } catch (error) {
      viewer.say(/** @type {Error} */ (error).message);
    }
  }

  viewer.keys.add("J", "Go to a time", { j: open }, false);
  viewer.keys.add("0", "Go to the first unread minute", { 0: toUnread }, false);
  part(viewer.root, "[data-do=go-to]", HTMLElement).addEventListener("click", open);
  part(viewer.root, "[data-do=unread]", HTMLElement).addEventListener("click", toUnread);
  part(dialog, "[data-cancel]", HTMLElement).addEventListener("click", () => dialog.close());
}
