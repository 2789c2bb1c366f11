// The first screen of a patient's page.

import { get } from "./api.js";
import { isoOf } from "./clock.js";
import { colours, guardLeaving, onThemeChange, tell } from "./page.js";
import { plotTimeline } from "./plots/stay_timeline.js";

const element = /** @type {HTMLElement} */ (document.querySelector("#timeline"));
const note = /** @type {HTMLTextAreaElement | null} */ (document.querySelector("#handover textarea"));
const { patient, period, mayReview } = element.dataset;
const links = {
  eeg: (/** @type {number} */ timeS) => `/patients/${patient}/eeg/?time=${Math.round(timeS)}`,
  alarm: mayReview === undefined ? null : (/** @type {number} */ id) => `/alarms/${id}/`,
  period: (/** @type {number} */ firstS, /** @type {number} */ lastS) => `?from=${isoOf(Math.floor(firstS))}Z&to=${isoOf(Math.ceil(lastS))}Z`,
};

let sending = false;
const isWriting = () => !sending && Boolean(note?.value.trim());
guardLeaving(isWriting);
note?.form?.addEventListener("submit", () => {
  sending = true;
});
note?.closest("details")?.addEventListener("toggle", () => note.focus());
// A finished job's reload waits, so that it does not take away what is being typed.
document.addEventListener("htmx:beforeOnLoad", (event) => {
  const { xhr } = /** @type {CustomEvent<{ xhr: XMLHttpRequest }>} */ (event).detail;
  if (xhr.getResponseHeader("HX-Refresh") && (isWriting() || document.activeElement === note)) event.preventDefault();
});

/** It is large, so the page is painted first. */
async function loadPlotly() {
  if (!document.hidden) await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  await new Promise((onload, fail) => {
    const onerror = () => fail(new Error("Reload the page."));
    document.head.append(Object.assign(document.createElement("script"), { src: element.dataset.plotly, onload, onerror }));
  });
}

try {
  const [timeline] = await Promise.all([get(`patients/${patient}/timeline/`, Object.fromEntries(new URLSearchParams(period))), loadPlotly()]);
  const draw = () => plotTimeline(element, timeline, links, colours());
  if (timeline.span) {
    await draw();
    onThemeChange(draw);
    const damaged = new Set([...Object.values(timeline.scores), ...timeline.external].flatMap((scores) => scores.damaged));
    tell(document.querySelector("#lost-scores"), damaged.size && `Not drawn, since their file is damaged: the scores of Recording ${[...damaged].join(", ")}.`);
  } else {
    element.textContent = "No recording has a start time, so none can be placed on the clock.";
  }
} catch (error) {
  element.textContent = `The timeline could not be loaded. ${/** @type {Error} */ (error).message}`;
}
element.ariaBusy = "false";
document.body.dispatchEvent(new Event("timeline-shown"));
