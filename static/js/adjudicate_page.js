import { get, persistently, send } from "./api.js";
import { SegmentView } from "./labeling/segment_view.js";
import { guardLeaving, tell } from "./page.js";

const [subject, failure] = ["#subject", "#failure"].map((selector) => document.querySelector(selector));
const segment = await get(`windows/${subject.dataset.window}/`);
let saving = false;

const view = new SegmentView(subject, async (label) => {
  saving = true;
  try {
    await persistently(
      () => send("POST", `windows/${segment.id}/labels/`, { ...label, adjudicates: true }),
      (error) => tell(failure, `Your decision is not saved yet. ${error.message} Trying again.`),
    );
    saving = false;
    document.querySelector("#skip").click();
  } catch (error) {
    saving = false;
    tell(failure, `Your decision was not saved. ${error.message}`);
    view.show(segment);
  }
});
guardLeaving(() => saving);
view.show(segment);
