// A period of a patient's stay on one clock axis. Its x is true time, so a change of the clocks hides no hour.

import { clockTicks, inWords } from "../clock.js";
import { lasting } from "../time.js";
import { axis, plain, plot } from "./plot.js";

/**
 * @typedef {[number, number]} Span Seconds since 1970.
 * @typedef {{ column_s: number, start_s: number[], level: number[], threshold: number | null, personalized: boolean, damaged: number[] }} Scores
 * @typedef {object} Timeline
 * @property {string} time_zone
 * @property {Span} span
 * @property {Span[]} recorded
 * @property {Span[]} reviewed
 * @property {Span[]} warnings
 * @property {[number, number, string][]} seizures With the state.
 * @property {[number, number, number, string, string][]} alarms With the id, the state and a noun.
 * @property {[number, string, string, number][]} events With the kind, the text, and how many it stands for.
 * @property {Record<string, Scores>} scores
 * @property {(Scores & { id: number, low: number, high: number })[]} external Their levels run from the score `low` to `high`.
 * @typedef {Record<string, string>} Colours
 * @typedef {{ eeg: (timeS: number) => string, alarm: ((id: number) => string) | null, period: (firstS: number, lastS: number) => string }} Links
 */

const FIRST_EXTERNAL_AXIS = 7;
const ALARMS = {
  unreviewed: ["Waiting", "triangle-down", "alarm"],
  disputed: ["Disputed", "hourglass", "alarm"],
  confirmed: ["Confirmed", "diamond", "seizure"],
  unsure: ["Unsure", "triangle-down-open", "alarm"],
  rejected: ["Rejected", "x-thin-open", "quiet"],
};
const EVENTS = {
  button: ["Button press", "circle", "ink"],
  medication: ["Medication", "cross", "good"],
  note: ["Note", "square-open", "good"],
  spike: ["Spike", "line-ns-open", "ink"],
  other: ["Other mark", "circle-open", "quiet"],
};

/** @param {Timeline} timeline @param {Colours} colours @param {Links} links */
function tracesOf({ time_zone: zone, recorded, reviewed, seizures, alarms, warnings, events, scores, external, span }, colours, links) {
  const when = (/** @type {number} */ timeS) => inWords(timeS, zone);
  /** @param {string} name @param {(Span | [number, number, string])[]} spans @param {string} colour @param {string} yaxis */
  const bands = (name, spans, colour, yaxis) => ({
    name, yaxis,
    x: spans.flatMap(([onset, offset]) => [onset, onset, offset, offset, onset, null]),
    y: spans.flatMap(() => [0.08, 0.92, 0.92, 0.08, 0.08, null]),
    mode: "lines", fill: "toself", fillcolor: colour, line: { color: colour, width: 1 }, hoverinfo: "skip",
  });
  /** @param {string[]} look @param {{ x: number, text: string, address?: string }[]} points @param {string} yaxis */
  const markers = ([name, symbol, tone], points, yaxis) => ({
    name, yaxis,
    x: points.map(({ x }) => x), y: points.map(() => 0.5), text: points.map(({ text }) => text),
    customdata: points.map(({ x, address }) => address ?? links.eeg(x)),
    mode: "markers", marker: { symbol, size: symbol.startsWith("line-ns") && tone === "seizure" ? 18 : 10, color: colours[tone], line: { width: symbol.endsWith("open") ? 2 : 0, color: colours[tone] } },
    hoverinfo: "text", cliponaxis: false,
  });
  /** A line breaks where nothing was scored. @param {string} name @param {Scores} own @param {string} colour @param {string} yaxis */
  const levels = (name, own, colour, yaxis) => {
    const each = (/** @type {(at: number) => unknown} */ value) => own.start_s.flatMap((startS, at) => (startS - own.start_s[at - 1] > 2.5 * own.column_s ? [null, value(at)] : [value(at)]));
    const timeS = (/** @type {number} */ at) => own.start_s[at] + own.column_s / 2;
    const lone = (/** @type {number} */ at) => !(own.start_s[at] - own.start_s[at - 1] <= 2.5 * own.column_s || own.start_s[at + 1] - own.start_s[at] <= 2.5 * own.column_s);
    const line = { name, yaxis, x: each(timeS), y: each((at) => own.level[at]), mode: "lines", line: { color: colour, width: 1 }, hoverinfo: "y", yhoverformat: ".2f", showlegend: false };
    const alone = [...own.start_s.keys()].filter(lone);
    const threshold = { ...line, name: "Threshold", x: span, y: [own.threshold, own.threshold], line: { color: colours.quiet, width: 1, dash: "dot" }, hoverinfo: "skip" };
    return [threshold, line, { ...line, name: `${name}, alone`, x: alone.map(timeS), y: alone.map((at) => own.level[at]), mode: "markers", marker: { color: colour, size: 3 } }];
  };
  // Markers keep a seizure of seconds visible on an axis of days.
  const onsets = (/** @type {boolean} */ disputed) =>
    seizures.filter(([, , state]) => (state === "disputed") === disputed).map(([onset, offset, state]) => ({ x: onset, text: `Seizure, ${state.replace("_", " ")}, ${lasting(offset - onset)}<br>${when(onset)}` }));
  return [
    bands("Unread", recorded, `${colours.quiet}55`, "y"),
    bands("Reviewed", reviewed, colours.good, "y"),
    { ...bands("Seizure lengths", seizures, colours.seizure, "y2"), showlegend: false },
    { ...markers(["Seizures", "line-ns-open", "seizure"], onsets(false), "y2"), showlegend: false },
    markers(["Disputed seizure", "diamond-tall-open", "seizure"], onsets(true), "y2"),
    ...Object.entries(ALARMS).map(([state, look]) =>
      markers(look, alarms.filter((alarm) => alarm[3] === state).map(([onset, offset, id, , noun]) => ({
        x: onset, text: `${noun}${noun === "External alarm" ? ", not validated by us" : ""}, ${look[0].toLowerCase()}, ${lasting(offset - onset)}<br>${when(onset)}`, address: links.alarm?.(id),
      })), "y3")),
    ...levels("Score", scores.detection, colours.accent, "y4"),
    ...external.flatMap((own, at) =>
      levels(`External ${own.id}`, own, colours.other, `y${FIRST_EXTERNAL_AXIS + at}`).map((trace) =>
        trace.hoverinfo === "skip" ? trace : { ...trace, hoverinfo: "text", text: trace.y.map((level) => (own.low + Number(level) * (own.high - own.low)).toPrecision(3)) },
      )),
    bands("Warning", warnings, `${colours.warning}30`, "y5"),
    ...levels("Risk", scores.prediction, colours.warning, "y5"),
    ...Object.entries(EVENTS).map(([kind, look]) =>
      markers(look, events.filter((event) => event[1] === kind).map(([timeS, , text, count]) => ({
        x: timeS, text: `${look[0]}${text ? `: ${plain(text)}` : ""}${count > 1 ? `, and ${count - 1} more` : ""}<br>${when(timeS)}`,
      })), "y6")),
  ].filter((trace) => trace.x.length);
}

/** @param {HTMLElement & { on?: Function }} element @param {Timeline} timeline @param {Links} links @param {Colours} colours */
export async function plotTimeline(element, timeline, links, colours) {
  const { span, scores, warnings } = timeline;
  const narrow = element.clientWidth < 600;
  const predicts = scores.prediction.level.length > 0 || warnings.length > 0;
  /** @type {[string, string, number][]} */
  const external = timeline.external.map(({ id }, at) => [`${FIRST_EXTERNAL_AXIS + at}`, `${narrow ? "Ext." : "External"} ${id}`, 40]);
  /** @type {[string, string, number][]} */
  const all = [["", "EEG", 20], ["2", "Seizures", 26], ["3", "Alarms", 24], ["4", "Score", 62], ...external, ["5", "Risk", 52], ["6", "Events", 24]];
  const lanes = all.filter(([, name]) => predicts || name !== "Risk");
  const lanesPx = lanes.reduce((sum, [, , px]) => sum + px + 6, 0);
  const margin = { l: narrow ? 58 : 72, r: 24, t: narrow ? 84 : 30, b: 40 };
  let topPx = 0;
  const yaxes = lanes.map(([number, name, px]) => {
    const domain = [1 - (topPx + px) / lanesPx, 1 - topPx / lanesPx];
    topPx += px + 6;
    return [`yaxis${number}`, axis(colours, { domain, range: [-0.03, 1.03], tickvals: [0.5], ticktext: [`${name} `], showgrid: false, fixedrange: true, automargin: false })];
  });
  const ticks = clockTicks(...span, timeline.time_zone, (element.clientWidth - margin.l) / 80);
  const traces = tracesOf(timeline, colours, links).filter((trace) => predicts || trace.yaxis !== "y5");
  // Plotly leaves out an axis that no trace uses.
  const placeholders = lanes.map(([number]) => ({ name: "", yaxis: `y${number}`, x: [span[0]], y: [null], showlegend: false, hoverinfo: "skip" }));
  await plot(element, [...placeholders, ...traces], {
    height: lanesPx + margin.t + margin.b,
    margin: { ...margin, autoexpand: false },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false, itemwidth: 30, font: { size: 11 } },
    dragmode: narrow ? false : "zoom",
    hoverdistance: 6,
    xaxis: axis(colours, {
      range: span, anchor: "y6", automargin: false, ticks: "outside", tickangle: 0,
      tickvals: ticks.map(({ atS }) => atS), ticktext: ticks.map(({ time, day }) => [time, day].filter(Boolean).join("<br>")),
    }),
    ...Object.fromEntries(yaxes),
  }, colours);

  let leaving = false;
  element.on?.("plotly_click", (/** @type {{ points: { customdata?: string }[] }} */ { points }) => {
    leaving = Boolean(points[0].customdata);
  });
  element.on?.("plotly_relayout", (/** @type {Record<string, number>} */ changed) => {
    if ("xaxis.range[0]" in changed) location.assign(links.period(changed["xaxis.range[0]"], changed["xaxis.range[1]"]));
  });
  element.onclick = ({ clientX, clientY }) => {
    const box = element.getBoundingClientRect();
    const share = (clientX - box.left - margin.l) / (box.width - margin.l - margin.r);
    if (!leaving && share >= 0 && share <= 1 && clientY > box.top + margin.t) location.assign(links.eeg(span[0] + share * (span[1] - span[0])));
    leaving = false;
  };
}
