// Files from a chooser or a drop, as `{name, file}`. A name holds the folders that the file is in.

const isHidden = (name) => name.split("/").some((part) => part.startsWith("."));
const tidy = (files) => files.sort((a, b) => a.name.localeCompare(b.name));

export const visible = (files) => files.filter(({ name }) => !isHidden(name));

export function whyNothing(files) {
  if (!files.length) return "Nothing was sent: there is no file in what you chose. Is the folder empty?";
  const names = files.slice(0, 5).map(({ name }) => name).join(", ") + (files.length > 5 ? ` and ${files.length - 5} more` : "");
  return `Nothing was sent: there are only hidden files, whose name or folder begins with a dot (${names}).`;
}

export function chosenFiles(input) {
  return tidy([...input.files].map((file) => ({ name: file.webkitRelativePath || file.name, file })));
}

async function filesIn(entry) {
  if (entry.isFile) return [{ name: entry.fullPath.slice(1), file: await new Promise(entry.file.bind(entry)) }];
  const [reader, files] = [entry.createReader(), []];
  // A folder gives its entries a hundred at a time.
  for (let batch; (batch = await new Promise(reader.readEntries.bind(reader))).length; ) {
    for (const inner of batch) files.push(...(await filesIn(inner)));
  }
  return files;
}

export async function droppedFiles(transfer) {
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? filesIn(entry) : [{ name: file.name, file }];
  });
  return tidy((await Promise.all(found)).flat());
}
