// Times as the ward's clock showed them, whatever zone the browser is in.

const formats = new Map();

/** "2025-01-06 09:00:00", at `seconds` after the ISO time `start`. */
export function clockAt(start, seconds, timeZone) {
  if (!formats.has(timeZone)) {
    formats.set(timeZone, new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" }));
  }
  return formats.get(timeZone).format(Date.parse(start) + Math.round(1000 * seconds));
}

export function elapsed(seconds) {
  const whole = Math.floor(Math.abs(seconds));
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${seconds < 0 ? "−" : ""}${Math.floor(whole / 3600)}:${two((whole / 60) % 60)}:${two(whole % 60)}`;
}

/** "42 s", "5 min 3 s" or "2 h 10 min". */
export function lasting(seconds) {
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  return whole < 3600 ? `${Math.floor(whole / 60)} min ${whole % 60} s` : `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
}
