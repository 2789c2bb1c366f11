// The ward's tones. The choice is kept in the browser, since it belongs to the room.

import { say } from "./rows.js";

const KEPT_AS = "ward-sound";
// The most pressing first.
const TONES = {
  prolonged: { hz: [988, 988, 988, 1319, 1319], everyMs: 2000 },
  alarm: { hz: [880, 880, 880], everyMs: 4000 },
  warning: { hz: [659, 784], everyMs: 30_000 },
  fault: { hz: [440, 330], everyMs: 30_000 },
};

export class Sound {
  #context = null;
  #last = { kind: null, at: 0 };

  constructor(button) {
    this.button = button;
    this.on = localStorage.getItem(KEPT_AS) === "on";
    button.addEventListener("click", () => this.#toggle());
    // A browser plays nothing until someone has touched the page.
    for (const type of ["click", "keydown"]) addEventListener(type, ({ target }) => target !== button && this.#wake());
    this.#wake();
  }

  /** Call this often with what needs attention. The most pressing sounds at its own pace. */
  ring(kinds) {
    const kind = Object.keys(TONES).find((name) => kinds.includes(name)) ?? null;
    if (kind === this.#last.kind && (!kind || Date.now() - this.#last.at < TONES[kind].everyMs)) return;
    if (kind && (!this.on || this.#blocked)) return;
    this.#last = { kind, at: Date.now() };
    if (kind) this.#play(TONES[kind].hz);
  }

  get #blocked() {
    return this.on && this.#context?.state !== "running";
  }

  #toggle() {
    if (!this.#blocked) this.on = !this.on;
    localStorage.setItem(KEPT_AS, this.on ? "on" : "off");
    this.#wake();
    if (this.on) this.#play([880]);
  }

  #wake() {
    if (this.on) {
      this.#context ??= Object.assign(new AudioContext(), { onstatechange: () => this.#label() });
      this.#context.resume();
    }
    this.#label();
  }

  #label() {
    say(this.button, this.#blocked ? "Click to allow sound" : `Sound is ${this.on ? "on" : "off"}`);
    this.button.classList.toggle("blocked", this.#blocked);
  }

  #play(pitches) {
    const context = this.#context;
    pitches.forEach((frequency, i) => {
      const [tone, volume] = [new OscillatorNode(context, { frequency, type: "triangle" }), new GainNode(context, { gain: 0 })];
      const at = context.currentTime + 0.22 * i;
      volume.gain.setTargetAtTime(0.5, at, 0.005).setTargetAtTime(0, at + 0.14, 0.01);
      tone.connect(volume).connect(context.destination);
      tone.start(at);
      tone.stop(at + 0.2);
    });
  }
}
