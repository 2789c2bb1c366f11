// What the viewer loads from the server. Pages are kept, so that the next one is there already.

import { get, getAll } from "../api.js";

const MOST_KEPT = 40;
const kept = new Map();

function cached(key, load) {
  const promise = kept.get(key) ?? load();
  kept.delete(key);
  kept.set(key, promise);
  promise.catch(() => kept.delete(key));
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  return promise;
}

export function loadRecording(id) {
  return cached(`recording ${id}`, () => get(`recordings/${id}/`));
}

export function loadPage(id, startS, settings) {
  const query = {
    start_s: startS,
    duration_s: settings.page,
    montage: settings.montage,
    highpass_hz: settings.highpass,
    lowpass_hz: settings.lowpass,
    notch_hz: settings.notch,
  };
  return cached(JSON.stringify([id, query]), () => get(`recordings/${id}/signal/`, query));
}

const ANNOTATIONS = {
  seizure: { tone: "seizure", text: "Seizure" },
  artifact: { tone: "quiet", text: "Artifact" },
  preictal: { tone: "warning", text: "Preictal" },
};

const marksAhead = new Map();

/** Marks change while people work, so ones loaded ahead are used once, and only while fresh. */
export function preloadMarks(recording, options) {
  const marks = fetchMarks(recording, options);
  marksAhead.set(recording.id, { marks, at: Date.now() });
  return marks;
}

/** Marks are `{onset, offset, tone, text}`; `tone` names a colour. */
export function loadMarks(recording, options) {
  const ahead = marksAhead.get(recording.id);
  marksAhead.delete(recording.id);
  const fetchNow = () => fetchMarks(recording, options);
  return Date.now() - ahead?.at < 60_000 ? ahead.marks.catch(fetchNow) : fetchNow();
}

async function fetchMarks(recording, { withAlarms, ignored }) {
  const query = { recording: recording.id };
  const [annotations, alarms] = await Promise.all([
    getAll("annotations/", query),
    withAlarms ? getAll("alarms/", { ...query, purpose: "detection" }) : [],
  ]);
  const span = (row) => ({ onset: row.onset_s, offset: row.offset_s });
  return [
    ...annotations.filter((row) => row.kind in ANNOTATIONS && !ignored.includes(row.source)).map((row) => ({ ...span(row), ...ANNOTATIONS[row.kind] })),
    ...alarms
      .filter((row) => row.state !== "withdrawn")
      .map((row) => ({ ...span(row), tone: "alarm", text: `Alarm${row.state === "unreviewed" ? "" : `, ${row.state}`}` })),
    ...recording.events.map((event) => ({
      onset: event.onset_s, offset: event.onset_s + event.duration_s, tone: "good", text: event.text,
    })),
  ];
}
