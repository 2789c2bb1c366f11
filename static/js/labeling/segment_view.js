// One queued segment in the viewer, with what labeling and adjudication both need.

import { guardNote, leaveOnEnter, singleClicksOnly, tell } from "../page.js";
import { Viewer } from "../viewer/viewer.js";
import { Following } from "./following.js";

const LEAST_GAP_MS = 250; // a quicker second answer is a bounce: nobody has seen that segment
const find = (selector) => document.querySelector(selector);

export class SegmentView {
  #segment = null;
  #shownAt = 0;
  #answeredAt = -Infinity;
  #allowing;
  #surroundings;

  /** `onAnswer(label, text)` gets what the API takes. `ignored` are sources of marks to hide. */
  constructor(subject, onAnswer, ignored = []) {
    this.buttons = subject.querySelectorAll("[data-answer]");
    this.viewer = new Viewer(find(".viewer"), { withAlarms: false, ignored });
    this.following = find(".following") && new Following(find(".following"), this.viewer, find("#question"));
    if (this.following) this.viewer.settings.suggest("trend", "none"); // its strip takes that room
    const note = find("#note");

    for (const button of this.buttons) {
      button.addEventListener("click", () => {
        const { onset, offset } = this.viewer.focus;
        const seconds = (performance.now() - this.#shownAt) / 1000;
        const label = { answer: button.dataset.answer, onset_s: onset, offset_s: offset, note: note.value, seconds, ...this.following?.found() };
        // Whoever marks an onset and presses S means that seizure, and not one in the window.
        if (label.answer === "seizure" && typeof label.seizure_s === "number") return subject.querySelector("[data-answer=preictal]").click();
        note.value = "";
        this.#answeredAt = performance.now();
        this.#allow(false);
        onAnswer(label, this.inWords(label.answer));
      });
    }
    this.viewer.keys.addButtons(subject);
    this.viewer.keys.add("T", "Write a note; Enter ends it", { t: () => note.focus() });
    leaveOnEnter(note);
    singleClicksOnly(subject);
    for (const control of subject.querySelectorAll("#skip, #undo")) {
      guardNote(note, control, find("#failure"), "A note is saved only with an answer. Press that key again to drop it.");
    }
    // Nobody labels EEG that is not on the screen yet.
    this.viewer.root.addEventListener("opened", async () => {
      const segment = this.#segment;
      await this.#surroundings;
      if (segment === this.#segment) this.#allow(Boolean(segment));
    });
  }

  /** As its button says it. */
  inWords(answer) {
    const button = [...this.buttons].find(({ dataset }) => dataset.answer === answer);
    return button?.firstChild.textContent.trim().toLowerCase() ?? answer;
  }

  #allow(allowed) {
    clearTimeout(this.#allowing);
    const waitMs = this.#answeredAt + LEAST_GAP_MS - performance.now();
    if (allowed && waitMs > 0) this.#allowing = setTimeout(() => this.#allow(true), waitMs);
    else for (const button of this.buttons) button.disabled = !allowed;
  }

  /** `draft` is an earlier answer, whose note, edges and onset come back. */
  show(segment, draft = null) {
    [this.#segment, this.#shownAt] = [segment, performance.now()];
    this.#allow(false);
    for (const element of [this.viewer.root, this.following?.canvas, this.following?.question]) if (element) element.hidden = !segment;
    if (!segment) return;
    const text = this.following ? "The window that is asked about" : "Label this window. For a seizure, drag its edges";
    const focus = { onset: segment.onset_s, offset: segment.offset_s, tone: "accent", text, editable: !this.following };
    this.viewer.settings.widen("page", Math.round(segment.offset_s - segment.onset_s));
    const opened = this.viewer.open(segment.recording, { eventS: this.viewer.framing(segment.onset_s, segment.offset_s), focus });
    if (draft) {
      find("#note").value = draft.note;
      Object.assign(this.viewer.focus, { onset: draft.onset_s, offset: draft.offset_s });
    }
    this.#surroundings = this.following?.show(segment, opened, draft?.seizure_s)
      .catch((error) => tell(find("#failure"), `The hours around the window could not be loaded, so an answer labels the window alone. ${error.message}`));
  }

  /** A failure here only means that the segment is loaded when its turn comes. */
  preload(segment) {
    this.viewer.preload(segment.recording, this.viewer.framing(segment.onset_s, segment.offset_s)).catch(() => {});
    this.following?.load(segment).catch(() => {});
  }
}
