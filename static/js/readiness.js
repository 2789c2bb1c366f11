// On every page, for admins: a banner while a part of the installation is down.

import { keepAsking } from "./api.js";
import { say, showRows } from "./ward/rows.js";

/** @typedef {{name: string, state: string, headline: string, detail: string}} Part */

const banner = /** @type {HTMLElement} */ (document.querySelector("#down"));

/** @param {HTMLElement} row @param {Part} part */
function fill(row, { name, headline, detail }) {
  row.dataset.down = name;
  say(row.querySelector("strong"), headline);
  say(row.querySelector("span"), detail);
}

// With no reply it stays as it was, and the badge or the ward says that there is no contact.
keepAsking("readiness/", 5000, (/** @type {{parts: Part[]} | null} */ reply) => {
  if (!reply) return;
  const troubled = reply.parts.filter(({ headline }) => headline);
  showRows(banner, document.querySelector("#down-part"), troubled, (/** @type {Part} */ part) => part.name, fill);
}, { firstMs: 1000 });
