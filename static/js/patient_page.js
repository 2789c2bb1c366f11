import { get } from "./api.js";
import { colours, onThemeChange } from "./page.js";
import { plotScores } from "./plots/scores.js";
import { plotTimeline } from "./plots/timeline.js";

const root = document.querySelector("#plots");
const eeg = (recording, seconds) => `/recordings/${recording}/?at=${Math.max(0, Math.floor(seconds) - 3)}`;
const reviewable = (alarm) => "mayReview" in root.dataset && alarm.purpose === "detection";
const links = { eeg, alarm: (alarm) => (reviewable(alarm) ? `/alarms/${alarm.id}/` : eeg(alarm.recording, alarm.onset_s)) };

function draw(overview) {
  plotTimeline(root.querySelector("#timeline"), overview, links, colours());
  for (const model of overview.models) {
    const element = root.querySelector(`#scores-${model.id}`);
    if (element) plotScores(element, overview, model, links, colours());
  }
}

try {
  const overview = await get(`patients/${root.dataset.patient}/overview/`);
  draw(overview);
  onThemeChange(() => draw(overview));
} catch (error) {
  root.querySelector("#timeline").textContent = `The plots could not be loaded. ${error.message}`;
}
