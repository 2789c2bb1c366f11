// A row for each notice.

import { clockAt, lasting } from "../time.js";
import { sayParts, setAttribute, showRows } from "./rows.js";

const SETTLING_MS = 500;
const orders = new WeakMap();

/** In every zone, a day ends with a quarter of an hour. Rows are then written again, since yesterday's need their date. */
export const quarterHour = () => Math.floor(Date.now() / 900_000);

/** With its date, unless that is today's. */
export function shortly(time, zone) {
  const [clock, today] = [time, new Date().toISOString()].map((moment) => clockAt(moment, 0, zone));
  return clock.replace(today.slice(0, 11), "");
}

/** The length counts from the onset, which is earlier than the notice. */
function when({ kind, began_at: began, created_at: raised, duration_s: length, under_alarm_s: alarmed, time_zone: zone }) {
  const time = began ? `began at ${shortly(began, zone)} (${zone})` : `raised at ${shortly(raised, zone)} (${zone})`;
  if (length - alarmed >= 1) return `${time}, under alarm for ${lasting(alarmed)} of ${lasting(length)}`;
  return kind === "warning" ? `warning ${time}` : `${time}, ${lasting(length)} long`;
}

function fill(row, notice) {
  const { kind, bed, time_zone: zone, acknowledged_at: taken } = notice;
  row.classList.add(kind);
  setAttribute(row, notice.urgent ? "data-urgent" : "data-alarm", notice.alarm);
  sayParts(row, {
    who: bed ? `${bed} · ${notice.code}` : notice.code,
    title: notice.urgent ? `URGENT: ${notice.title}` : notice.title,
    simulated: notice.simulated && "simulated",
    general: notice.safety_net ? "safety net only: not raised by the personal detector" : !notice.personalized && "not personalized",
    when: when(notice) + (notice.wrongClock ? `. The device's clock is ${notice.wrongClock}` : ""),
    taken: taken && `Acknowledged by ${notice.acknowledged_by} at ${shortly(taken, zone)}`,
  });
  setAttribute(row.querySelector("a"), "href", notice.url);
  row.querySelector("button").hidden = Boolean(taken);
}

/** When rows have just moved, a click was meant for another one. So their buttons rest a moment. */
export function settle(list, notices) {
  const order = notices.map(({ id }) => id).join();
  if (orders.get(list)?.order === order) return;
  const rest = (resting) => {
    for (const button of list.querySelectorAll("button")) setAttribute(button, "aria-disabled", resting);
  };
  rest(true);
  clearTimeout(orders.get(list)?.timer);
  orders.set(list, { order, timer: setTimeout(rest, SETTLING_MS, null) });
}

export function showCalls(list, notices, beds) {
  const [byRecording, byPatient] = ["recording", "patient"].map((key) => new Map(beds.map((bed) => [bed[key], bed.name])));
  const quarter = quarterHour();
  const clocks = new Map(beds.map((bed) => [bed.recording, bed.wrong_clock]));
  const named = notices.map((notice) => ({ ...notice, quarter, wrongClock: clocks.get(notice.recording), bed: byRecording.get(notice.recording) ?? byPatient.get(notice.patient) }));
  showRows(list, document.querySelector("#call"), named, ({ id }) => id, fill);
  settle(list, notices);
}
