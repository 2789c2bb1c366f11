// The trends above the traces: which stretch of the stay they span, how tall they are, and what they load.

import { get, inBackground, pause } from "../api.js";
import { clockTicks, stepFor } from "../clock.js";
import { colours as themeColours } from "../page.js";
import { elapsed } from "../time.js";
import { fill, freshContext } from "./canvas.js";
import { LEFT } from "./traces.js";
import * as lanes from "./trend_lanes.js";
import { part } from "./types.js";

/**
 * @typedef {import("./types.js").Span} Span
 * @typedef {import("./stay.js").Stay} Stay
 */

const [RIGHT, EVENTS, AXIS] = [88, 18, 15];
const [LEAST_PX, MOST_SHARE, STEP_PX] = [60, 0.8, 40];
/** @type {lanes.Trends} The lanes keep their places until theirs have come. */
const NO_TRENDS = {
  state: "", column_s: 1, start_s: [], top_hz: 24, db_offset: 0, power_db: ["", ""], sided: true,
  least_uv: [[], []], most_uv: [[], []], rhythmicity: [[], []], asymmetry: [], least_bpm: [], most_bpm: [],
};

export class Trends {
  /** @type {Span} */
  #range = [0, 1];
  /** @type {{ stay: Stay, spanS: number } | null} */
  #rangeOf = null;
  /** @type {lanes.Trends | null} */
  #trends = null;
  /** @type {lanes.Scores | null} */
  #scores = null;
  #trouble = "";
  #turn = 0;
  #widthPx = 0; // asking the canvas for each column is slow
  /** @type {unknown[]} What the canvas was last painted from. */
  #painted = [];
  /** @type {number | null} */
  #draggedPx = null;

  /** @param {import("./types.js").Viewer} viewer @param {number} lanePx The height of a lane that nobody has sized. */
  constructor(viewer, lanePx) {
    this.viewer = viewer;
    this.lanePx = lanePx;
    this.canvas = part(viewer.root, ".strip", HTMLCanvasElement);
    this.cursor = part(viewer.root, ".strip-cursor", HTMLElement);
    this.handle = part(viewer.root, ".strip-handle", HTMLElement);
    this.#bind();
  }

  /** @param {number} timeS */
  #x = (timeS) => LEFT + ((this.#widthPx - LEFT - RIGHT) * (timeS - this.#range[0])) / (this.#range[1] - this.#range[0]);

  /** @param {number} x */
  #timeAt = (x) => this.#range[0] + ((x - LEFT) / (this.#widthPx - LEFT - RIGHT)) * (this.#range[1] - this.#range[0]);

  draw() {
    const { stay, settings, shown, marks } = this.viewer;
    if (!stay || !shown) return;
    const pageS = settings.get("page");
    this.#widthPx = this.canvas.clientWidth;
    this.#follow(stay, Math.max(stay.firstS, Math.min(stay.lastS, shown.startS + pageS / 2)));
    /** @type {import("./types.js").Colours} */
    const colours = themeColours();
    const sizes = [this.#widthPx, this.viewer.root.clientHeight, devicePixelRatio, this.#draggedPx, settings.kept("trendHeights")];
    const from = [this.#range, this.#trends, this.#scores, this.#trouble, marks, stay.lastS, colours.ink, settings.get("trend"), ...sizes];
    if (from.some((each, at) => each !== this.#painted[at])) this.#paint(stay, colours);
    this.#painted = from;
    const [left, right] = [shown.startS, shown.startS + pageS].map((timeS) => Math.max(LEFT, Math.min(this.#widthPx - RIGHT, this.#x(timeS))));
    Object.assign(this.cursor.style, { left: `${left - 1}px`, width: `${Math.max(4, right - left + 2)}px` });
  }

  /** The stretch stays put for as long as the page is in it. @param {Stay} stay @param {number} middleS */
  #follow(stay, middleS) {
    const spanS = 3600 * this.viewer.settings.get("span") || Infinity;
    const [fromS, toS] = this.#range;
    if (this.#rangeOf?.stay === stay && this.#rangeOf.spanS === spanS && fromS <= middleS && middleS <= toS) return;
    // Room for a live recording to grow into.
    const lastS = stay.lastS + (stay.growing ? Math.max(60, Math.min(spanS, stay.lastS - stay.firstS) / 10) : 0);
    const firstS = Math.max(stay.firstS, Math.min(middleS - spanS / 2, lastS - spanS));
    if (this.#rangeOf?.stay !== stay) [this.#trends, this.#scores] = [null, null];
    this.#range = [firstS, Math.min(lastS, firstS + spanS)];
    this.#rangeOf = { stay, spanS };
    this.load();
  }

  /** The traces do not wait for this, and do without it if it fails. */
  async load(unasked = false) {
    const { stay, markOptions, root } = this.viewer;
    const turn = ++this.#turn;
    const [first_s, last_s] = this.#range;
    const columns = Math.max(100, Math.min(2000, Math.round(this.#widthPx - LEFT - RIGHT)));
    /** @param {string} what @param {boolean} quietly */
    const ask = (what, quietly) => get(`recordings/${stay?.id}/stay/${what}/`, { first_s, last_s, columns }, quietly ? inBackground() : {}).catch(() => null);
    if (markOptions.withAlarms) {
      ask("scores", unasked).then((scores) => {
        if (turn === this.#turn) this.#scores = scores;
        this.draw();
      });
    }
    for (let again = unasked; turn === this.#turn; again = true) {
      const trends = await ask("trends", again);
      if (turn !== this.#turn) return;
      const state = trends?.state ?? "failed";
      this.#trends = trends ?? this.#trends;
      this.#trouble = { ready: "", failed: "Some trends could not be computed" }[String(state)] ?? "Some trends are being computed…";
      this.viewer.draw();
      root.dataset.trends = state;
      if (["ready", "failed"].includes(state)) return;
      await pause(2000);
    }
  }

  /** @returns {lanes.Lane[]} */
  #lanes() {
    const { settings, marks, markOptions } = this.viewer;
    const trends = this.#trends ?? NO_TRENDS;
    const hasHeart = trends.most_bpm.some((bpm) => bpm !== null);
    const amplitudes = () => (trends.sided ? [lanes.amplitude(trends, [0], "aEEG L"), lanes.amplitude(trends, [1], "aEEG R")] : [lanes.amplitude(trends, [0], "aEEG")]);
    /** @type {Record<string, () => lanes.Lane[]>} */
    const chosen = {
      spectrogram: () => lanes.spectrograms(trends),
      aeeg: amplitudes,
      asymmetry: () => [{ ...lanes.asymmetry(trends), weight: 2 }],
      rhythmicity: () => [{ ...lanes.rhythmicity(trends), weight: 2 }],
      heart: () => [{ ...lanes.heartRate(trends), weight: 2 }],
      all: () => [...lanes.spectrograms(trends), ...amplitudes(), lanes.asymmetry(trends), lanes.rhythmicity(trends), ...(hasHeart ? [lanes.heartRate(trends)] : [])],
      none: () => [],
    };
    return [...chosen[settings.get("trend")](), ...(markOptions.withAlarms ? lanes.allScores(this.#scores) : []), lanes.burden(marks.filter(({ evidence }) => !evidence))];
  }

  /** @param {number} px */
  #allowed(px) {
    return Math.round(Math.max(LEAST_PX, Math.min(px, MOST_SHARE * this.viewer.root.clientHeight)));
  }

  /** @param {Stay} stay @param {import("./types.js").Colours} colours */
  #paint(stay, colours) {
    const { settings, marks } = this.viewer;
    const shown = this.#lanes();
    const weight = shown.reduce((sum, lane) => sum + lane.weight, 0);
    const height = this.#allowed(this.#draggedPx ?? (Number(settings.kept("trendHeights")?.[settings.get("trend")]) || EVENTS + AXIS + weight * this.lanePx));
    this.handle.ariaValueNow = String(height);
    const { context, width } = freshContext(this.canvas, height);
    /** @type {lanes.Area["write"]} */
    const write = (text, colour, x, y, align) => {
      Object.assign(context, { fillStyle: colour, font: `10px ${colours.font}`, textAlign: align, textBaseline: "middle" });
      context.fillText(text, x, y);
    };
    const area = { context, colours, write, x: this.#x, timeAt: this.#timeAt, left: LEFT, right: width - RIGHT, top: 1, height: EVENTS };
    fill(context, colours.line, 0.6, LEFT, EVENTS, area.right - LEFT, height - EVENTS - AXIS);
    for (const span of stay.recorded) {
      const [from, to] = span.map((timeS) => Math.max(LEFT, Math.min(area.right, this.#x(timeS))));
      if (to > from) fill(context, colours.surface, 1, from, EVENTS, Math.max(1, to - from), height - EVENTS - AXIS);
    }
    write("Events", colours.quiet, LEFT - 6, EVENTS / 2, "right");
    lanes.drawEvents(area, marks.filter(({ evidence }) => !evidence));
    let top = EVENTS;
    for (const lane of shown) {
      const tall = ((height - EVENTS - AXIS) * lane.weight) / weight;
      fill(context, colours.line, 1, LEFT, Math.round(top), area.right - LEFT, 1);
      write(lane.name, colours[lane.tone ?? "quiet"], LEFT - 6, top + tall / 2, "right");
      lane.draw({ ...area, top: Math.round(top) + 1, height: Math.round(top + tall) - Math.round(top) - 1 });
      top += tall;
    }
    if (this.#trouble) {
      fill(context, colours.surface, 0.9, LEFT + 4, EVENTS + 3, 200, 14);
      write(this.#trouble, colours.alarm, LEFT + 8, EVENTS + 10, "left");
    }
    for (const [timeS, text] of this.#ticks(stay, (area.right - LEFT) / 110)) {
      fill(context, colours.quiet, 1, Math.round(this.#x(timeS)), height - AXIS, 1, 3);
      write(text, colours.quiet, this.#x(timeS), height - AXIS / 2 + 2, "center");
    }
  }

  /** @param {Stay} stay @param {number} most @returns {[number, string][]} */
  #ticks({ start, zeroS, zone }, most) {
    const [firstS, lastS] = this.#range;
    if (start) return clockTicks(zeroS + firstS, zeroS + lastS, zone, most).map(({ atS, day, time }) => [atS - zeroS, `${day} ${time}`.trim()]);
    const stepS = stepFor(lastS - firstS, most);
    const first = Math.ceil(firstS / stepS);
    return Array.from({ length: Math.floor(lastS / stepS) - first + 1 }, (_, step) => [(first + step) * stepS, elapsed((first + step) * stepS)]);
  }

  /** @param {number} px */
  #resize(px) {
    const { settings } = this.viewer;
    settings.set("trendHeights", { ...settings.kept("trendHeights"), [settings.get("trend")]: this.#allowed(px) });
  }

  #bind() {
    const { viewer, canvas, handle } = this;
    const { settings, keys } = viewer;
    const timeUnder = (/** @type {MouseEvent} */ { offsetX }) => Math.max(this.#range[0], Math.min(this.#range[1], this.#timeAt(offsetX)));
    canvas.addEventListener("click", (event) => viewer.goTo(Math.round(timeUnder(event) - settings.get("page") / 2)));
    canvas.addEventListener("pointermove", (event) => {
      canvas.title = viewer.stay?.inWords(timeUnder(event)) ?? "";
    });
    handle.addEventListener("pointerdown", (event) => handle.setPointerCapture(event.pointerId));
    handle.addEventListener("pointermove", (event) => {
      if (!handle.hasPointerCapture(event.pointerId)) return;
      this.#draggedPx = event.clientY - canvas.getBoundingClientRect().top;
      this.draw();
    });
    handle.addEventListener("lostpointercapture", () => {
      if (this.#draggedPx !== null) this.#resize(this.#draggedPx);
      this.#draggedPx = null;
      handle.blur();
    });
    const grow = (/** @type {number} */ by) => () => this.#resize(canvas.clientHeight + by * STEP_PX);
    handle.addEventListener("keydown", (event) => {
      if (!["ArrowUp", "ArrowDown"].includes(event.key)) return;
      event.stopPropagation();
      grow(event.key === "ArrowUp" ? -1 : 1)();
    });
    let before = "spectrogram";
    const toggleAll = () => {
      const now = settings.get("trend");
      settings.set("trend", now === "all" ? before : "all");
      before = now === "all" ? before : now;
    };
    keys.add("Q", "All trends, or back", { q: toggleAll }, false);
    keys.add("8, 9", "Lower and taller trends", { 8: grow(-1), 9: grow(1) });
    keys.add("<, >", "Trends of less and of more time", { "<": () => settings.step("span", -1), ">": () => settings.step("span", 1) });
  }
}
