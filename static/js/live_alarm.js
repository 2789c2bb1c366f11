// On every page but the ward: badges while a live alarm waits for someone, or a bed is not monitored.

import { keepAsking } from "./api.js";
import { say, setAttribute } from "./ward/rows.js";

const LOST_MS = 10_000;
const [alarmBadge, faultBadge] = ["#live-alarm", "#unmonitored"].map((id) => document.querySelector(id));
let failingSince = null;

/** A narrow window cuts the text, so the title has it whole. */
function show(badge, text, title = text) {
  say(badge, text);
  setAttribute(badge, "title", title || null);
}

function showAlarm({ waiting: [first], waiting_count: count }) {
  const more = count > 1 ? `, and ${count - 1} more` : "";
  const what = { alarm: "Live alarm", prolonged: "URGENT alarm", burden: "URGENT seizure burden", warning: "Live warning" }[first?.kind];
  show(alarmBadge, first && `${what}: ${first.code}${first.simulated ? " (simulated)" : ""}${more}`);
  alarmBadge.className = first?.kind ?? "";
}

function showFaults({ unmonitored: beds }) {
  const each = beds.map(({ title, name, simulated }) => `${title}: ${name}${simulated ? " (simulated)" : ""}`);
  show(faultBadge, beds.length > 1 ? `${beds.length} beds not monitored` : each[0], each.slice(0, 20).join("\n"));
}

keepAsking("ward/attention/", 3000, (reply, error) => {
  failingSince = error && (failingSince ?? Date.now());
  if (reply) {
    showAlarm(reply);
    showFaults(reply);
  } else if (Date.now() - failingSince > LOST_MS) {
    show(faultBadge, "No contact: alarms cannot show", error.message);
  }
}, { firstMs: 1000 });
