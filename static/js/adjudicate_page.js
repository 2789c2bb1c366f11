import { get, persistently, send } from "./api.js";
import { SegmentView } from "./labeling/segment_view.js";
import { guardLeaving, tell } from "./page.js";

const [subject, failure] = ["#subject", "#failure"].map((selector) => document.querySelector(selector));
const segment = await get(`windows/${subject.dataset.window}/`);
const { draft, ...decision } = JSON.parse(document.querySelector("#decision").textContent);
let saving = false;

async function decide(label) {
  saving = true;
  try {
    await persistently(
      () => send("POST", `windows/${segment.id}/labels/`, { ...label, ...decision }),
      (error) => tell(failure, `Your decision is not saved yet. ${error.message} Trying again.`),
    );
    saving = false;
    location.assign(document.querySelector("#skip").href);
  } catch (error) {
    saving = false;
    if (error.status === 409) decision.overrules = error.reply.ruling;
    tell(failure, `Your decision was not saved. ${error.message}${error.status === 409 ? " Answer again to overrule that, or press K to keep it." : ""}`);
    view.show(segment, { ...draft, ...label });
  }
}

const view = new SegmentView(subject, decide);
document.querySelector("#take-back")?.addEventListener("click", () => decide({ answer: "" }));
document.querySelector("#note").defaultValue = draft.note; // saved already, so leaving loses nothing
guardLeaving(() => saving);
view.show(segment, draft);
