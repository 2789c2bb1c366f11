"""Reads back what the viewer drew. Nothing here asks the viewer's own code."""

import numpy as np

LEFT, RIGHT = 80, 8  # the margins around the page's seconds
TRENDS_RIGHT = 88
PX_PER_MM = 96 / 25.4

# Setting a canvas's width clears it.
NOTE_TEXTS = """
const { fillText } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.fillText = function (text, x, y, ...rest) {
  (this.canvas.texts ??= []).push([text, x, y]);
  fillText.call(this, text, x, y, ...rest);
};
const { get, set } = Object.getOwnPropertyDescriptor(HTMLCanvasElement.prototype, "width");
Object.defineProperty(HTMLCanvasElement.prototype, "width", {
  get, set(width) { this.texts = []; set.call(this, width); },
});
"""

_BLUE_INK = """(canvas, [left, right]) => {
  const [width, height] = [canvas.width - left - right, canvas.height];
  const { data } = canvas.getContext("2d").getImageData(left, 0, width, height);
  return Array.from({ length: width }, (_, x) => {
    let [ink, moment, top, bottom] = [0, 0, null, null];
    for (let y = 0; y < height; y++) {
      const [red, , blue, alpha] = data.subarray(4 * (y * width + x));
      if (blue - red < 45 || alpha < 40) continue;
      [ink, moment, top, bottom] = [ink + alpha, moment + alpha * y, top ?? y, y];
    }
    return [ink ? moment / ink : null, top, bottom];
  });
}"""


def texts(page, canvas=".traces"):
    return [text for text, _, _ in page.locator(canvas).evaluate("canvas => canvas.texts")]


def rows(page):
    """The channels' names from the top down, each with its height on the canvas."""
    written = page.locator(".traces").evaluate("canvas => canvas.texts")
    return {text: y for text, x, y in sorted(written, key=lambda each: each[2]) if x < LEFT}


def names(page):
    return list(rows(page))


def ink(page):
    """For a lone left-sided trace: each pixel column's middle, top and bottom, in pixels above
    the channel's name. NaN where nothing is drawn."""
    (baseline,) = rows(page).values()
    columns = page.locator(".traces").evaluate(_BLUE_INK, [LEFT, RIGHT])
    return baseline - 0.5 - np.array(columns, dtype=float).T


def column_times(columns, start_s, page_s):
    return start_s + (np.arange(len(columns)) + 0.5) * page_s / len(columns)


def x_of(box, share, right=RIGHT):
    return box["x"] + LEFT + share * (box["width"] - LEFT - right)


def drag(page, from_share, to_share, from_channel, to_channel):
    box, heights = page.locator(".traces").bounding_box(), rows(page)
    page.mouse.move(x_of(box, from_share), box["y"] + heights[from_channel])
    page.mouse.down()
    page.mouse.move(x_of(box, to_share), box["y"] + heights[to_channel], steps=3)
    page.mouse.up()
