import { followAlarm } from "./alarm_course.js";
import { get, persistently, send } from "./api.js";
import { classify } from "./classify.js";
import { guardLeaving, guardNote, leaveOnEnter, singleClicksOnly, tell } from "./page.js";
import { lasting } from "./time.js";
import { startInUrl } from "./viewer/url.js";
import { Viewer } from "./viewer/viewer.js";
import { showWhy, toggleWhy } from "./why.js";

const [subject, failure, note, next, contradicted] = ["#subject", "#failure", "#note", "#next", "#contradicted"].map((selector) => document.querySelector(selector));
const { alarm, recording } = subject.dataset;
const buttons = document.querySelectorAll("[data-decision]");
const [classifier, settles] = ["#classify", "#settles"].map((selector) => document.querySelector(selector));
const viewer = new Viewer(document.querySelector(".viewer"), { ownAlarm: Number(alarm) });
let seen = Number(subject.dataset.seen);
let saving = false;
const TOLD = `told of alarm ${alarm}`; // what is to be said after a reload
tell(failure, sessionStorage.getItem(TOLD));
sessionStorage.removeItem(TOLD);

function allowVerdicts(allowed) {
  for (const button of [...buttons, classifier]) button.disabled = !allowed;
}

function tellOfColleagues({ unseen, verdict }, open) {
  seen = Math.max(verdict.id, ...unseen.map(({ id }) => id));
  const said = unseen.map(({ author, decision }) => `${author} has meanwhile marked this alarm ${decision}.`).join(" ");
  const agreed = !open && unseen.every(({ decision }) => decision === verdict.decision);
  return `${said} Both verdicts are saved.${agreed ? " You agree." : ""} N goes on.`;
}

const edgesMoved = () => viewer.focus.onset !== focus.onset || viewer.focus.offset !== focus.offset;

/** A selection may be meant as the seizure's edges, or only as a measurement. */
function asksAboutSelection() {
  const { span, edges } = viewer.selection;
  if (!span || edges.hidden) return false;
  tell(failure, `Not confirmed yet. Is the selection of ${lasting(span.offset - span.onset)} the seizure? If so, press 5; if not, Esc. Then confirm.`);
  return true;
}

async function save({ decision, reason = "", onset, offset }) {
  const edges = onset ? { onset_s: onset, offset_s: offset } : edgesMoved() && { onset_s: viewer.focus.onset, offset_s: viewer.focus.offset };
  const verdict = { decision, reason, seen, note: note.value, settles: Boolean(settles?.checked), ...edges };
  saving = true;
  try {
    const reply = await persistently(
      () => send("POST", `alarms/${alarm}/verdicts/`, verdict),
      (error) => tell(failure, `Your verdict is not saved yet. ${error.message} Trying again.`),
    );
    note.value = "";
    return reply;
  } finally {
    saving = false;
  }
}

/** The page stays while there is something on it to answer, or to watch. */
function goOn(reply) {
  const open = reply.seizures.some(({ state, edges_differ: differ }) => state !== "confirmed" || differ);
  if (open || reply.state === "disputed" || reply.contradicted.length) {
    if (reply.unseen.length) sessionStorage.setItem(TOLD, tellOfColleagues(reply, true));
    return location.reload();
  }
  if (!reply.unseen.length) return next.click();
  tell(failure, tellOfColleagues(reply, false));
  allowVerdicts(true);
}

async function judge(given) {
  if (given.decision === "confirmed" && asksAboutSelection()) return;
  allowVerdicts(false);
  try {
    goOn(await save(given));
  } catch (error) {
    tell(failure, `Your verdict was not saved. ${error.message}`);
    allowVerdicts(true);
  }
}

classifier.addEventListener("click", () => {
  const seizure = Number(classifier.dataset.seizure) || null;
  if (!seizure && asksAboutSelection()) return;
  let reply = null;
  const confirm = async () => (reply = await save({ decision: "confirmed" })).seizures[0].id;
  const showKind = () => (reply ? goOn(reply) : edgesMoved() || note.value ? tell(failure, "The classification is saved. Your verdict is not yet.") : location.reload());
  classify(seizure, showKind, confirm).catch((error) => tell(failure, error.message));
});

async function goToEnd() {
  const latest = await get(`alarms/${alarm}/`).catch((error) => tell(failure, error.message));
  if (latest) await viewer.visit(latest.recording, Math.round(latest.offset_s - viewer.settings.get("page") / 2));
}

for (const button of buttons) button.addEventListener("click", () => judge(button.dataset));
document.querySelector("#toggle-why").addEventListener("click", () => toggleWhy(alarm));
for (const part of [subject, ...document.querySelectorAll("#verdicts, #previous-outcome")]) viewer.keys.addButtons(part);
if (settles) viewer.keys.add("S", "We have agreed: my next verdict settles it", { s: () => settles.click() }, false);
viewer.keys.add("G", "Go to the alarm's end", { g: goToEnd }, false);
for (const button of document.querySelectorAll("[data-to-end]")) button.addEventListener("click", goToEnd);
viewer.keys.add("5", "Take the selection as the seizure's edges", {});
viewer.keys.add("T", "Write a note on the verdict; Enter ends it", { t: () => note.focus() });
leaveOnEnter(note);
singleClicksOnly(subject);
guardNote(note, next, failure, "A note is saved only with a verdict. U keeps it, as unsure; N again drops it.");
guardLeaving(() => saving || note.value.trim());
// The browser's Back button must show the verdict that was just given.
addEventListener("pageshow", (event) => event.persisted && location.reload());

// Nobody judges EEG that is not on the screen yet.
viewer.root.addEventListener("opened", () => {
  allowVerdicts(true);
  showWhy(alarm, viewer);
});
const focus = { onset: Number(subject.dataset.onset), offset: Number(subject.dataset.offset), tone: "alarm", text: subject.dataset.name };
// These edges keep up with a live alarm until someone sets them.
if ("follow" in subject.dataset) {
  followAlarm(alarm, ({ offset_s: offset, verdicts, state }) => {
    const latest = verdicts.at(-1);
    if (latest?.id > seen && !classifier.disabled && !document.querySelector("dialog[open]")) {
      tell(failure, `${latest.author} has meanwhile marked this alarm ${latest.decision}.${state === "disputed" ? " It is now disputed." : ""} Reload to see it all.`);
    }
    if (edgesMoved() || "endChosen" in subject.dataset) return;
    viewer.focus.offset = focus.offset = offset;
    viewer.draw();
  });
}

if (contradicted?.dataset.marks) {
  const [overrule, { marks, given, onset, offset }] = [contradicted.querySelector("button"), contradicted.dataset];
  viewer.keys.addButtons(contradicted);
  viewer.root.addEventListener("opened", () => (overrule.disabled = false), { once: true });
  singleClicksOnly(contradicted);
  overrule.addEventListener("click", () => {
    if (contradicted.hidden) return;
    viewer.selection.replace(marks.split(",").map(Number), given === "confirmed" && { onset: Number(onset), offset: Number(offset) }, (done) => (contradicted.hidden = document.querySelector("#verdicts").hidden = done));
  });
}
viewer.open(recording, { eventS: Number(subject.dataset.pressed ?? focus.onset), startS: startInUrl(), focus });
