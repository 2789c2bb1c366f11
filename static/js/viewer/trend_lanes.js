// Draws each kind of trend into its lane.

import { fill } from "./canvas.js";

/**
 * @typedef {import("./types.js").Mark} Mark
 * @typedef {(number | null)[]} Values
 * @typedef {object} Trends A pair is left and right.
 * @property {string} state
 * @property {number} column_s
 * @property {number[]} start_s
 * @property {number} top_hz
 * @property {number} db_offset
 * @property {string[]} power_db Base64, a byte for each half hertz of each column.
 * @property {boolean} sided
 * @property {Values[]} least_uv
 * @property {Values[]} most_uv
 * @property {Values[]} rhythmicity
 * @property {Values} asymmetry
 * @property {Values} least_bpm
 * @property {Values} most_bpm
 * @typedef {{ column_s: number, start_s: number[], level: number[], damaged: number[], low?: number, high?: number }} Levels From the score `low` to `high`.
 * @typedef {Levels & { external: (Levels & { id: number, name: string })[] }} Scores
 * @typedef {object} Area
 * @property {CanvasRenderingContext2D} context
 * @property {import("./types.js").Colours} colours
 * @property {number} top
 * @property {number} height
 * @property {number} left
 * @property {number} right
 * @property {(timeS: number) => number} x
 * @property {(x: number) => number} timeAt
 * @property {(text: string, colour: string, x: number, y: number, align: CanvasTextAlign) => void} write
 * @typedef {{ name: string, weight: number, tone?: string, draw: (area: Area) => void }} Lane
 */

const [BURDEN_S, MAX_SEAM_S] = [300, 10];
const SIDES = ["left", "right"];
// Dark blue to yellow, which reads the same with any colour vision.
const HEAT = [[18, 24, 66], [38, 84, 138], [42, 150, 140], [140, 205, 90], [252, 232, 60]];

/** @param {number} share */
function heat(share) {
  const place = Math.min(0.999, Math.max(0, share)) * (HEAT.length - 1);
  const [from, to] = HEAT.slice(Math.floor(place));
  return from.map((value, part) => value + (to[part] - value) * (place % 1));
}

/** Its ends, on the right. A low lane has room for one line alone. @param {Area} area @param {string} low @param {string} high */
function scale({ write, colours, right, top, height }, low, high) {
  if (height < 24) return write(high, colours.quiet, right + 4, top + height / 2, "left");
  write(high, colours.quiet, right + 4, top + 6, "left");
  write(low, colours.quiet, right + 4, top + height - 5, "left");
}

/** A file's last seconds fill no whole window, and are no gap. @param {number[]} starts @param {number} columnS @param {number} column */
const endOf = (starts, columnS, column) => (starts[column + 1] - starts[column] <= Math.min(2 * columnS, columnS + MAX_SEAM_S) ? starts[column + 1] : starts[column] + columnS);

/**
 * A bar in each column, between two shares of the lane's height.
 * @param {Area} area @param {{ start_s: number[], column_s: number }} columns
 * @param {string} colour @param {number} alpha @param {(column: number) => (number | null)[]} shares
 */
function bars({ context, x, left, right, top, height }, { start_s: starts, column_s: columnS }, colour, alpha, shares) {
  const y = (/** @type {number} */ share) => top + height * (1 - Math.min(1, Math.max(0, share)));
  context.beginPath();
  starts.forEach((startS, column) => {
    const [low, high] = shares(column);
    const from = Math.max(left, x(startS));
    const to = Math.min(right, Math.max(from + 1, x(endOf(starts, columnS, column))));
    if (low !== null && high !== null && to > from) context.rect(from, Math.min(y(high), top + height - 1), to - from, Math.max(1, y(low) - y(high)));
  });
  Object.assign(context, { fillStyle: colour, globalAlpha: alpha });
  context.fill();
  context.globalAlpha = 1;
}

/** One colour scale serves both sides, so that they can be compared. @param {Trends} trends @returns {Lane[]} */
export function spectrograms(trends) {
  const sides = trends.power_db.slice(0, trends.sided ? 2 : 1).map((text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)));
  const sorted = Uint8Array.from(sides.flatMap((levels) => [...levels.filter(Boolean)])).sort();
  const at = (/** @type {number} */ share) => (sorted[Math.floor(share * sorted.length)] ?? trends.db_offset) - trends.db_offset;
  const low = 5 * Math.floor(at(0.03) / 5);
  const high = Math.max(low + 20, 5 * Math.ceil(at(0.99) / 5));
  const palette = Array.from({ length: 256 }, (_, level) => [...heat((level - trends.db_offset - low) / (high - low)), level ? 255 : 0]);
  return sides.map((levels, side) => ({
    name: trends.sided ? `Spectrum ${"LR"[side]}` : "Spectrum",
    tone: trends.sided ? SIDES[side] : "quiet",
    weight: trends.sided ? 1 : 2,
    draw(area) {
      const { context, colours, left, right, top, height, write, x } = area;
      const bins = 2 * trends.top_hz;
      const image = new ImageData(Math.max(1, Math.round(right - left)), bins);
      trends.start_s.forEach((startS, column) => {
        const from = Math.max(0, Math.floor(x(startS) - left));
        const to = Math.min(image.width, Math.max(from + 1, Math.ceil(x(endOf(trends.start_s, trends.column_s, column)) - left)));
        for (let bin = 0; bin < bins; bin++) {
          for (let pixel = from; pixel < to; pixel++) image.data.set(palette[levels[column * bins + bin]], 4 * ((bins - 1 - bin) * image.width + pixel));
        }
      });
      const picture = new OffscreenCanvas(image.width, bins);
      picture.getContext("2d")?.putImageData(image, 0, 0);
      context.drawImage(picture, left, top, right - left, height);
      scale(area, "0", `${trends.top_hz} Hz`);
      if (side) return;
      const [tall, barX] = [sides.length * height, right + 38];
      for (let y = 0; y < tall; y++) fill(context, `rgb(${heat(1 - y / tall).join(" ")})`, 1, barX, top + y, 7, 1);
      write(`${high} dB`, colours.quiet, barX + 10, top + 6, "left");
      write(`${low}`.replace("-", "−"), colours.quiet, barX + 10, top + tall - 5, "left");
    },
  }));
}

/** @param {Trends} trends @param {number[]} sides @param {string} name @returns {Lane} */
export function amplitude(trends, sides, name) {
  const share = (/** @type {number | null} */ uv) => (uv === null ? null : Math.log10(Math.max(1, uv)) / 3);
  return {
    name, weight: 1,
    draw(area) {
      for (const uv of [10, 100]) {
        const y = area.top + area.height * (1 - Number(share(uv)));
        fill(area.context, area.colours.line, 1, area.left, Math.round(y), area.right - area.left, 1);
        if (area.height > 50) area.write(`${uv}`, area.colours.quiet, area.right + 4, y, "left");
      }
      for (const side of sides) {
        const colour = area.colours[trends.sided ? SIDES[side] : "quiet"];
        bars(area, trends, colour, sides.length > 1 ? 0.55 : 0.85, (column) => [trends.least_uv, trends.most_uv].map((values) => share(values[side][column])));
      }
      scale(area, "1", "1000 µV");
    },
  };
}

/** Up where the left is larger. @param {Trends} trends @returns {Lane} */
export const asymmetry = (trends) => ({
  name: "Asymmetry", weight: 0.8,
  draw(area) {
    const { asymmetry: values } = trends;
    bars(area, trends, area.colours.left, 0.85, (column) => (Number(values[column]) > 0 ? [0.5, 0.5 + Number(values[column])] : [null, null]));
    bars(area, trends, area.colours.right, 0.7, (column) => (Number(values[column]) < 0 ? [0.5 + Number(values[column]), 0.5] : [null, null]));
    scale(area, "Right 50%", "Left 50%");
    if (values.length && values.every((value) => value === null)) area.write("No channel has a mirror image", area.colours.quiet, area.left + 8, area.top + area.height / 2, "left");
  },
});

/** The left goes up, and the right down. @param {Trends} trends @returns {Lane} */
export const rhythmicity = (trends) => ({
  name: "Rhythmicity", weight: 0.8,
  draw(area) {
    const [left, right] = trends.rhythmicity;
    const middle = trends.sided ? 0.5 : 0;
    bars(area, trends, area.colours[trends.sided ? "left" : "quiet"], 0.85, (column) => [middle, left[column] === null ? null : middle + (1 - middle) * left[column]]);
    bars(area, trends, area.colours.right, 0.7, (column) => [right[column] === null ? null : 0.5 - right[column] / 2, 0.5]);
    scale(area, trends.sided ? "Right 100%" : "0", trends.sided ? "Left 100%" : "100%");
  },
});

/** @param {Trends} trends @returns {Lane} */
export const heartRate = (trends) => ({
  name: "Heart rate", weight: 0.8,
  draw(area) {
    const known = /** @type {number[]} */ ([...trends.least_bpm, ...trends.most_bpm].filter((bpm) => bpm !== null));
    const [low, high] = [Math.min(40, 20 * Math.floor(Math.min(...known) / 20)), Math.max(140, 20 * Math.ceil(Math.max(...known) / 20))];
    bars(area, trends, area.colours.other, 1, (column) => [trends.least_bpm[column], trends.most_bpm[column]].map((bpm) => (bpm === null ? null : (bpm - low) / (high - low))));
    if (known.length) scale(area, `${low}`, `${high} /min`);
    else area.write("No ECG with clear beats", area.colours.quiet, area.left + 8, area.top + area.height / 2, "left");
  },
});

/** @param {Levels | null} scores @returns {Lane} */
export const score = (scores, name = "Score", tone = "accent") => ({
  name, tone, weight: 0.5,
  draw(area) {
    if (scores) bars(area, scores, area.colours[tone], 0.85, (column) => [0, scores.level[column]]);
    const lack = scores?.damaged.length ? "A file of scores is damaged" : scores && !scores.level.length && "Not scored";
    if (lack) area.write(lack, area.colours.alarm, area.left + 8, area.top + area.height / 2, "left");
    const [low, high] = [scores?.low ?? 0, scores?.high ?? 1].map((end) => String(Number(end.toPrecision(3))));
    scale(area, low, high);
  },
});

/** @param {Scores["external"][number]} scores @returns {Lane} */
function externalScore(scores) {
  const lane = score(scores, `External ${scores.id}`, "other");
  return {
    ...lane,
    draw(area) {
      lane.draw(area);
      area.write(`${scores.name}, not validated by us`, area.colours.ink, area.right - 4, area.top + Math.min(6, area.height / 2), "right");
    },
  };
}

/** Ours, and then each external model's. @param {Scores | null} scores */
export const allScores = (scores) => [score(scores), ...(scores?.external ?? []).map(externalScore)];

/** The share of the five minutes before `timeS` that was seizure. @param {Mark[]} seizures In order. @param {number} timeS */
function burdenAt(seizures, timeS) {
  let [seconds, reached] = [0, timeS - BURDEN_S];
  for (const { onset, offset } of seizures) {
    seconds += Math.max(0, Math.min(offset, timeS) - Math.max(onset, reached));
    reached = Math.max(reached, Math.min(offset, timeS));
  }
  return seconds / BURDEN_S;
}

/** Each pixel has its highest, which is at its edge or as a seizure ends. @param {Mark[]} marks @returns {Lane} */
export const burden = (marks) => ({
  name: "Burden", tone: "seizure", weight: 0.5,
  draw(area) {
    const all = marks.filter(({ kind }) => kind === "seizure");
    const columnS = area.timeAt(1) - area.timeAt(0);
    const firstS = area.timeAt(area.left);
    const starts = Array.from({ length: Math.round(area.right - area.left) }, (_, pixel) => firstS + pixel * columnS);
    bars(area, { start_s: starts, column_s: columnS }, area.colours.seizure, 0.85, (column) => {
      const [from, to] = [starts[column], starts[column] + columnS];
      const near = all.filter(({ onset, offset }) => onset < to && offset > from - BURDEN_S);
      const moments = [from, to, ...near.map(({ offset }) => offset).filter((offset) => offset > from && offset < to)];
      return [0, Math.max(...moments.map((timeS) => burdenAt(near, timeS))) || null];
    });
    scale(area, "0", "100% of 5 min");
  },
});

/** Reviewed time, then seizures, then all else. @param {Area} area @param {Mark[]} marks */
export function drawEvents({ context, colours, x, left, right, top }, marks) {
  for (const { kind, tone, onset, offset } of marks) {
    const [y, tall] = kind === "reviewed" ? [0, 3] : tone === "seizure" ? [4, 6] : [11, 5];
    const [from, to] = [Math.max(left, x(onset)), Math.min(right, x(offset))];
    if (to >= from) fill(context, colours[tone], kind === "warning" ? 0.35 : 0.9, from, top + y, Math.max(2, to - from), tall);
  }
}
