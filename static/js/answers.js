// An import follows the preview, so a changed answer must be read in before it can start.
document.addEventListener("input", ({ target }) => {
  if (target.form?.id !== "answers" || ["train", "teams"].includes(target.name)) return;
  document.querySelector("#read-again").classList.add("primary");
  const importButton = document.querySelector("#import");
  if (importButton) Object.assign(importButton, { disabled: true, className: "", textContent: "Import, once they are read" });
});
