import { inBackground, persistently, send } from "./api.js";
import { SegmentView } from "./labeling/segment_view.js";
import { guardLeaving, tell } from "./page.js";

const RENEW_MS = 120_000;
const IDLE_MS = 15 * 60_000; // after this, a forgotten tab stops holding its segments

const find = (selector) => document.querySelector(selector);
const subject = find("#subject");
const campaignPath = `campaigns/${subject.dataset.campaign}`;
// With several raters, a settled label nearby would give another's answer away.
const view = new SegmentView(subject, answer, subject.dataset.raters > 1 ? ["label"] : []);

let waiting = []; // leased to us; the first is on the screen
const answered = [];
let requests = Promise.resolve();
let unsaved = 0;
let activeAt = Date.now();
let timer;
let refused = false;

/** Requests go out in order, behind the expert, who need not wait for them. */
function inTurn(request) {
  requests = requests.then(request);
}

function save(path, body, describe) {
  unsaved += 1;
  activeAt = Date.now();
  find("#saved").textContent = "Saving…";
  inTurn(async () => {
    try {
      const reply = await persistently(
        () => send("POST", path, body),
        (error) => tell(find("#failure"), `A label is not saved yet. ${error.message} Trying again.`),
      );
      if (!refused) tell(find("#failure"), null);
      if (unsaved === 1) find("#saved").textContent = describe(reply);
    } catch (error) {
      refused = true;
      tell(find("#failure"), `A label was not saved, and its window will come again. ${error.message}`);
      find("#saved").textContent = "";
    }
    unsaved -= 1;
  });
  refill();
}

function refill() {
  clearTimeout(timer);
  inTurn(async () => {
    if (unsaved) return; // the last of those saves asks again
    const reply = await send("POST", `${campaignPath}/lease/`, undefined, { headers: inBackground().headers }).catch((error) => ({ error }));
    if (unsaved) return;
    if (!reply.error) {
      const [shown] = waiting;
      waiting = shown ? [shown, ...reply.windows.filter(({ id }) => id !== shown.id)] : reply.windows;
      find("#position").textContent = waiting.length ? `Round ${waiting[0].round} · ${reply.campaign.open_windows} open` : "";
      if (!shown && waiting.length) show();
      waiting.slice(1).forEach((segment) => view.preload(segment));
    }
    if (!waiting.length) explainWait(reply);
    clearTimeout(timer);
    if (Date.now() - activeAt < IDLE_MS) timer = setTimeout(refill, waiting.length ? RENEW_MS : 1000);
  });
}

function explainWait({ error, campaign }) {
  const busy = ["queued", "running"].includes(campaign?.job?.state);
  Object.assign(find("#between progress"), { hidden: !busy, value: campaign?.job?.progress ?? 0 });
  find("#between p").textContent =
    error?.message ??
    (campaign.stop ? `The campaign has stopped. ${campaign.stopped_because}`
      : campaign.open_windows ? "The rest of this batch is with other experts. The next one comes when they have answered."
      : campaign.job?.state === "failed" ? "The next batch could not be picked. An admin can see why under Jobs, and try again."
      : campaign.job?.state === "cancelled" ? "An admin cancelled the picking of the next batch, and can try it again."
      : "The model is retraining on all labels, and then picks the next batch.");
}

function show(draft = null) {
  find("#between").hidden = waiting.length > 0;
  find("#between p").textContent = "Looking for windows to label…";
  find("#skip").disabled = !waiting.length;
  find("#undo").disabled = !answered.length;
  view.show(waiting[0], draft);
}

function answer(label, text) {
  answered.push([waiting.shift(), label]);
  refused = false;
  save(`windows/${answered.at(-1)[0].id}/labels/`, label, ({ score, labels, state }) => {
    if (state === "withdrawn") return "Kept, but not used: a seizure has been marked meanwhile that answers that window";
    if (label.answer === "preictal" && label.seizure_s === null) return "Saved for that window alone. To label more, press Z and mark the onset";
    const all = labels.length > 1 ? `; ${labels.map((each) => `${each.author} said ${view.inWords(each.answer)}`).join(", ")}` : "";
    const opinion = score === null ? "" : `. The model had ${Math.round(100 * score)}%`;
    return `Saved: ${text}${opinion}${all}`;
  });
  show();
}

find("#skip").addEventListener("click", () => {
  save(`windows/${waiting.shift().id}/skip/`, {}, () => "Skipped");
  show();
});
find("#undo").addEventListener("click", () => {
  const [segment, label] = answered.pop();
  waiting.unshift(segment);
  save(`windows/${waiting[0].id}/labels/`, { answer: "" }, () => "The last label was taken back");
  show(label);
});
addEventListener("keydown", () => {
  const wasIdle = Date.now() - activeAt >= IDLE_MS;
  activeAt = Date.now();
  if (wasIdle) refill();
});
addEventListener("pagehide", () => send("POST", `${campaignPath}/release/`, {}, { keepalive: true }).catch(() => {}));
guardLeaving(() => unsaved > 0);
show();
refill();
