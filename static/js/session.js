// Tells the server that someone is at work, and covers the page once their session has ended.

import { get, inBackground, pause, session } from "./api.js";
import { askToSignIn, stopAsking } from "./sign_in_dialog.js";
import { say } from "./ward/rows.js";

const [REPORT_MS, WARNING_MS, RECHECK_MS] = [30_000, 60_000, 3000];
const bar = document.querySelector("#idle");
// The ward is never covered. It goes on when idle, and says by itself if it cannot.
const onWard = document.body.classList.contains("ward");
const idleMs = 1000 * Number(document.querySelector('meta[name="idle-sign-out-s"]').content) || Infinity;
const [reportMs, warningMs] = [Math.min(REPORT_MS, idleMs / 10), Math.min(WARNING_MS, idleMs / 3)];
let touched = false;
let askedAt = Date.now();
// A ward that was loaded while locked has no time left, so it asks.
let endsAt = onWard ? 0 : askedAt + idleMs;

function show({ user, idle_in_s: leftS }) {
  const ours = user === session.user;
  endsAt = ours ? Date.now() + 1000 * (leftS ?? Infinity) : 0;
  const leftMs = endsAt - Date.now();
  if (leftMs > 0) {
    stopAsking();
    session.dispatchEvent(new Event("resumed"));
  } else if (!onWard || !ours) {
    askToSignIn({ cover: !onWard }, check);
  }
  const locked = onWard && ours && leftMs <= 0 && "This screen is locked. Alarms still show and sound; anything else asks for a password.";
  const ending = !onWard && leftMs > 0 && leftMs < warningMs && "You will soon be signed out. Press a key or click to stay.";
  say(bar, locked || ending);
}

async function check() {
  const { signal, headers } = inBackground();
  const options = touched ? { signal } : { signal, headers };
  [touched, askedAt] = [false, Date.now()];
  await get("session/", {}, options).then(show, () => {});
}

// Paging through EEG that is loaded already, or writing a note, sends no request of its own.
for (const type of ["keydown", "pointerdown", "wheel"]) {
  addEventListener(type, () => (touched = true), { capture: true, passive: true });
}
session.addEventListener("refused", ({ detail: { background } }) => {
  endsAt = 0;
  if (!background) askToSignIn({ cover: !onWard }, check);
});

for (;;) {
  await pause(1000);
  const sinceMs = Date.now() - askedAt;
  const ending = endsAt - Date.now() < warningMs;
  if (ending ? touched || sinceMs > RECHECK_MS : touched && sinceMs > reportMs) await check();
}
