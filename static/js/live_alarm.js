// On every page but the ward: a badge while a live alarm waits for someone.

import { keepAsking } from "./api.js";
import { say } from "./ward/rows.js";

const badge = document.querySelector("#live-alarm");

keepAsking("ward/notices/", 3000, (reply) => {
  if (!reply) return;
  const first = reply.waiting.find(({ kind }) => kind !== "warning") ?? reply.waiting[0];
  const more = reply.waiting.length > 1 ? `, and ${reply.waiting.length - 1} more` : "";
  const what = { alarm: "Live alarm", prolonged: "URGENT alarm", burden: "URGENT seizure burden", warning: "Live warning" }[first?.kind];
  say(badge, first && `${what}: ${first.code}${first.simulated ? " (simulated)" : ""}${more}`);
  badge.className = first?.kind ?? "";
}, { firstMs: 1000 });
