import { get, inBackground, persistently, send } from "./api.js";
import { guardLeaving, guardNote, leaveOnEnter, singleClicksOnly, tell } from "./page.js";
import { lasting } from "./time.js";
import { startInUrl } from "./viewer/url.js";
import { Viewer } from "./viewer/viewer.js";
import { showWhy, toggleWhy } from "./why.js";

const [subject, failure, note, next, contradicted] = ["#subject", "#failure", "#note", "#next", "#contradicted"].map((selector) => document.querySelector(selector));
const { alarm, recording } = subject.dataset;
const buttons = subject.querySelectorAll("[data-decision]");
const viewer = new Viewer(document.querySelector(".viewer"), { ownAlarm: Number(alarm) });
let seen = Number(subject.dataset.seen);
let saving = false;

function allowVerdicts(allowed) {
  for (const button of buttons) button.disabled = !allowed;
}

function tellOfColleagues({ unseen, state, verdict }) {
  seen = Math.max(verdict.id, ...unseen.map(({ id }) => id));
  const said = unseen.map(({ author, decision }) => `${author} has meanwhile marked this alarm ${decision}.`).join(" ");
  const outcome = state === "disputed" ? "It counts as neither until a new verdict settles it." : "You agree.";
  tell(failure, `${said} Both verdicts are saved. ${outcome} N goes on.`);
}

async function judge({ decision, reason = "" }) {
  const verdict = { decision, reason, seen, note: note.value, onset_s: viewer.focus.onset, offset_s: viewer.focus.offset };
  saving = true;
  allowVerdicts(false);
  try {
    const reply = await persistently(
      () => send("POST", `alarms/${alarm}/verdicts/`, verdict),
      (error) => tell(failure, `Your verdict is not saved yet. ${error.message} Trying again.`),
    );
    saving = false;
    note.value = "";
    if (!reply.unseen.length) return reply.contradicted.length ? location.reload() : next.click();
    tellOfColleagues(reply);
  } catch (error) {
    saving = false;
    tell(failure, `Your verdict was not saved. ${error.message}`);
  }
  allowVerdicts(true);
}

for (const button of buttons) button.addEventListener("click", () => judge(button.dataset));
document.querySelector("#toggle-why").addEventListener("click", toggleWhy);
viewer.keys.addButtons(subject);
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
const focus = { onset: Number(subject.dataset.onset), offset: Number(subject.dataset.offset), tone: "alarm", text: "Alarm" };
// A verdict takes these edges, so they keep up with a live alarm until someone sets them.
viewer.root.addEventListener("grown", async () => {
  const latest = await get(`alarms/${alarm}/`, {}, inBackground()).catch(() => null);
  if (!latest || seen || viewer.focus.onset !== focus.onset || viewer.focus.offset !== focus.offset) return;
  viewer.focus.offset = focus.offset = latest.offset_s;
  document.querySelector("#length").textContent = lasting(focus.offset - focus.onset);
});
if (contradicted?.dataset.marks) {
  const [overrule, { marks, given }] = [contradicted.querySelector("button"), contradicted.dataset];
  viewer.keys.addButtons(contradicted);
  viewer.root.addEventListener("opened", () => (overrule.disabled = false), { once: true });
  singleClicksOnly(contradicted);
  overrule.addEventListener("click", () => {
    if (contradicted.hidden) return;
    viewer.selection.replace(marks.split(",").map(Number), given === "confirmed" && focus, (done) => (contradicted.hidden = done));
  });
}
viewer.open(recording, { eventS: focus.onset, startS: startInUrl(), focus });
