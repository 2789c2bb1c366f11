// A tile for each bed. Tiles keep their places, so that the eye finds a bed where it was.

import { lasting } from "../time.js";
import { part, sayParts, setAttribute, showRows } from "./rows.js";

const [MANY, CROWDED] = [15, 48];
const HEIGHT = 20;
const y = (level) => (HEIGHT - 0.5 - (HEIGHT - 1) * Math.min(1, Math.max(0, level))).toFixed(1);

/** Time without a score stays empty. */
function area(trend) {
  return trend.map((level, i) => {
    if (level === null) return "";
    const begin = (trend[i - 1] ?? null) === null ? `M${i} ${y(0)}` : "";
    return `${begin}V${y(level)}H${i + 1}${(trend[i + 1] ?? null) === null ? `V${y(0)}Z` : ""}`;
  }).join("");
}

function stateOf(bed, calls) {
  if (bed.alarm_s !== null) return ["alarm", `Seizure? ${lasting(bed.alarm_s)}`];
  if (calls.some(({ kind }) => kind !== "warning")) return ["alarm", "Alarm waiting"];
  if (bed.fault) return ["fault", bed.fault.title];
  return bed.under_warning ? ["warning", "Under warning"] : ["quiet", "No alarm"];
}

const against = ({ level, trigger }) => `${level.toFixed(2)} / ${trigger.toFixed(2)}`;

function riskOf({ prediction, under_warning: warned, fault }, state) {
  if (warned && state !== "warning") return "under warning";
  if (fault || !prediction) return null;
  return prediction.level === null ? "no risk score yet" : `risk ${against(prediction)}`;
}

function fill(tile, bed, calls) {
  const { fault, detection, prediction, refusals } = bed;
  const [state, words] = stateOf(bed, calls);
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
    risk: riskOf(bed, state),
  });
  setAttribute(tile, "data-state", state);
  setAttribute(tile, "data-fault", fault?.code);
  setAttribute(part(tile, "name"), "href", bed.recording && `/recordings/${bed.recording}/?follow=1`);
  setAttribute(part(tile, "name"), "title", bed.name);
  setAttribute(part(tile, "code"), "href", `/patients/${bed.patient}/`);
  setAttribute(part(tile, "score"), "title", "The score, and its threshold");
  setAttribute(part(tile, "degraded"), "title", lacks);
  setAttribute(part(tile, "unused"), "title", `Brain channels not used: ${unused.join(", ")}`);
  if (fault) return;
  setAttribute(tile.querySelector(".area"), "d", area(detection.trend));
  setAttribute(tile.querySelector(".trigger"), "d", `M0 ${y(detection.trigger)}H${detection.trend.length}`);
}

export function showBeds(list, beds, waiting) {
  list.classList.toggle("many", beds.length > MANY);
  list.classList.toggle("crowded", beds.length > CROWDED);
  showRows(list, document.querySelector("#bed"), beds, (bed) => bed.device, (tile, bed) => {
    fill(tile, bed, waiting.filter(({ patient }) => patient === bed.patient));
  });
}
