import { keepAsking, send } from "./api.js";
import { MANY, showBeds } from "./ward/beds.js";
import { shortly, showCalls } from "./ward/calls.js";
import { showFaults, waits } from "./ward/faults.js";
import { say } from "./ward/rows.js";
import { Sound } from "./ward/sound.js";

const LOST_MS = 5000;
const [FEW, MAX_WAITING] = [2, 200];
const UNKNOWN = { code: "lost", title: "Unknown", detail: "No contact with the server." };
// These were monitored a moment ago, and nobody chose to stop that.
const SOUNDING = ["silent", "unusable", "lagging", "delayed"];
// For the last contact, unless a notice beside it goes by another.
const OWN_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;
const byId = (id) => document.getElementById(id);
const sound = new Sound(byId("sound"));
const ward = { beds: null, waiting: [], acknowledged: [], fault_notices: [], undelivered: 0 };
const heardAt = {};
let trouble = null;
let shownAt = 0;
let ringing = [];
let lit = false;

const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

function show() {
  shownAt = Date.now();
  const since = Math.min(...Object.values(heardAt));
  const lost = Date.now() - since > LOST_MS;
  const beds = (ward.beds ?? []).map((bed) => (lost ? { ...bed, fault: UNKNOWN, alarm_s: null, under_warning: false } : bed));
  const faults = beds.filter(({ fault }) => fault);
  const why = trouble?.message ?? "The server does not answer.";
  const zone = (ward.waiting[0] ?? ward.fault_notices[0] ?? ward.acknowledged[0])?.time_zone ?? OWN_ZONE;
  say(byId("lost"), lost && `No alarm can be shown here. ${why} Last contact: ${shortly(new Date(since).toISOString(), zone)} (${zone}).`);
  showCalls(byId("waiting"), ward.waiting, beds);
  showCalls(byId("acknowledged"), ward.acknowledged, beds);
  showBeds(byId("beds"), byId("attention"), beds, ward.waiting);
  const faultsWaiting = ward.fault_notices.filter(waits);
  showFaults(byId("faults"), faultsWaiting, ward.beds ?? []);
  showFaults(byId("past-faults"), ward.fault_notices.filter((notice) => !waits(notice)), ward.beds ?? []);
  say(byId("acknowledge-faults"), faultsWaiting.length > FEW && `Acknowledge all ${faultsWaiting.length} faults`);
  byId("recent").hidden = !ward.acknowledged.length && faultsWaiting.length === ward.fault_notices.length;
  byId("no-beds").hidden = ward.beds?.length !== 0;
  const count = ward.waiting.length + faultsWaiting.length;
  const waiting = count && `${count}${ward.waiting.length < MAX_WAITING ? "" : " or more"} to acknowledge`;
  const unwatched = faults.length && `${counted(faults.length, "bed")} not monitored`;
  if (ward.beds) say(byId("summary"), [counted(beds.length, "bed"), waiting].filter(Boolean).join(", "));
  say(byId("unwatched"), unwatched);
  if (byId("undelivered")) say(byId("undelivered"), ward.undelivered && `${counted(ward.undelivered, "message")} not delivered`);
  document.title = [lost && "No contact", waiting, !lost && unwatched, "Ward", "SeizureWeb"].filter(Boolean).join(" · ");
  const broken = lost || faults.some(({ fault }) => SOUNDING.includes(fault.code)) || faultsWaiting.some(({ ending }) => !ending);
  ringing = [...ward.waiting.map(({ kind, urgent }) => (urgent ? "prolonged" : kind)), broken && "fault"];
  sound.ring(ringing);
}

/** It asks with the `brief` query, and with the `whole` one once `wholeMs` have passed. No reply means no change. */
function watch(path, everyMs, wholeMs, whole, brief) {
  let [wholeAt, asksWhole] = [0, true];
  heardAt[path] = Date.now();
  const address = () => {
    asksWhole = Date.now() - wholeAt > wholeMs;
    return `${path}${asksWhole ? whole : brief()}`;
  };
  keepAsking(address, everyMs, (reply, error) => {
    trouble = error;
    if (!error) heardAt[path] = Date.now();
    if (reply && asksWhole) wholeAt = Date.now();
    Object.assign(ward, reply);
    if (reply) show();
  });
}

async function acknowledge(path, rows) {
  try {
    for (const row of rows) await send("POST", `ward/${path}/${row.dataset.key}/acknowledge/`);
    say(byId("failure"), null);
  } catch (error) {
    say(byId("failure"), `That was not acknowledged. ${error.message}`);
  }
}

for (const [list, path] of [["waiting", "notices"], ["faults", "fault-notices"]]) {
  byId(list).addEventListener("click", ({ target }) => target.matches("button:not([aria-disabled])") && acknowledge(path, [target.closest(".call")]));
}
// When a network or the scoring fails, every bed has one.
byId("acknowledge-faults").addEventListener("click", () => acknowledge("fault-notices", [...byId("faults").children]));

// A new notice cannot wait, while its length can. Scores change once a second, and the trends of many beds every ten.
watch("ward/notices/", 400, 3000, "?unless=", () => `?unless=${ward.version}`);
watch("ward/", 1000, 10_000, "", () => (ward.beds?.length > MANY ? "?trends=false" : ""));
setInterval(() => {
  if (Date.now() - shownAt > 1200) show();
  sound.ring(ringing);
  // As a CSS animation, this blinking is styled anew for every frame, and doubles the page's cost.
  lit = !lit;
  for (const row of document.querySelectorAll("#waiting [data-urgent]")) row.classList.toggle("lit", lit);
}, 500);
