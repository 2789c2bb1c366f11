import { startInUrl } from "./viewer/url.js";
import { Viewer } from "./viewer/viewer.js";

const { recording } = document.querySelector("#subject").dataset;
new Viewer(document.querySelector(".viewer")).open(recording, { eventS: 3, startS: startInUrl() ?? 0 });
