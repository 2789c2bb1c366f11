// A model's score over all recorded time, with the gaps between recordings taken out.

import { clockAt, elapsed } from "../time.js";
import { axis, plain, plot } from "./plot.js";

const ALARM_SYMBOLS = { unreviewed: "triangle-down", confirmed: "diamond", rejected: "x", unsure: "triangle-down-open" };

/** Resolves to a function that draws a threshold preview over the scores. */
export async function plotScores(element, overview, model, links, colours) {
  const origins = new Map();
  let totalS = 0;
  for (const recording of overview.recordings) {
    origins.set(recording.id, { recording, originS: totalS });
    totalS += recording.duration_s;
  }
  const [unitS, unit] = totalS > 7200 ? [3600, "Hours"] : [60, "Minutes"];
  const x = (id, seconds) => (origins.get(id).originS + seconds) / unitS;
  const when = (id, seconds) => {
    const { start, name } = origins.get(id).recording;
    return start ? clockAt(start, seconds, overview.time_zone) : `${plain(name)} at ${elapsed(seconds)}`;
  };
  const along = (value) => model.traces.flatMap((trace) => [...trace.time_s.map((seconds, i) => value(trace, seconds, i)), null]);
  const bands = (name, colour, spans) => ({
    name,
    x: spans.flatMap(([id, onset, offset]) => [onset, onset, offset, offset, onset].map((s) => x(id, s)).concat(null)),
    y: spans.flatMap(() => [0, 1, 1, 0, 0, null]),
    mode: "lines", fill: "toself", fillcolor: `${colour}24`, line: { color: `${colour}90`, width: 1 }, hoverinfo: "skip",
  });

  const alarms = model.alarms ?? overview.alarms.filter((alarm) => alarm.purpose === model.purpose && alarm.personalized === model.personalized);
  const noun = model.mark ? "External alarm" : model.personalized ? "Alarm" : "Candidate";
  // An external model's scores can be on any scale, and come as levels from 0 to 1.
  const inOwnScale = (level) => (model.mark ? Number((model.low + level * (model.high - model.low)).toPrecision(3)) : level.toFixed(2));
  const seizures = overview.recordings.flatMap(({ id, seizures: spans }) => spans.map((span) => [id, ...span]));
  const score = {
    name: "Score",
    x: along((trace, seconds) => x(trace.recording, seconds)),
    y: along((trace, _, i) => trace.level[i]),
    text: along((trace, seconds, i) => `${inOwnScale(trace.level[i])} at ${when(trace.recording, seconds)}`),
    customdata: along((trace, seconds) => links.eeg(trace.recording, seconds)),
    hovertemplate: "%{text}<extra></extra>",
    mode: "lines", line: { color: colours.accent, width: 1 },
  };
  const markers = Object.entries(ALARM_SYMBOLS).map(([state, symbol]) => {
    const shown = alarms.filter((alarm) => (alarm.state === "disputed" ? "unreviewed" : alarm.state) === state);
    return {
      name: state === "unreviewed" ? noun : `${noun}, ${state}`,
      x: shown.map((alarm) => x(alarm.recording, alarm.onset_s)),
      y: shown.map(() => 1.07),
      text: shown.map((alarm) => `${noun}, ${alarm.state}<br>${when(alarm.recording, alarm.onset_s)}`),
      customdata: shown.map(links.alarm),
      hoverinfo: "text", mode: "markers", marker: { symbol, size: 9, color: colours.alarm },
    };
  });
  const warnings = bands("Warning", colours.warning, alarms.map((alarm) => [alarm.recording, alarm.onset_s, alarm.offset_s]));
  // On an axis of days a seizure's band is narrower than the score's line.
  const onsets = {
    name: "Known seizure", legendgroup: "seizures", showlegend: false,
    x: seizures.map(([id, onset]) => x(id, onset)),
    y: seizures.map(() => -0.06),
    text: seizures.map(([id, onset]) => `Seizure<br>${when(id, onset)}`),
    customdata: seizures.map(([id, onset]) => links.eeg(id, onset)),
    hoverinfo: "text", mode: "markers", marker: { symbol: "triangle-up", size: 10, color: colours.seizure },
  };
  const threshold = {
    name: "Threshold", x: [0, totalS / unitS], y: [model.trigger, model.trigger],
    mode: "lines", line: { color: colours.quiet, width: 1, dash: "dot" }, hoverinfo: "skip",
  };
  const joins = [...origins.values()].slice(1, 200).map(({ originS }) => ({
    type: "line", x0: originS / unitS, x1: originS / unitS, y0: 0, y1: 1, layer: "below", line: { color: colours.line, width: 1 },
  }));
  const raised = model.purpose === "detection" ? markers : [warnings];
  const previewed = [
    { name: "Tried", mode: "lines", line: { color: colours.ink, width: 1, dash: "dash" }, hoverinfo: "skip" },
    { name: "Would come", mode: "markers", marker: { symbol: "cross", size: 9, color: colours.ink }, hoverinfo: "name" },
    { name: "Would go", mode: "markers", marker: { symbol: "circle-open", size: 15, color: colours.ink }, hoverinfo: "name" },
  ].map((trace) => ({ ...trace, x: [], y: [] }));
  const known = { ...bands("Known seizure", colours.seizure, seizures), legendgroup: "seizures" };
  await plot(element, [known, onsets, ...raised, threshold, score, ...previewed], {
    height: 260,
    shapes: joins,
    xaxis: axis(colours, { title: { text: `${unit} of EEG` }, range: [0, totalS / unitS], showgrid: false, ticks: "outside" }),
    yaxis: axis(colours, { range: [-0.12, 1.17], tickvals: [0, 0.5, 1], ticktext: [0, 0.5, 1].map((level) => String(Number(inOwnScale(level)))), fixedrange: true, showgrid: false }),
  }, colours);

  return ({ in_use: used, chosen, come, go }) => {
    const line = chosen.point === used.point ? [] : threshold.x;
    const changes = [come, go].map((list) => list.filter((alarm) => origins.has(alarm.recording)));
    Plotly.restyle(element, {
      visible: [line, ...changes].map((list) => list.length > 0),
      x: [line, ...changes.map((list) => list.map((alarm) => x(alarm.recording, alarm.onset_s)))],
      y: [line.map(() => chosen.point), ...changes.map((list) => list.map(() => 1.07))],
      customdata: [[], ...changes.map((list) => list.map((alarm) => links.eeg(alarm.recording, alarm.onset_s)))],
    }, [3, 2, 1].map((fromEnd) => element.data.length - fromEnd));
  };
}
