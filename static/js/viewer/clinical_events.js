// Adding clinical events in the viewer: a spike with one key, and the others in a dialog.

import { send } from "../api.js";
import { isoOf, wallOf } from "../clock.js";
import { LEFT } from "./traces.js";
import { part } from "./types.js";

/** @param {import("./types.js").Viewer} viewer @param {() => string[]} otherSignals The names of traces that are no EEG. */
export function bindClinicalEvents(viewer, otherSignals) {
  const dialog = part(viewer.root, "dialog.new-event", HTMLDialogElement);
  const [kind, text] = [part(dialog, "select", HTMLSelectElement), part(dialog, "input", HTMLInputElement)];
  /** @type {{ x: number, y: number } | null} */
  let pointer = null;
  viewer.canvas.addEventListener("pointermove", ({ offsetX: x, offsetY: y }) => {
    pointer = x > LEFT ? { x, y } : null;
  });
  viewer.canvas.addEventListener("pointerleave", () => {
    pointer = null;
  });
  const middleS = () => viewer.startS + viewer.settings.get("page") / 2;

  /** @param {number} timeS @param {object} event @param {(stored: { region: string }) => string} said */
  function add(timeS, event, said) {
    const { stay, selection } = viewer;
    const file = stay?.fileAt(timeS);
    if (!stay || !(file || stay.start)) return viewer.say("Nothing was recorded there.");
    const place = file ? { recording: file.id, onset_s: Math.max(0, timeS - file.origin_s) } : { patient: stay.patient, clock: isoOf(wallOf(stay.zeroS + timeS, stay.zone)) };
    let stored = { id: 0, region: "" };
    selection.select(null);
    selection.store(() => `Saved: ${said(stored)}. Z undoes it.`, async () => {
      stored = await send("POST", "clinical-events/", { ...place, ...event });
      return () => send("DELETE", `clinical-events/${stored.id}/`);
    }, [timeS, timeS]);
  }

  /** At the selection, or else under the pointer, or else in the middle of the page. */
  function markSpike() {
    const { selection: { span }, frame, shown } = viewer;
    if (!shown) return;
    const pointed = span?.channels ?? (pointer ? frame.namesBetween(pointer.y, pointer.y) : []);
    const channels = pointed.filter((name) => !otherSignals().includes(name));
    const timeS = span ? (span.onset + span.offset) / 2 : pointer ? frame.timeAt(pointer.x) : middleS();
    if (!viewer.stay?.fileAt(timeS)) return viewer.say("Nothing was recorded there.");
    add(timeS, { kind: "spike", channels }, ({ region }) => (region ? `spike, ${region}` : "spike, with no region. Point at one, or select it, to give it one"));
  }

  let atS = 0;
  function open() {
    if (!viewer.stay) return;
    atS = viewer.selection.span?.onset ?? middleS();
    part(dialog, "h2 span", HTMLElement).textContent = viewer.stay.inWords(atS);
    text.value = "";
    dialog.showModal();
  }
  kind.addEventListener("change", () => {
    text.required = kind.value !== "button";
  });
  part(dialog, "form", HTMLFormElement).addEventListener("submit", () => {
    const name = kind.selectedOptions[0].text.toLowerCase();
    add(atS, { kind: kind.value, text: text.value.trim() }, () => name);
  });
  part(dialog, "[data-cancel]", HTMLElement).addEventListener("click", () => dialog.close());
  part(viewer.root, "[data-do=spike]", HTMLElement).addEventListener("click", markSpike);
  part(viewer.root, "[data-do=new-event]", HTMLElement).addEventListener("click", open);
  viewer.keys.add("6", "Mark a spike: at the selection, or under the pointer", { 6: markSpike }, false);
  viewer.keys.add("7", "Add medication, a note or a button press", { 7: open }, false);
}
