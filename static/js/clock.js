// Between moments and the patient's clock. A "wall" time is the clock's reading, counted as if it were UTC.

import { clockAt } from "./time.js";

const [HOUR_S, DAY_S] = [3600, 86_400];
const STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, ...[1, 2, 3, 6, 12, 24, 48, 168, 720, 8760].map((hours) => hours * HOUR_S)];
const DAYS = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", weekday: "short", day: "numeric", month: "short" });

/** @param {number} momentS Since 1970. @param {string} zone */
export const wallOf = (momentS, zone) => Date.parse(`${clockAt("1970-01-01T00:00:00Z", momentS, zone).replace(" ", "T")}Z`) / 1000;

/** Two in an hour that came twice. @param {number} wallS @param {string} zone */
export function momentsOf(wallS, zone) {
  const tried = [...new Set([-DAY_S, DAY_S].map((by) => wallS - (wallOf(wallS + by, zone) - (wallS + by))))];
  const fitting = tried.filter((momentS) => wallOf(momentS, zone) === wallS);
  return fitting.length ? fitting : tried.slice(0, 1);
}

/** "2025-01-06T09:00:00" @param {number} wallS */
export const isoOf = (wallS) => new Date(1000 * wallS).toISOString().slice(0, 19);

/** "Mon 6 Jan", and "Sep" as the server writes it. @param {number} wallS */
export const dayOf = (wallS) => DAYS.format(1000 * wallS).replace(",", "").replace("Sept", "Sep");

/** "Mon 6 Jan, 09:00:00" @param {number} momentS @param {string} zone */
export function inWords(momentS, zone) {
  const wallS = wallOf(momentS, zone);
  return `${dayOf(wallS)}, ${isoOf(wallS).slice(11)}`;
}

/** @param {number} lengthS @param {number} most How many steps there is room for. */
export const stepFor = (lengthS, most) => STEPS_S.find((stepS) => lengthS / stepS <= most) ?? DAY_S * Math.ceil(lengthS / most / DAY_S);

/**
 * Round times of the clock. The first of each day names it.
 * @param {number} firstS @param {number} lastS @param {string} zone @param {number} most
 */
export function clockTicks(firstS, lastS, zone, most) {
  const stepS = stepFor(lastS - firstS, most);
  const aheadS = wallOf(Math.floor(firstS), zone) - Math.floor(firstS);
  const ticks = [];
  let named = "";
  for (let wallS = Math.ceil((firstS + aheadS) / stepS) * stepS; wallS - aheadS <= lastS + HOUR_S * Number(stepS > HOUR_S); wallS += stepS) {
    // Short steps go by true time, so that an hour which came twice has both of its ticks.
    const atS = stepS > HOUR_S ? momentsOf(wallS, zone)[0] : wallS - aheadS;
    const shownS = wallOf(atS, zone);
    if (atS > lastS) break;
    const time = stepS < DAY_S ? isoOf(shownS).slice(11, stepS < 60 ? 19 : 16) : "";
    ticks.push({ atS, time, day: dayOf(shownS) === named ? "" : dayOf(shownS) });
    named = dayOf(shownS);
  }
  return ticks;
}
