// A list's filters apply as soon as one changes.
for (const form of document.querySelectorAll("[data-filters]")) {
  form.addEventListener("change", ({ target }) => {
    if (target.type === "date" && target.value && target.value < "1900") return; // its year is still being typed
    form.action = `#${target.id}`; // the focus comes back, so that arrow keys reach every choice
    form.submit();
  });
}
