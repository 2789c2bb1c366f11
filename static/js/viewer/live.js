// A recording that is still arriving: its end moves, and the viewer can follow it.

import { keepAsking } from "../api.js";
import { tell } from "../page.js";
import { lasting } from "../time.js";

const EVERY_MS = 1000;
const [MARKS_EVERY, STRIP_EVERY] = [3, 15]; // times that it has grown

export class Live {
  following = false;
  #growths = 0;
  #silences = 0;

  constructor(viewer, button) {
    Object.assign(this, { viewer, button, id: Number(button.dataset.recording) });
    button.addEventListener("click", () => this.follow(!this.following));
    viewer.keys.add("End", "Follow the live EEG, or stop following", { End: () => button.click() }, false);
    // Nobody can measure traces that move.
    viewer.canvas.addEventListener("pointerdown", () => this.follow(false));
    const asked = new URLSearchParams(location.search).get("follow") === "1";
    viewer.root.addEventListener("opened", () => {
      this.follow(asked);
      keepAsking(`recordings/${this.id}/live/`, EVERY_MS, (edge, error) => this.#hear(edge, error));
    }, { once: true });
  }

  async follow(following) {
    if (following === this.following) return;
    if (following && !this.viewer.stay?.file(this.id)) await this.viewer.visit(this.id, 0);
    this.following = following;
    this.button.setAttribute("aria-pressed", following);
    await this.viewer.refresh();
  }

  /** Returns false once there is no more to hear. */
  async #hear(edge, error) {
    const { viewer } = this;
    const silence = edge?.silent_s && `No EEG has come for ${lasting(edge.silent_s)}.`;
    const trouble = error ? `This is not live. ${error.message}` : edge.live ? silence : "The recording has ended.";
    tell(viewer.root.querySelector(".stalled"), trouble);
    if (!edge || !viewer.stay?.file(this.id)) return true;
    const { live } = edge;
    viewer.stay.growing = live;
    if (viewer.stay.grow(this.id, edge.segments) || !live) {
      viewer.root.dispatchEvent(new Event("grown"));
      const growths = ++this.#growths;
      await viewer.refresh({ marks: !live || growths % MARKS_EVERY === 0, strip: !live || growths % STRIP_EVERY === 0 });
    } else if (silence && ++this.#silences % MARKS_EVERY === 0) {
      // A silent bed's seizure stops going on, though nothing grows.
      await viewer.refresh({ marks: true, strip: this.#silences % STRIP_EVERY === 0 });
    }
    if (!live) await this.follow(false);
    this.button.disabled = !live;
    return live;
  }
}
