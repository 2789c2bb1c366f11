import { keepAsking, send } from "./api.js";
import { showBeds } from "./ward/beds.js";
import { showCalls } from "./ward/calls.js";
import { say } from "./ward/rows.js";
import { Sound } from "./ward/sound.js";

const LOST_MS = 5000;
const UNKNOWN = { code: "lost", title: "Unknown", detail: "No contact with the server." };
// These were monitored a moment ago, and nobody chose to stop that.
const SOUNDING = ["silent", "unusable", "lagging", "delayed"];
const byId = (id) => document.getElementById(id);
const sound = new Sound(byId("sound"));
const ward = { beds: null, waiting: [], acknowledged: [], undelivered: 0 };
const heardAt = {};
let trouble = null;

const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

function show() {
  const since = Math.min(...Object.values(heardAt));
  const lost = Date.now() - since > LOST_MS;
  const beds = (ward.beds ?? []).map((bed) => (lost ? { ...bed, fault: UNKNOWN, alarm_s: null, under_warning: false } : bed));
  const faults = beds.filter(({ fault }) => fault);
  const why = trouble?.message ?? "The server does not answer.";
  say(byId("lost"), lost && `No alarm can be shown here. ${why} Last contact: ${new Date(since).toLocaleTimeString("sv-SE")}.`);
  showCalls(byId("waiting"), ward.waiting, beds);
  showCalls(byId("acknowledged"), ward.acknowledged, beds);
  showBeds(byId("beds"), beds, ward.waiting);
  byId("recent").hidden = !ward.acknowledged.length;
  byId("no-beds").hidden = ward.beds?.length !== 0;
  const waiting = ward.waiting.length && `${ward.waiting.length} to acknowledge`;
  const unwatched = faults.length && `${counted(faults.length, "bed")} not monitored`;
  if (ward.beds) say(byId("summary"), [counted(beds.length, "bed"), waiting].filter(Boolean).join(", "));
  say(byId("unwatched"), unwatched);
  if (byId("undelivered")) say(byId("undelivered"), ward.undelivered && `${counted(ward.undelivered, "message")} not delivered`);
  document.title = [lost && "No contact", waiting, !lost && unwatched, "Ward", "SeizureWeb"].filter(Boolean).join(" · ");
  const broken = lost || faults.some(({ fault }) => SOUNDING.includes(fault.code));
  sound.ring([...ward.waiting.map(({ kind, urgent }) => (urgent ? "prolonged" : kind)), broken && "fault"]);
}

function watch(path, everyMs) {
  heardAt[path] = Date.now();
  keepAsking(path, everyMs, (reply, error) => {
    trouble = error;
    if (reply) heardAt[path] = Date.now();
    Object.assign(ward, reply);
    show();
  });
}

byId("waiting").addEventListener("click", async ({ target }) => {
  if (!target.matches("button:not([aria-disabled])")) return;
  try {
    await send("POST", `ward/notices/${target.closest(".call").dataset.key}/acknowledge/`);
    say(byId("failure"), null);
  } catch (error) {
    say(byId("failure"), `That was not acknowledged. ${error.message}`);
  }
});

// Notices are small and cannot wait. The beds cost more, and change once a second.
watch("ward/notices/", 400);
watch("ward/", 1000);
setInterval(show, 1000);
