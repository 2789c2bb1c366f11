import { persistently, send } from "./api.js";
import { chosenFiles, droppedFiles, visible, whyNothing } from "./picked_files.js";
import { guardLeaving, tell } from "./page.js";

const CHUNK_BYTES = 8 * 2 ** 20;
const root = document.querySelector("#upload");
const [drop, sending, failure] = [".drop", ".sending", ".notice"].map((part) => root.querySelector(part));
const [bar, status] = sending.children;
const cohortName = root.querySelector("#cohort-name");
const uploads = cohortName ? "cohort-uploads" : "uploads";
const whose = () => (cohortName ? { name: cohortName.value.trim() } : { patient: Number(root.dataset.patient) });
const memory = cohortName ? "cohort-upload" : `upload-${root.dataset.patient}`;
let busy = false;

const patiently = (request) =>
  persistently(request, (error) => (status.textContent = `${error.message} The upload goes on when it is back.`));

/** The same files, unchanged, go on where they stopped. */
async function beginOrResume(files) {
  const fingerprint = JSON.stringify(files.map(({ name, file }) => [name, file.size, file.lastModified]));
  const last = JSON.parse(localStorage.getItem(memory));
  if (last?.fingerprint === fingerprint) {
    const upload = await send("GET", `${uploads}/${last.id}/`).catch(() => null);
    if (upload?.state === "receiving" && upload.name?.toLowerCase() === whose().name?.toLowerCase()) return upload;
  }
  const upload = await send("POST", `${uploads}/`, { ...whose(), files: files.map(({ name, file }) => ({ name, size: file.size })) });
  localStorage.setItem(memory, JSON.stringify({ id: upload.id, fingerprint }));
  return upload;
}

async function sendAll(files) {
  const upload = await beginOrResume(files);
  bar.max = files.reduce((sum, { file }) => sum + file.size, 1);
  let before = 0;
  for (const [index, { file }] of files.entries()) {
    let { id, received } = upload.files[index];
    while (received < file.size) {
      status.textContent = `Sending ${file.name} (${index + 1} of ${files.length})`;
      const chunk = new Blob([await file.slice(received, received + CHUNK_BYTES).arrayBuffer()]);
      ({ received } = await patiently(() => send("PUT", `${uploads}/${upload.id}/files/${id}/?offset=${received}`, chunk)));
      bar.value = before + received;
    }
    before += file.size;
  }
  await patiently(async () => {
    // Asked first, since an earlier try may have got through and only its reply been lost.
    const { state } = await send("GET", `${uploads}/${upload.id}/`);
    if (state === "receiving") await send("POST", `${uploads}/${upload.id}/examine/`, {});
  });
  localStorage.removeItem(memory);
  return upload;
}

async function start(picked) {
  if (busy) return;
  const files = visible(picked);
  if (!files.length) return tell(failure, whyNothing(picked));
  if (cohortName && !whose().name) {
    cohortName.focus();
    return tell(failure, "Nothing was sent. Name the cohort, and then choose the files again.");
  }
  [busy, drop.hidden, sending.hidden] = [true, true, false];
  tell(failure, null);
  try {
    const upload = await sendAll(files);
    busy = false;
    location.assign(`/${uploads}/${upload.id}/`);
  } catch (error) {
    [busy, drop.hidden, sending.hidden] = [false, false, true];
    tell(failure, error.message);
  }
}

for (const input of root.querySelectorAll("input[type=file]")) {
  const take = () => {
    start(chosenFiles(input));
    input.value = "";
  };
  input.addEventListener("change", take);
  // Browsers report an empty folder as they do a closed dialog.
  if (input.webkitdirectory) input.addEventListener("cancel", () => busy || tell(failure, "No files were chosen. If you chose a folder, it is empty."));
  if (input.files.length) take(); // on a slow connection, files can be chosen before this script has arrived
}
addEventListener("dragover", (event) => {
  event.preventDefault();
  drop.classList.add("over");
});
addEventListener("dragleave", () => drop.classList.remove("over"));
addEventListener("drop", async (event) => {
  event.preventDefault();
  drop.classList.remove("over");
  start(await droppedFiles(event.dataTransfer));
});
guardLeaving(() => busy);
