import { startInUrl } from "./viewer/url.js";
import { Viewer } from "./viewer/viewer.js";

const { recording } = document.querySelector("#subject").dataset;
const root = document.querySelector(".viewer");
new Viewer(root).open(recording, { eventS: 3, startS: startInUrl() ?? 0 });
root.addEventListener("drawn", () => {
  const { file = recording } = root.dataset;
  document.querySelector("#details").href = `/recordings/${file}/details/`;
  for (const tag of document.querySelectorAll("[data-of-file]")) tag.hidden = tag.dataset.ofFile !== file;
});
