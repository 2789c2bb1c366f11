import { persistently, send } from "./api.js";
import { guardLeaving, tell } from "./page.js";
import { Viewer, startInUrl } from "./viewer/viewer.js";

const subject = document.querySelector("#subject");
const failure = document.querySelector("#failure");
const buttons = subject.querySelectorAll("[data-decision]");
const viewer = new Viewer(document.querySelector(".viewer"));
let saving = false;

function allowVerdicts(allowed) {
  for (const button of buttons) button.disabled = !allowed;
}

async function judge(decision) {
  saving = true;
  allowVerdicts(false);
  try {
    await persistently(
      () => send("POST", `alarms/${subject.dataset.alarm}/verdicts/`, { decision }),
      (error) => tell(failure, `Your verdict is not saved yet. ${error.message} Trying again.`),
    );
  } catch (error) {
    tell(failure, `Your verdict was not saved. ${error.message}`);
    allowVerdicts(true);
    return;
  } finally {
    saving = false;
  }
  location.assign(subject.dataset.next);
}

for (const button of buttons) button.addEventListener("click", () => judge(button.dataset.decision));
viewer.keys.addButtons(subject);
guardLeaving(() => saving);
// The browser's Back button must show the verdict that was just given.
addEventListener("pageshow", (event) => event.persisted && location.reload());

// Nobody judges EEG that is not on the screen yet.
viewer.root.addEventListener("drawn", () => allowVerdicts(true), { once: true });
viewer.open(subject.dataset.recording, { eventS: Number(subject.dataset.onset), startS: startInUrl() });
