import { get } from "./api.js";
import { colours, onThemeChange } from "./page.js";
import { plotScores } from "./plots/scores.js";
import { thresholdSlider } from "./plots/threshold.js";

const root = document.querySelector("#plots");
const eeg = (recording, seconds) => `/recordings/${recording}/?at=${Math.max(0, Math.floor(seconds) - 3)}`;
const reviewable = (alarm) => "mayReview" in root.dataset && alarm.id && alarm.purpose === "detection";
const links = { eeg, alarm: (alarm) => (reviewable(alarm) ? `/alarms/${alarm.id}/` : eeg(alarm.recording, alarm.onset_s)) };

const sliders = new Map();

async function draw(overview) {
  for (const model of overview.models) {
    const element = root.querySelector(`#scores-${model.id}`);
    if (!element) continue;
    const drawPreview = await plotScores(element, overview, model, links, colours());
    if (!model.traces.length || !model.personalized) continue;
    if (!sliders.has(model.id)) sliders.set(model.id, thresholdSlider(root.querySelector(`#threshold-${model.id}`), model, links));
    sliders.get(model.id).drawWith(drawPreview);
  }
  for (const model of overview.external) {
    const element = root.querySelector(`#external-scores-${model.id}`);
    if (element) await plotScores(element, overview, model, links, colours());
  }
}

// A finished job's reload waits, so that it does not take away a threshold that is being tried.
document.addEventListener("htmx:beforeOnLoad", (event) => {
  if (event.detail.xhr.getResponseHeader("HX-Refresh") && root.querySelector(".threshold[open]")) event.preventDefault();
});

try {
  const overview = await get(`patients/${root.dataset.patient}/overview/`);
  await draw(overview);
  onThemeChange(() => draw(overview));
} catch (error) {
  root.append(`The plots could not be loaded. ${error.message}`);
}
