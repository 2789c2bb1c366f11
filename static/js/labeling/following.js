// The hours around a segment: their amplitude trend and known seizures, with a jump to any moment.

import { get } from "../api.js";
import { colours, onThemeChange } from "../page.js";
import { lasting } from "../time.js";
import { fill, freshContext } from "../viewer/canvas.js";

const [HEIGHT, TOP, BOTTOM, LEFT] = [104, 16, 16, 76];
const [LEAST_UV, MOST_UV] = [10, 1000];

export class Following {
  #loaded = new Map();
  #hour = null;

  constructor(canvas, viewer, question) {
    Object.assign(this, { canvas, viewer, question });
    canvas.addEventListener("click", ({ offsetX }) => {
      const [from, to] = this.#hour?.span_s ?? [];
      this.#jump(from + ((offsetX - LEFT) / (canvas.clientWidth - LEFT)) * (to - from));
    });
    viewer.keys.add(", .", "One minute back and forward in the hours around the window", {
      ",": () => this.#jump(this.#shownS() - 60),
      ".": () => this.#jump(this.#shownS() + 60),
    });
    viewer.root.addEventListener("drawn", () => this.#draw());
    viewer.root.addEventListener("selected", () => this.#draw());
    new ResizeObserver(() => this.#draw()).observe(canvas);
    onThemeChange(() => this.#draw());
  }

  load({ id }) {
    if (!this.#loaded.has(id)) this.#loaded.set(id, get(`windows/${id}/following/`));
    return this.#loaded.get(id).catch((error) => {
      this.#loaded.delete(id);
      throw error;
    });
  }

  async show(segment, opened, seizureS = null) {
    [this.#hour, this.segment] = [null, segment];
    this.#draw();
    const [hour] = await Promise.all([this.load(segment), opened]);
    if (this.segment !== segment) return;
    this.#hour = hour;
    const { selection, frame } = this.viewer;
    if (seizureS !== null && frame) selection.select({ onset: seizureS, offset: seizureS + 1, channels: frame.namesInSight.slice(0, 1) });
    this.#draw();
  }

  /** What an answer says beside its class. The start of the viewer's selection is a seizure's onset. */
  found() {
    const { selection, stay } = this.viewer;
    const marked = selection.span && stay?.id === this.segment.recording;
    return { whole_hour: Boolean(this.#hour), seizure_s: marked ? Math.round(10 * selection.span.onset) / 10 : null };
  }

  #ask(foundS) {
    const clearS = this.#hour.interictal_if_none_s.reduce((sum, [from, to]) => sum + to - from, 0);
    const text = foundS === null
      ? `Is there an unmarked seizure in these hours? Go to the first, drag from its onset (or press B), and press P. If there is none, press I: ${clearS ? `the ${Math.ceil(clearS / 60)} min in green become` : "the window becomes"} interictal.`
      : `P saves a seizure that begins ${lasting(Math.abs(foundS))} ${foundS < 0 ? "before" : "after"} the window, labels the time before it as preictal, and sends it to a clinician. Esc clears the mark.`;
    if (this.question.textContent !== text) this.question.textContent = text;
  }

  /** The middle of the viewer's page, in seconds from the segment. */
  #shownS() {
    const part = this.#hour?.recordings.find(({ recording }) => recording === this.viewer.stay?.id);
    return part?.origin_s + this.viewer.startS + this.viewer.settings.get("page") / 2;
  }

  #jump(timeS) {
    const part = this.#hour?.recordings.find((each) => each.origin_s <= timeS && timeS < each.origin_s + each.duration_s);
    if (part) this.viewer.visit(part.recording, Math.round(timeS - part.origin_s - this.viewer.settings.get("page") / 2));
  }

  #draw() {
    const { context, width } = freshContext(this.canvas, HEIGHT);
    if (!this.#hour) return;
    const [hour, ink, tall] = [this.#hour, colours(), HEIGHT - TOP - BOTTOM];
    const x = (timeS) => LEFT + ((timeS - hour.span_s[0]) / (hour.span_s[1] - hour.span_s[0])) * (width - LEFT);
    const y = (uv) => TOP + tall * (1 - Math.min(1, Math.max(0, Math.log(uv / LEAST_UV) / Math.log(MOST_UV / LEAST_UV))));
    const write = (text, colour, align, ...at) => {
      Object.assign(context, { fillStyle: colour, textAlign: align, font: `11px ${ink.font}`, textBaseline: "middle" });
      context.fillText(text, ...at);
    };
    fill(context, ink.page, 1, LEFT, TOP, width, tall);
    write("Not recorded", ink.quiet, "right", width - 8, TOP + tall / 2);
    for (const part of hour.recordings) {
      const from = Math.max(LEFT, x(part.origin_s));
      fill(context, ink.surface, 1, from, TOP, x(part.origin_s + part.duration_s) - from, tall);
    }
    const { seizure_s: seizureS } = this.found();
    const foundS = seizureS === null ? null : seizureS - this.segment.onset_s;
    const shade = ([from, to], colour, text) => {
      const left = Math.max(LEFT, x(from));
      fill(context, colour, 0.12, left, 0, x(to) - left, TOP + tall);
      if (x(to) - left > 60) write(text, ink.ink, "left", left + 4, 8);
    };
    this.#ask(foundS);
    if (foundS === null) {
      for (const span of hour.interictal_if_none_s) shade(span, ink.good, "Interictal");
    } else {
      shade(hour.preictal_if_seizure_s.map((leadS) => foundS - leadS).reverse(), ink.warning, "Preictal");
      fill(context, ink.seizure, 1, x(foundS) - 1, 0, 2, TOP + tall);
      write("Onset", ink.seizure, "left", x(foundS) + 4, 8);
    }
    for (const uv of [10, 100, 1000]) write(`${uv} µV`, ink.quiet, "right", LEFT - 8, y(uv));
    const stepMin = [10, 20, 30, 60].find((minutes) => x(60 * minutes) - x(0) > 70) ?? 120;
    for (let minute = stepMin * Math.ceil(hour.span_s[0] / 60 / stepMin); x(60 * minute) < width - 30; minute += stepMin) {
      fill(context, minute ? ink.line : ink.accent, 1, x(60 * minute), TOP, minute ? 1 : 2, tall);
      write(minute ? `${minute > 0 ? "+" : "−"}${Math.abs(minute)} min` : "Window", minute ? ink.quiet : ink.accent, "center", x(60 * minute), HEIGHT - 8);
    }
    for (const part of hour.recordings) {
      for (const [side, values] of Object.entries(part.amplitude_uv)) {
        context.beginPath();
        part.time_s.forEach((at, i) => context[at - part.time_s[i - 1] < 1.5 * hour.step_s ? "lineTo" : "moveTo"](x(at), y(values[i])));
        Object.assign(context, { strokeStyle: ink[side] ?? ink.right, lineWidth: 0.8 });
        context.stroke();
      }
      for (const [onset, offset] of part.seizures) {
        fill(context, ink.seizure, 0.35, x(onset), TOP, Math.max(3, x(offset) - x(onset)), tall);
        write("Seizure", ink.seizure, "right", x(onset) - 3, TOP + 8);
      }
    }
    fill(context, ink.alarm, 1, x(this.#shownS()) - 1, TOP + tall - 12, 3, 12);
  }
}
