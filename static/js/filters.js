// A list's filters apply as soon as one changes.
for (const form of document.querySelectorAll("[data-filters]")) {
  form.addEventListener("change", () => form.submit());
}
