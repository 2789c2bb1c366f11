// Sets the type of a whole shaft at once, in every table of channels on the page.

import { element } from "./page.js";

/** "EEG LAH9-Ref" is followed by "EEG LAH10-Ref". @param {HTMLSelectElement} one @param {HTMLSelectElement} next */
function isFollowedBy(one, next) {
  const [a, b] = [one, next].map((select) => select.dataset.label?.match(/^(?:EEG |POL )?(.*?)(\d+)(?:-.*|\D*)$/));
  return Boolean(a && b && a[1] === b[1] && Number(b[2]) === Number(a[2]) + 1);
}

/** @param {HTMLElement} place */
function addSetter(place) {
  const selects = [...(place.closest("[data-channels]")?.querySelectorAll("select") ?? [])].filter(({ dataset }) => "label" in dataset);
  if (selects.length < 4) return;
  /** @type {HTMLSelectElement[][]} */
  const runs = [];
  for (const [at, select] of selects.entries()) {
    if (at && isFollowedBy(selects[at - 1], select)) runs[runs.length - 1].push(select);
    else runs.push([select]);
  }
  const groups = [...runs.filter((run) => run.length > 2 && run.length < selects.length), selects];
  /** @param {HTMLSelectElement[]} group */
  const titleOf = (group) => (group === selects ? "every channel" : `${group[0].dataset.label} to ${group[group.length - 1].dataset.label}`);
  const which = element("select", { ariaLabel: "Channels to set" }, ...groups.map((group, at) => new Option(titleOf(group), String(at))));
  const type = element("select", { ariaLabel: "Their type" }, ...[...selects[0].options].map(({ text, value }) => new Option(text, value)));
  const button = element("button", { type: "button", textContent: "Set" });
  button.addEventListener("click", () => {
    for (const select of groups[Number(which.value)]) {
      select.value = type.value;
      select.dispatchEvent(new Event("input", { bubbles: true }));
    }
  });
  place.addEventListener("input", (event) => event.stopPropagation()); // choosing here changes nothing yet
  place.replaceChildren("Set ", which, " to ", type, button);
}

function addSetters() {
  for (const place of document.querySelectorAll("[data-set-types]:empty")) if (place instanceof HTMLElement) addSetter(place);
}

addSetters();
document.addEventListener("htmx:afterSwap", addSetters);
