// An import follows the preview, so a changed answer must be read in before it can start.
document.addEventListener("input", ({ target }) => {
  if (target.form?.id !== "answers") return;
  target.form.querySelector("button").classList.add("primary");
  const importButton = document.querySelector(".actions .primary");
  if (importButton) Object.assign(importButton, { disabled: true, textContent: "Read the files again first" });
});
