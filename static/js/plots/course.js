// Seizures, false alarms and warnings by day and by hour of day.

import { axis, plot } from "./plot.js";

const DAY_MS = 86_400_000;
const MARGIN = { l: 64, r: 12, t: 8, b: 32 };
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down"];

/** Days without EEG keep their place, and a few days do not become huge bars. */
function dayAxis(days, colours) {
  const [first, last] = [days[0], days.at(-1)].map(({ day }) => Date.parse(day));
  const count = (last - first) / DAY_MS + 1;
  const spare = (0.5 + Math.max(0, 5 - count) / 2) * DAY_MS;
  const range = [first - spare, last + spare].map((ms) => new Date(ms).toISOString());
  const ticks = count <= 8 ? { tickvals: days.map(({ day }) => day) } : {};
  return axis(colours, { type: "date", range, tickformat: "%-d %b", hoverformat: "%-d %b %Y", showgrid: false, fixedrange: true, ...ticks });
}

/** Seizures above the hours behind them, since an hour without EEG shows no seizure either. */
function seizures(element, periods, x, width, xaxis, colours) {
  const bars = (name, key, color, yaxis, format) => ({
    name, type: "bar", x, width, y: periods.map((period) => period[key]), yaxis, marker: { color }, hovertemplate: `%{y:${format}}`,
  });
  const most = Math.max(1, ...periods.map((period) => period.seizures));
  return plot(element, [
    bars("Seizures", "seizures", colours.seizure, "y", "d"),
    bars("Recorded", "recorded_hours", `${colours.accent}55`, "y2", ".2~f"),
    { ...bars("Reviewed", "reviewed_hours", colours.good, "y2", ".2~f"), width: width / 2 },
  ], {
    height: 240, margin: MARGIN, barmode: "overlay", hovermode: "x unified", hoverlabel: { bgcolor: colours.surface },
    xaxis: { ...xaxis, anchor: "y2" },
    yaxis: axis(colours, { title: { text: "Seizures" }, domain: [0.45, 1], range: [0, 1.08 * most], dtick: Math.ceil(most / 4), fixedrange: true }),
    yaxis2: axis(colours, { title: { text: "Hours" }, domain: [0, 0.33], nticks: 3, rangemode: "tozero", fixedrange: true }),
  }, colours);
}

function rates(element, course, key, colours) {
  const palette = [colours.alarm, colours.accent, colours.good, colours.warning, colours.quiet];
  const xaxis = dayAxis(course.days, colours);
  const traces = course.detectors.map((record, i) => {
    const days = record.days.filter((day) => day[key].per_hour !== null);
    const each = (value) => days.map((day) => value(day[key], day));
    const apart = ((i - (course.detectors.length - 1) / 2) * DAY_MS) / 8;
    return {
      name: `Model ${record.model}${record.personalized ? "" : ", not personalized"}`, mode: "markers", marker: { color: palette[i], symbol: SYMBOLS[i], size: 8 },
      x: each((_, { day }) => new Date(Date.parse(day) + apart).toISOString()),
      y: each((rate) => rate.per_hour),
      error_y: { array: each((rate) => rate.high - rate.per_hour), arrayminus: each((rate) => rate.per_hour - rate.low), thickness: 1, width: 3 },
      text: each((rate, day) => `${day.day}: ${rate.count} in ${rate.hours.toFixed(1)} h, ${day.unreviewed} unreviewed`),
      hoverinfo: "text+name", cliponaxis: false,
    };
  });
  if (!traces.some((trace) => trace.x.length)) return;
  element.parentElement.hidden = false;
  const validated = course.detectors.find((record) => record.active)?.validated;
  if (validated && key === "reviewed") {
    const y = [validated.per_hour, validated.per_hour];
    traces.push({ name: "At validation", x: xaxis.range, y, mode: "lines", line: { color: colours.quiet, dash: "dot", width: 1 }, hoverinfo: "skip" });
  }
  plot(element, traces, {
    height: 220, margin: MARGIN, showlegend: true, xaxis,
    yaxis: axis(colours, { title: { text: "Per hour" }, rangemode: "tozero", fixedrange: true }),
  }, colours);
}

function warnings(element, days, colours) {
  const bars = { type: "bar", x: days.map(({ day }) => day), y: days.map((day) => day.time_in_warning), width: 0.7 * DAY_MS, marker: { color: colours.warning }, hovertemplate: "%{y:.0%} on %{x}<extra></extra>" };
  return plot(element, [bars], {
    height: 220, margin: MARGIN, xaxis: dayAxis(days, colours),
    yaxis: axis(colours, { range: [0, 1], tickformat: ".0%", fixedrange: true }),
  }, colours);
}

export function plotCourse(course, colours) {
  const { days, hours } = course;
  if (!days.length) return;
  const at = (id) => document.getElementById(id);
  for (const key of at("false-alarms") ? ["reviewed", "rejected"] : []) rates(at(`${key}-by-day`), course, key, colours);
  if (at("warnings-by-day")) warnings(at("warnings-by-day"), days, colours);
  if (!at("by-day")) return;
  seizures(at("by-day"), days, days.map(({ day }) => day), 0.7 * DAY_MS, dayAxis(days, colours), colours);
  const clock = hours.map(({ hour }) => `${String(hour).padStart(2, "0")}:00`);
  seizures(at("by-hour"), hours, clock, 0.8, axis(colours, { type: "category", dtick: 3, showgrid: false, fixedrange: true }), colours);
}
