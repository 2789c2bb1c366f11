// The stay's seizures, alarms and clinical events beside the traces. A click goes there.

import { element, leaveOnEnter } from "../page.js";
import { lasting } from "../time.js";
import { part } from "./types.js";

/** @typedef {import("./types.js").Mark} Mark */

const NARROW_PX = 800;
const MOST_ROWS = 80; // around the page, of however many there are

export class EventList {
  /** @type {Mark[]} */
  #found = [];
  /** @type {unknown[]} What they were found from. */
  #foundFrom = [];
  #first = 0;
  #current = -1;
  /** @type {HTMLElement[]} */
  #rows = [];

  /** @param {import("./types.js").Viewer} viewer */
  constructor(viewer) {
    this.viewer = viewer;
    this.panel = part(viewer.root, ".event-list", HTMLElement);
    this.list = part(this.panel, "ol", HTMLElement);
    this.search = part(this.panel, "input", HTMLInputElement);
    this.toggle = part(viewer.root, "[data-do=events]", HTMLElement);
    if (innerWidth < NARROW_PX) [this.panel.hidden, this.toggle.ariaExpanded] = [true, "false"];
    this.toggle.addEventListener("click", () => this.#open(Boolean(this.panel.hidden)));
    this.search.addEventListener("input", () => this.#update());
    this.search.addEventListener("keydown", ({ key }) => {
      const next = this.#found.find((mark) => mark.onset > viewer.startS + viewer.settings.get("page") / 2) ?? this.#found[0];
      if (key === "Enter" && next) viewer.goToEvent(next.onset);
    });
    leaveOnEnter(this.search);
    // The traces get their frame first.
    viewer.root.addEventListener("drawn", () => requestAnimationFrame(() => setTimeout(() => this.#update())));
    const search = () => {
      this.#open(true);
      this.search.select();
    };
    viewer.keys.add("/", "Search the events; Enter goes to the next, and [ and ] then keep to them", { "/": search });
  }

  /** Those that [ and ] step through. */
  get events() {
    const words = this.panel.hidden ? [] : this.search.value.toLowerCase().split(/\s+/);
    const listed = this.viewer.marks.filter(({ kind, evidence }) => kind !== "reviewed" && !evidence);
    return listed.filter(({ text, waiting }) => words.every((word) => `${text} ${waiting ? "waiting" : ""}`.toLowerCase().includes(word)));
  }

  /** @param {boolean} open */
  #open(open) {
    this.panel.hidden = !open;
    this.toggle.ariaExpanded = String(open);
    this.#update();
  }

  #update() {
    const { marks, startS, settings, stay } = this.viewer;
    if (this.panel.hidden || !stay) return;
    const from = [marks, this.search.value];
    const changed = from.some((each, at) => each !== this.#foundFrom[at]);
    if (changed) [this.#found, this.#foundFrom] = [this.events, from];
    const next = this.#found.findIndex((mark) => mark.onset >= startS);
    const current = next < 0 ? this.#found.length - 1 : next;
    const isNearEdge = current !== this.#current && this.#found.length > MOST_ROWS && Math.abs(current - this.#first - MOST_ROWS / 2) > MOST_ROWS / 3;
    if (changed || isNearEdge) this.#fill(stay, Math.max(0, Math.min(current - MOST_ROWS / 2, this.#found.length - MOST_ROWS)));
    this.#rows.forEach((row, at) => {
      const { onset, offset, kind } = this.#found[this.#first + at];
      row.classList.toggle("here", kind !== "warning" && offset >= startS && onset < startS + settings.get("page"));
    });
    if (changed || current !== this.#current) this.#bringIntoSight(this.#rows[current - this.#first]);
    this.#current = current;
  }

  /** With room for what comes after it. @param {HTMLElement | undefined} row */
  #bringIntoSight(row) {
    const { top, height } = this.list.getBoundingClientRect();
    const belowPx = (row?.getBoundingClientRect().top ?? top) - top;
    if (belowPx < 0 || belowPx > 0.7 * height) this.list.scrollTop += belowPx - height / 3;
  }

  /** @param {import("./stay.js").Stay} stay @param {number} first */
  #fill(stay, first) {
    const shown = this.#found.slice(first, first + MOST_ROWS);
    const items = [];
    let lastDay = "";
    this.#first = first;
    this.#rows = shown.map((mark) => {
      const [time, day = ""] = stay.inWords(mark.onset).split(", ").reverse();
      const row = this.#row(mark, time);
      items.push(...(day === lastDay ? [] : [element("li", { className: "day" }, day)]), row);
      lastDay = day;
      return row;
    });
    const more = (/** @type {string} */ text, /** @type {number} */ at) => element("li", {}, element("button", { onclick: () => this.viewer.goToEvent(this.#found[at].onset) }, text));
    if (first) items.unshift(more(`${first} earlier…`, first - 1));
    if (first + shown.length < this.#found.length) items.push(more(`${this.#found.length - first - shown.length} later…`, first + shown.length));
    this.list.replaceChildren(...(items.length ? items : [element("li", { className: "note" }, this.search.value ? "No event has these words." : "No event yet.")]));
    this.#countSpikes();
  }

  /** @param {Mark} mark @param {string} time */
  #row(mark, time) {
    const length = mark.offset - mark.onset >= 1 ? lasting(mark.offset - mark.onset) : "";
    const button = element("button", {}, element("time", {}, time), element("span", {}, `${mark.text.slice(0, 200)} `, element("span", { className: "quiet tight" }, length)));
    button.style.setProperty("--tone", `var(--${mark.tone})`);
    button.onclick = (/** @type {MouseEvent} */ { detail }) => {
      if (detail) button.blur(); // so that the keys page through the EEG again
      this.viewer.goToEvent(mark.onset);
    };
    const mayJudge = mark.waiting && "mayMark" in this.viewer.root.dataset;
    return element("li", {}, button, ...(mayJudge ? [element("a", { href: `/alarms/${mark.id}/`, ariaLabel: `Review the alarm of ${time}` }, "Review")] : []));
  }

  #countSpikes() {
    const counts = new Map();
    for (const { kind, region } of this.viewer.marks) {
      const name = region || "no region given";
      if (kind === "spike") counts.set(name, (counts.get(name) ?? 0) + 1);
    }
    const said = [...counts].sort((a, b) => b[1] - a[1]).map(([name, count]) => `${name} ${count}`);
    part(this.panel, ".spikes", HTMLElement).textContent = said.length ? `Spikes: ${said.join(", ")}` : "";
  }
}
