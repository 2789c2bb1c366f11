import { get, getAll, pause, persistently, send } from "./api.js";
import { guardLeaving, tell } from "./page.js";
import { Viewer } from "./viewer/viewer.js";

const find = (selector) => document.querySelector(selector);
const subject = find("#subject");
const { campaign } = subject.dataset;
const answerButtons = subject.querySelectorAll("[data-answer]");
const viewer = new Viewer(find(".viewer"), { withAlarms: false });

let waiting = []; // the first is on the screen
const answered = [];
let saves = Promise.resolve();
let unsaved = 0;

function allowAnswers(allowed) {
  for (const button of answerButtons) button.disabled = !allowed;
  find("#undo").disabled = !answered.length;
}

/** Saves go out in order, behind the expert, who need not wait for them. */
function save(segment, answer, doneText) {
  unsaved += 1;
  find("#saved").textContent = "Saving…";
  saves = saves.then(async () => {
    try {
      await persistently(
        () => send("POST", `windows/${segment.id}/labels/`, { answer }),
        (error) => tell(find("#failure"), `A label is not saved yet. ${error.message} Trying again.`),
      );
      tell(find("#failure"), null);
      if (unsaved === 1) find("#saved").textContent = doneText;
    } catch (error) {
      tell(find("#failure"), `A label was not saved. ${error.message}`);
      find("#saved").textContent = "";
    }
    unsaved -= 1;
  });
}

function show() {
  const [segment, next] = waiting;
  allowAnswers(false);
  find("#between").hidden = Boolean(segment);
  viewer.root.hidden = !segment;
  find("#position").textContent = segment ? `Round ${segment.round} · ${waiting.length} left` : "";
  if (!segment) return awaitBatch();
  const focus = { onset: segment.onset_s, offset: segment.offset_s, tone: "accent", text: "Label this segment" };
  viewer.open(segment.recording, { eventS: segment.onset_s, focus });
  if (next) viewer.preload(next.recording, next.onset_s).catch(() => {});
}

async function awaitBatch() {
  const [status, progress] = [find("#between p"), find("#between progress")];
  const patiently = (request) => persistently(request, (error) => (status.textContent = error.message));
  status.textContent = "Looking for segments to label…";
  for (;;) {
    await saves;
    const [rows, { job, stopped_because: stopped }] = await patiently(() =>
      Promise.all([getAll("windows/", { campaign, answer: "" }), get(`campaigns/${campaign}/`)]),
    );
    if (waiting.length) return; // an undo brought a segment back
    if (rows.length && !unsaved) {
      waiting = rows;
      return show();
    }
    const busy = job?.state === "queued" || job?.state === "running";
    progress.hidden = !busy;
    progress.value = job?.progress ?? 0;
    if (busy) status.textContent = "The model is retraining on all labels, and then picks the next batch.";
    else if (job?.state === "failed") status.textContent = "The next batch could not be picked. An admin can see why under Jobs, and try again.";
    else if (stopped) status.textContent = stopped;
    await pause(busy ? 700 : 2000);
  }
}

for (const button of answerButtons) {
  button.addEventListener("click", () => {
    answered.push(waiting.shift());
    save(answered.at(-1), button.dataset.answer, `Saved: ${button.firstChild.textContent.trim().toLowerCase()}`);
    show();
  });
}
find("#undo").addEventListener("click", () => {
  waiting.unshift(answered.pop());
  save(waiting[0], "", "The last label was taken back");
  show();
});
// Nobody labels EEG that is not on the screen yet.
viewer.root.addEventListener("drawn", () => allowAnswers(waiting.length > 0));
viewer.keys.addButtons(subject);
guardLeaving(() => unsaved > 0);
show();
