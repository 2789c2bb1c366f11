// A tile for each bed. Tiles keep their places, so that the eye finds a bed where it was.

import { lasting } from "../time.js";
import { part, say, sayParts, setAttribute, showRows } from "./rows.js";

export const MANY = 15;
const CROWDED = 48;
const AT_REST = ["never_started", "ended", "lost"];
const [HEIGHT, STEPS] = [20, 60];
const y = (level) => (HEIGHT - 0.5 - (HEIGHT - 1) * Math.min(1, Math.max(0, level))).toFixed(1);

/** Time without a score stays empty. */
function area(trend) {
  return trend.map((level, i) => {
    if (level === null) return "";
    const begin = (trend[i - 1] ?? null) === null ? `M${i} ${y(0)}` : "";
    return `${begin}V${y(level)}H${i + 1}${(trend[i + 1] ?? null) === null ? `V${y(0)}Z` : ""}`;
  }).join("");
}

function stateOf(bed) {
  if (bed.alarm_s !== null) return ["alarm", `Seizure? ${lasting(bed.alarm_s)}`];
  if (bed.called) return ["alarm", "Alarm waiting"];
  if (bed.fault) return ["fault", bed.fault.title];
  return bed.under_warning ? ["warning", "Under warning"] : ["quiet", "No alarm"];
}

const against = ({ level, trigger }) => `${level.toFixed(2)} / ${trigger.toFixed(2)}`;

function riskOf({ prediction, under_warning: warned, fault }, state) {
  if (warned && state !== "warning") return "under warning";
  if (fault || !prediction) return null;
  return prediction.level === null ? "no risk score yet" : `risk ${against(prediction)}`;
}

function fill(tile, bed) {
  const { fault, detection, prediction, refusals } = bed;
  const [state, words] = stateOf(bed);
  const missing = [...new Set([detection, prediction].flatMap((score) => score?.missing_channels ?? []))];
  const lacks = [...(missing.length ? [`Scored without ${missing.join(", ")}.`] : []), ...refusals].join(" ");
  const unused = [...new Set([detection, prediction].flatMap((score) => score?.unused_channels ?? []))];
  sayParts(tile, {
    name: bed.name,
    code: bed.code,
    state: words,
    // A score that is not current would reassure.
    score: !fault && against(detection),
    detail: fault && (state === "fault" ? fault.detail : `${fault.title}. ${fault.detail}`),
    simulated: bed.simulated && "simulated",
    general: bed.safety_net ? "safety net only" : detection?.personalized === false && "not personalized",
    degraded: !fault && lacks && "degraded",
    unused: !fault && unused.length > 0 && `Not used: ${unused.join(", ")}`,
    clock: bed.wrong_clock && `Clock ${bed.wrong_clock}`,
    risk: riskOf(bed, state),
  });
  setAttribute(tile, "id", `bed-${bed.device}`);
  setAttribute(tile, "data-state", state);
  setAttribute(tile, "data-fault", fault?.code);
  setAttribute(part(tile, "name"), "href", bed.recording && `/recordings/${bed.recording}/?follow=1`);
  setAttribute(part(tile, "name"), "title", bed.name);
  setAttribute(part(tile, "code"), "href", `/patients/${bed.patient}/`);
  setAttribute(part(tile, "score"), "title", "The score, and its threshold");
  setAttribute(part(tile, "degraded"), "title", lacks);
  setAttribute(part(tile, "unused"), "title", `Brain channels not used: ${unused.join(", ")}`);
  setAttribute(part(tile, "clock"), "href", bed.wrong_clock && `/recordings/${bed.recording}/details/`);
  if (fault) return;
  setAttribute(part(tile, "trigger"), "d", `M0 ${y(detection.trigger)}H${STEPS}`);
  // Most polls leave the trends out. The last one stays, unless it was another model's.
  const source = `${bed.recording} ${detection.model}`;
  if (detection.trend.length || tile.dataset.trendOf !== source) setAttribute(part(tile, "area"), "d", area(detection.trend));
  setAttribute(tile, "data-trend-of", source);
}

/** From 0, the gravest. It is -1 for a bed that is watched and quiet, or that nobody expects EEG from. */
function gravity({ alarm_s: alarmS, fault, under_warning: warned }) {
  return [alarmS !== null, Boolean(fault) && !AT_REST.includes(fault.code), warned].indexOf(true);
}

function fillLink(link, { device, name, state, words }) {
  say(link, `${name}: ${words}`);
  setAttribute(link, "href", `#bed-${device}`);
  setAttribute(link, "data-state", state);
}

/** `attention` names the beds that need it, gravest first, where there are too many to see at once. */
export function showBeds(list, attention, beds, waiting) {
  list.classList.toggle("many", beds.length > MANY);
  list.classList.toggle("crowded", beds.length > CROWDED);
  const called = new Set(waiting.filter(({ kind }) => kind !== "warning").map(({ patient }) => patient));
  const tiles = beds.map((bed) => ({ ...bed, called: called.has(bed.patient) }));
  showRows(list, document.querySelector("#bed"), tiles, (bed) => bed.device, fill);
  const links = (beds.length > MANY ? tiles : []).filter((bed) => gravity(bed) >= 0).sort((one, other) => gravity(one) - gravity(other)).map((bed) => {
    if (bed.alarm_s !== null) return { device: bed.device, name: bed.name, state: "alarm", words: "Seizure?" };
    const [state, words] = stateOf({ ...bed, called: false });
    return { device: bed.device, name: bed.name, state, words };
  });
  showRows(attention, document.querySelector("#bed-link"), links, (link) => link.device, fillLink);
}
