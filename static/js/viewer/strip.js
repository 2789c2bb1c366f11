// The whole recording in one thin bar, with its marks and the page in view.

import { fill, freshContext } from "./canvas.js";

const HEIGHT = 18;

export function drawStrip(canvas, { recording, marks, startS, settings, colours }) {
  const { context, width } = freshContext(canvas, HEIGHT);
  const across = (onset, offset, least) => [
    (width * onset) / recording.duration_s,
    Math.max(least, (width * (offset - onset)) / recording.duration_s),
  ];
  for (const segment of recording.segments) {
    const [x, length] = across(segment.onset_s, segment.onset_s + segment.duration_s, 1);
    fill(context, colours.line, 0.5, x, 0, length, HEIGHT);
  }
  for (const mark of marks) {
    const [x, length] = across(mark.onset, mark.offset, 2);
    fill(context, colours[mark.tone], 0.85, x, mark.tone === "seizure" ? 3 : 10, length, 5);
  }
  const [x, length] = across(startS, startS + settings.page, 4);
  context.strokeStyle = colours.accent;
  context.lineWidth = 2;
  context.strokeRect(x, 1, length, HEIGHT - 2);
}
