// Channels' values on a head seen from above, nose up.

import { plain, plot } from "./plot.js";

// For each row of the 10-10 system: where it meets the midline, and its angle from the nose at the rim.
const ROWS = {
  FP: [1, 18], AF: [0.75, 36], F: [0.5, 54], FC: [0.25, 72], FT: [0.25, 72], C: [0, 90], T: [0, 90],
  CP: [-0.25, 108], TP: [-0.25, 108], P: [-0.5, 126], PO: [-0.75, 144], O: [-1, 162],
};

function electrodeAt(name) {
  const [, row, column] = name.toUpperCase().match(/^([A-Z]+?)(Z|\d+)$/) ?? [];
  if (!(row in ROWS)) return null;
  const [midline, degrees] = ROWS[row];
  if (column === "Z") return [0, midline];
  const outward = Math.abs(midline) === 1 ? 1 : Math.ceil(column / 2) / 4;
  const [rimX, rimY] = [Math.sin((degrees * Math.PI) / 180), Math.cos((degrees * Math.PI) / 180)];
  return [(column % 2 ? -1 : 1) * outward * rimX, midline + outward * (rimY - midline)];
}

/** A bipolar channel lies halfway between its electrodes. */
function channelAt(name) {
  const places = name.split("-").map(electrodeAt);
  return places.includes(null) ? null : [0, 1].map((i) => places.reduce((sum, place) => sum + place[i], 0) / places.length);
}

export function headMap(element, { series: [series], value_label: label }, colours) {
  const placed = series.x.map((name, i) => ({ name, value: series.y[i], at: channelAt(name) })).filter(({ at }) => at);
  if (!placed.length) {
    element.textContent = "These channels have no known place on the scalp.";
    return;
  }
  const line = { color: colours.quiet, width: 1 };
  const hidden = { visible: false, range: [-1.35, 1.35], fixedrange: true };
  return plot(element, [{
    x: placed.map(({ at }) => at[0]),
    y: placed.map(({ at }) => at[1]),
    text: placed.map(({ name }) => plain(name)),
    mode: "markers+text", textposition: "bottom center", textfont: { size: 10 },
    hovertemplate: "%{text}: %{marker.color:.3f}<extra></extra>",
    marker: {
      size: 20, line, color: placed.map(({ value }) => value), colorscale: [[0, colours.surface], [1, colours.accent]],
      colorbar: { title: { text: plain(label), side: "right" }, thickness: 12, outlinewidth: 0 },
    },
  }], {
    height: 380,
    margin: { l: 0, r: 0, t: 0, b: 0 },
    xaxis: hidden,
    yaxis: { ...hidden, scaleanchor: "x" },
    shapes: [
      { type: "circle", x0: -1.15, x1: 1.15, y0: -1.15, y1: 1.15, line, layer: "below" },
      { type: "path", path: "M -0.12 1.14 L 0 1.3 L 0.12 1.14", line },
    ],
  }, colours);
}
