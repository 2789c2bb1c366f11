// Lists that change in place, so that neither the focus nor a click is lost to an update.

/** Make `list` hold a copy of `template` for each item, in order, and `fill` each. */
export function showRows(list, template, items, keyOf, fill) {
  const keys = new Set(items.map((item) => String(keyOf(item))));
  const rows = new Map();
  for (const row of [...list.children]) keys.has(row.dataset.key) ? rows.set(row.dataset.key, row) : row.remove();
  items.forEach((item, place) => {
    const key = String(keyOf(item));
    const row = rows.get(key) ?? template.content.firstElementChild.cloneNode(true);
    row.dataset.key = key;
    fill(row, item);
    if (list.children[place] !== row) list.insertBefore(row, list.children[place] ?? null);
  });
}

/** Like `tell`, but silent when nothing changes, since screen readers hear every change. */
export function say(element, text) {
  if (element.textContent !== (text || "")) element.textContent = text || "";
  element.hidden = !text;
}

export const part = (row, name) => row.querySelector(`[data-part=${name}]`);

export function sayParts(row, texts) {
  for (const [name, text] of Object.entries(texts)) say(part(row, name), text);
}

/** Null takes the attribute away. */
export function setAttribute(element, name, value) {
  if (value === null || value === undefined) element.removeAttribute(name);
  else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}
