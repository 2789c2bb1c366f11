// Sets the type of a whole shaft at once, in every table of channels on the page.

import { element } from "./page.js";

/** "LAH12" and "EEG LAH 3-Ref" have the stems "LAH" and "EEG LAH". @param {HTMLSelectElement} select */
const stemOf = (select) => select.dataset.label?.match(/^(.*?\D)[ _-]*\d+(?:[ _-]\D.*)?$/)?.[1].trim();

/** @param {HTMLElement} place */
function addSetter(place) {
  const selects = [...(place.closest("[data-channels]")?.querySelectorAll("select") ?? [])].filter(({ dataset }) => "label" in dataset);
  if (selects.length < 4) return;
  const runs = [...new Set(selects.map(stemOf))].filter(Boolean).map((stem) => selects.filter((select) => stemOf(select) === stem));
  const groups = [...runs.filter((run) => run.length > 2 && run.length < selects.length), selects];
  /** @param {HTMLSelectElement[]} group */
  const titleOf = (group) => (group === selects ? "every channel" : `${group[0].dataset.label} to ${group[group.length - 1].dataset.label}`);
  const which = element("select", { ariaLabel: "Channels to set" }, ...groups.map((group, at) => new Option(titleOf(group), String(at))));
  const type = element("select", { ariaLabel: "Their type" }, ...[...selects[0].options].map(({ text, value }) => new Option(text, value)));
  const button = element("button", { type: "button", textContent: "Set" });
  button.addEventListener("click", () => {
    for (const select of groups[Number(which.value)]) {
      select.value = type.value;
      select.dispatchEvent(new Event("change", { bubbles: true }));
    }
  });
  place.replaceChildren("Set ", which, " to ", type, button);
}

function addSetters() {
  for (const place of document.querySelectorAll("[data-set-types]:empty")) if (place instanceof HTMLElement) addSetter(place);
}

addSetters();
document.addEventListener("htmx:afterSwap", addSetters);
