// What the viewer loads from the server. Pages are kept, so that the next one is there already.

import { get } from "../api.js";
import { Marks } from "./marks.js";
import { Stay } from "./stay.js";

const MOST_KEPT = 40;
const FILTERS_REACH_S = 60;
const kept = new Map();

function cached(key, load) {
  const promise = kept.get(key) ?? load();
  kept.delete(key);
  kept.set(key, promise);
  promise.catch(() => kept.delete(key));
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  return promise;
}

export function loadStay(id) {
  return cached(`stay ${id}`, async () => new Stay(await get(`recordings/${id}/stay/`)));
}

const viewOf = (settings) => ({
  ...(settings.channels ? { channels: settings.channels } : { montage: settings.montage }),
  highpass_hz: settings.highpass,
  lowpass_hz: settings.lowpass,
  notch_hz: settings.notch,
});

function samplesIn(base64) {
  const text = atob(base64);
  const bytes = new DataView(new ArrayBuffer(text.length));
  for (let at = 0; at < text.length; at++) bytes.setUint8(at, text.charCodeAt(at));
  const samples = [];
  for (let at = 0; at < text.length; at += 4) {
    const value = bytes.getFloat32(at, true);
    samples.push(Number.isFinite(value) ? value : null);
  }
  return samples;
}

function unpack(page) {
  for (const trace of page.traces) Object.assign(trace, page.intracranial[trace.name], { values_uv: samplesIn(trace.values_uv) });
  for (const other of page.others) other.values = samplesIn(other.values);
  return page;
}

export function loadPage(stay, startS, settings, options = {}) {
  const query = { start_s: startS, duration_s: settings.page, ...viewOf(settings), signals: settings.signals, packed: true };
  // A live recording grows, and a page is kept only until EEG arrives that changes it.
  const key = JSON.stringify([stay.id, query, stay.recordedIn(startS - FILTERS_REACH_S, startS + settings.page + FILTERS_REACH_S)]);
  return cached(key, () => get(`recordings/${stay.id}/stay/signal/`, query, options).then(unpack));
}

/** From every sample, where a page has only as many as it can draw. */
export function loadMeasurement(stay, { onset, offset, channels }, settings) {
  return get(`recordings/${stay.id}/stay/measurement/`, { start_s: onset, duration_s: offset - onset, trace: channels[0], ...viewOf(settings) });
}

const marksAhead = new Map();

async function fetchMarks(id, timeS, options) {
  const marks = new Marks(id, options);
  await marks.loadAround(timeS, timeS);
  return marks;
}

/** Marks change while people work, so ones loaded ahead are used once, and only while fresh. */
export function preloadMarks(id, timeS, options) {
  const marks = fetchMarks(id, timeS, options);
  marksAhead.set(`${id} ${timeS}`, { marks, at: Date.now() });
  return marks;
}

export function loadMarks(id, timeS, options) {
  const ahead = marksAhead.get(`${id} ${timeS}`);
  marksAhead.delete(`${id} ${timeS}`);
  const fetchNow = () => fetchMarks(id, timeS, options);
  return Date.now() - ahead?.at < 60_000 ? ahead.marks.catch(fetchNow) : fetchNow();
}
