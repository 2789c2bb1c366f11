// The slider that tries another threshold on a model's stored scores.

import { get } from "../api.js";
import { element } from "../page.js";
import { elapsed } from "../time.js";

const OUTCOMES = { seizure: "Seizure", rejected: "Rejected", false: "False, in reviewed EEG", unreviewed: "Unreviewed" };
const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
const lasting = (seconds) => (seconds < 120 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`);
const rounded = (point) => Number(point.toPrecision(3));

export function thresholdSlider(root, model, links) {
  const [slider, status, train] = ["[type=range]", "[role=status]", "form"].map((part) => root.querySelector(part));
  const [noun, verb] = model.purpose === "detection" ? ["alarm", "Catches"] : ["warning", "Warns of"];
  let wanted = model.trigger;
  let busy = false;
  let shown, draw;

  function list(name, changes, count) {
    const part = root.querySelector(`[data-${name}]`);
    part.hidden = !count;
    part.querySelector("h3").textContent = `${counted(count, noun)} would ${name}${count > changes.length ? `; the first ${changes.length}` : ""}`;
    part.querySelector("ul").replaceChildren(...changes.map((change) => {
      const when = change.clock?.slice(0, 19).replace("T", " ") ?? `Recording ${change.recording} at ${elapsed(change.onset_s)}`;
      const outcome = element("span", { className: `tag ${change.outcome === "seizure" ? "seizure" : ""}` }, OUTCOMES[change.outcome]);
      return element("li", {}, element("a", { href: links.eeg(change.recording, change.onset_s) }, when), ` for ${lasting(change.duration_s)} `, outcome);
    }));
  }

  function show(preview) {
    const { in_use: used, chosen } = (shown = preview);
    const moved = chosen.point !== used.point;
    const now = (key) => (chosen[key] === used[key] ? "" : ` (now ${used[key]})`);
    status.textContent =
      `${moved ? "At" : "In use,"} ${rounded(chosen.point)}: ${verb.toLowerCase()} ${chosen.caught}${now("caught")} of ${counted(preview.seizures, "known seizure")}, ` +
      `with ${chosen.false} false${now("false")} and ${chosen.unreviewed} unreviewed${now("unreviewed")} ${noun}s${preview.simulated ? " (simulated)" : ""}.` +
      (moved ? ` ${preview.come_count} would come and ${preview.go_count} would go.` : "");
    list("come", preview.come, preview.come_count);
    list("go", preview.go, preview.go_count);
    if (train) {
      train.elements.operating_point.value = chosen.point;
      train.querySelector("button").disabled = !moved;
    }
    draw(preview);
  }

  /** One request at a time, and then the latest position, so that a held key piles up none. */
  async function choose(point) {
    wanted = point;
    if (busy) return;
    busy = true;
    try {
      for (let asked; asked !== wanted; ) {
        asked = wanted;
        show(await get(`models/${model.id}/preview/`, asked === model.trigger ? {} : { point: asked }));
      }
    } catch (error) {
      status.textContent = `The preview failed. ${error.message} Move the slider to try again.`;
    }
    busy = false;
  }

  function reset() {
    slider.value = model.trigger;
    choose(model.trigger);
  }

  slider.value = model.trigger;
  slider.addEventListener("input", () => choose(Number(slider.value)));
  root.querySelector("[data-reset]").addEventListener("click", reset);
  root.addEventListener("toggle", () => root.open && !shown && choose(wanted));
  root.hidden = false;
  return {
    drawWith(drawPreview) {
      draw = drawPreview;
      if (shown) draw(shown);
    },
  };
}
