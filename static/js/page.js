// Small things that many pages need.

/** Show `text` in an element, or hide the element if there is none. */
export function tell(element, text) {
  element.textContent = text ?? "";
  element.hidden = !text;
}

/** The stylesheet's colours, for canvases and plots. */
export function colours() {
  const style = getComputedStyle(document.documentElement);
  const names = "page surface ink quiet line accent seizure alarm warning good left right midline other";
  const named = names.split(" ").map((name) => [name, style.getPropertyValue(`--${name}`).trim()]);
  return { ...Object.fromEntries(named), font: style.fontFamily };
}

export function onThemeChange(redraw) {
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

/** Ask before the page is left while `unsaved()` holds. */
export function guardLeaving(unsaved) {
  addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());
}

/** Strings among the children stay text. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Enter and Escape leave a text field, so that the page's keys work again. */
export function leaveOnEnter(input) {
  input.addEventListener("keydown", ({ key }) => (key === "Enter" || key === "Escape") && input.blur());
}

/** The second half of a double click must not answer what has only just appeared. */
export function singleClicksOnly(root) {
  root.addEventListener("click", (event) => event.detail > 1 && event.target.closest("button, a") && halt(event), { capture: true });
}

/** A note is saved only with an answer, so a control that gives none warns once before dropping it. */
export function guardNote(note, control, notice, warning) {
  let warnedOf = "";
  control.addEventListener("click", (event) => {
    const unwarned = note.value.trim() && ![warnedOf, note.defaultValue].includes(note.value);
    if (unwarned || warnedOf) tell(notice, unwarned ? warning : null);
    warnedOf = unwarned ? note.value : "";
    if (unwarned) halt(event);
    else note.value = "";
  }, { capture: true });
}

function halt(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}
