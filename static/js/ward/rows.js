// Lists that change in place, so that neither the focus nor a click is lost to an update.

const shownIn = new WeakMap();

/** Make `list` hold a copy of `template` for each item, in order, and `fill` each whose item has changed. */
export function showRows(list, template, items, keyOf, fill) {
  const keys = new Set(items.map((item) => String(keyOf(item))));
  const rows = new Map();
  for (const row of [...list.children]) keys.has(row.dataset.key) ? rows.set(row.dataset.key, row) : row.remove();
  let next = list.firstElementChild;
  for (const item of items) {
    const [key, content] = [String(keyOf(item)), JSON.stringify(item)];
    const row = rows.get(key) ?? template.content.firstElementChild.cloneNode(true);
    if (shownIn.get(row) !== content) {
      shownIn.set(row, content);
      setAttribute(row, "data-key", key);
      fill(row, item);
    }
    if (row === next) next = row.nextElementSibling;
    else list.insertBefore(row, next);
  }
}

/** Like `tell`, but silent when nothing changes, since screen readers hear every change. */
export function say(element, text) {
  if (element.textContent !== (text || "")) element.textContent = text || "";
  if (element.hidden !== !text) element.hidden = !text;
}

const partsOf = new WeakMap();

export function part(row, name) {
  if (!partsOf.has(row)) partsOf.set(row, new Map([...row.querySelectorAll("[data-part]")].map((found) => [found.dataset.part, found])));
  return partsOf.get(row).get(name);
}

export function sayParts(row, texts) {
  for (const [name, text] of Object.entries(texts)) say(part(row, name), text);
}

/** Null takes the attribute away. */
export function setAttribute(element, name, value) {
  if (value === null || value === undefined) element.removeAttribute(name);
  else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}
