// Why an alarm was raised: the channels that drove it, and the most similar judged events.

import { get } from "./api.js";
import { element } from "./page.js";
import { elapsed } from "./time.js";

const MOST_DRIVERS = 4;
const [panel, line, toggle] = ["#why", "#drivers", "#toggle-why"].map((selector) => document.querySelector(selector));
const percent = (share) => `${Math.round(100 * share)}%`;

function eventList(title, events) {
  const items = events.map(({ recording, onset_s: onsetS, clock, similarity, code, kind }) => {
    const picture = element("img", { src: `/recordings/${recording}/preview/${Math.max(0, Math.floor(onsetS))}.svg`, alt: "", width: 220, height: 44, loading: "lazy" });
    const text = `${clock?.replace("T", " ").slice(0, 19) ?? elapsed(onsetS)} · ${percent(Math.max(0, similarity))} alike`;
    return element("a", { href: `/recordings/${recording}/?at=${Math.round(onsetS - 3)}`, target: "_blank" }, ...(code ? [element("strong", {}, kind ? `${code}: ${kind}` : code)] : []), text, picture);
  });
  return [element("h2", {}, title), ...(items.length ? items : [element("p", { className: "note" }, "None yet.")])];
}

const [own, elsewhere] = panel.children;
let askedElsewhere = false;

/** Other patients' EEG is read only for someone who opens the panel. */
export async function toggleWhy(alarmId) {
  panel.hidden = !panel.hidden;
  toggle.ariaExpanded = String(!panel.hidden);
  if (askedElsewhere) return;
  askedElsewhere = true;
  try {
    elsewhere.replaceChildren(...eventList("In your other patients", (await get(`alarms/${alarmId}/similar/`)).seizures));
  } catch (error) {
    elsewhere.replaceChildren(element("p", { className: "note" }, `Other patients' seizures could not be loaded. ${error.message}`));
    askedElsewhere = false;
  }
}

export async function showWhy(alarmId, viewer) {
  try {
    const { channels, seizures, rejected } = await get(`alarms/${alarmId}/why/`);
    const drivers = channels.slice(0, MOST_DRIVERS);
    line.textContent = drivers.length ? `● Drove the score: ${drivers.map(({ name, share }) => `${name} ${percent(share)}`).join(", ")}` : "";
    viewer.drivers = drivers.map(({ name }) => name);
    viewer.draw();
    own.replaceChildren(...eventList("Most similar seizures", seizures), ...eventList("Most similar rejected alarms", rejected));
  } catch (error) {
    line.textContent = `The explanation could not be loaded. ${error.message}`;
    own.replaceChildren(element("p", { className: "note" }, line.textContent));
  }
}
