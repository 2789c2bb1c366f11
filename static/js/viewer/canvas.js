/** Size a canvas to the screen's own pixels, and return a context that draws in CSS pixels. */
export function freshContext(canvas, height) {
  const [width, ratio] = [canvas.clientWidth, devicePixelRatio];
  canvas.style.height = `${height}px`;
  canvas.width = Math.round(width * ratio);
  canvas.height = Math.round(height * ratio);
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  return { context, width };
}

export function fill(context, colour, alpha, ...rectangle) {
  context.globalAlpha = alpha;
  context.fillStyle = colour;
  context.fillRect(...rectangle);
  context.globalAlpha = 1;
}
