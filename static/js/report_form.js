// Writing a report or an addendum: what is typed is printed too, and is not left by accident.

import { guardLeaving } from "./page.js";

const fields = [...document.querySelectorAll("textarea")];
let sending = false;

for (const field of fields) {
  field.addEventListener("input", () => document.querySelector(`[data-printed="${field.name}"]`)?.replaceChildren(field.value));
}
addEventListener("submit", () => {
  sending = true;
});
const shownAgain = document.querySelector("[data-unsaved]");
guardLeaving(() => !sending && (Boolean(shownAgain) || fields.some((field) => field.value !== field.defaultValue)));
