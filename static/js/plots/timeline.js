// A patient's recordings, seizures and alarms on the clock, a row each.

import { clockAt } from "../time.js";
import { axis, plain, plot } from "./plot.js";

export function plotTimeline(element, overview, links, colours) {
  const dated = overview.recordings.filter((recording) => recording.start);
  if (!dated.length) {
    element.textContent = "No recording has a start time, so none can be placed on the clock.";
    return;
  }
  const spansOf = (kind) =>
    dated.flatMap((recording) => recording[kind].map(([onset, offset]) => ({ recording, onset, offset })));
  const alarmsFor = (purpose, personalized = true) =>
    overview.alarms
      .filter((alarm) => alarm.purpose === purpose && alarm.personalized === personalized)
      .map((alarm) => ({ recording: dated.find(({ id }) => id === alarm.recording), onset: alarm.onset_s, offset: alarm.offset_s, alarm }))
      .filter(({ recording }) => recording);
  const optional = ["Not personalized", "Warnings", ...(alarmsFor("detection", false).length ? ["Alarms"] : [])];
  const rows = [
    ["Recorded", colours.accent, spansOf("recorded")],
    ["Reviewed", colours.good, spansOf("reviewed")],
    ["Seizures", colours.seizure, spansOf("seizures")],
    ["Alarms", colours.alarm, alarmsFor("detection")],
    ["Not personalized", colours.alarm, alarmsFor("detection", false)],
    ["Warnings", colours.warning, alarmsFor("prediction")],
  ].filter(([name, , spans]) => spans.length || !optional.includes(name));

  const traces = rows.map(([name, colour, spans]) => {
    const clock = (span, seconds) => clockAt(span.recording.start, seconds, overview.time_zone);
    const each = (value) => spans.flatMap((span) => [value(span, span.onset), value(span, span.offset), null]);
    return {
      name,
      x: each(clock),
      y: each(() => name),
      text: each((span) => {
        const what = span.alarm?.purpose === "detection" ? `Alarm, ${span.alarm.state}` : plain(span.recording.name);
        return `${what}<br>${clock(span, span.onset)} to ${clock(span, span.offset).slice(11)}`;
      }),
      customdata: each((span) => (span.alarm ? links.alarm(span.alarm) : links.eeg(span.recording.id, span.onset))),
      hoverinfo: "text",
      // The markers keep a span of seconds visible on an axis of days.
      mode: "lines+markers",
      line: { color: colour, width: 14 },
      marker: { symbol: "line-ns", size: 10, line: { color: colour, width: 2 } },
    };
  });
  const names = rows.map(([name]) => name);
  return plot(element, traces, {
    height: 60 + 26 * rows.length,
    showlegend: false,
    xaxis: axis(colours, { type: "date" }),
    yaxis: axis(colours, { type: "category", categoryarray: names, range: [names.length - 0.5, -0.5], fixedrange: true, showgrid: false }),
  }, colours);
}
