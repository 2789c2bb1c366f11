// Draws the charts that the numerical library describes as plain values.

import { headMap } from "./head.js";
import { axis, plain, plot } from "./plot.js";

const DASHES = ["solid", "dash", "dot", "dashdot"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "x", "cross"];
const safe = (values) => values.map((value) => (typeof value === "string" ? plain(value) : value));

function band({ name, x, low, high }, color) {
  const outline = { x: safe([...x, ...x.toReversed()]), y: [...high, ...low.toReversed()], mode: "lines", line: { width: 0 } };
  return { ...outline, fill: "toself", fillcolor: color, opacity: 0.13, legendgroup: plain(name), showlegend: false, hoverinfo: "skip" };
}

function seriesTraces(chart, colours) {
  const palette = [colours.accent, colours.alarm, colours.good, colours.warning, colours.quiet, colours.ink];
  const banded = (series) => chart.kind === "line" && series.low.length > 1;
  const bands = chart.series.flatMap((series, i) => (banded(series) ? [band(series, palette[i % palette.length])] : []));
  return bands.concat(chart.series.map((series, i) => {
    const color = palette[i % palette.length];
    const common = { name: plain(series.name), x: safe(series.x), y: safe(series.y), marker: { color }, ...(banded(series) && { legendgroup: plain(series.name) }) };
    if (series.low.length && !banded(series)) {
      const [array, arrayminus] = [series.high.map((high, j) => high - series.y[j]), series.low.map((low, j) => series.y[j] - low)];
      common.error_y = { array, arrayminus, thickness: 1, width: 2, color: chart.kind === "bar" ? colours.ink : color };
    }
    if (chart.kind === "bar") return { ...common, type: "bar" };
    if (chart.kind === "box") return { ...common, type: "box", boxpoints: false, line: { width: 1 } };
    const dense = series.x.length > 30;
    return {
      ...common,
      mode: chart.kind === "scatter" ? "markers" : dense ? "lines" : "lines+markers",
      line: { color, width: series.x.length > 400 ? 1 : 2, dash: series.x.length > 400 ? "solid" : DASHES[i % DASHES.length] },
      marker: { color, size: chart.kind === "scatter" ? 10 : 6, symbol: SYMBOLS[i % SYMBOLS.length] },
    };
  }));
}

/** The text goes on the side that has more room. */
function markerLayout({ markers = [] }, xs, colours) {
  const middle = (Math.min(...xs.slice(0, 1000)) + Math.max(...xs.slice(0, 1000))) / 2;
  return {
    shapes: markers.map(({ x }) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: colours.quiet, width: 1, dash: "dash" } })),
    annotations: markers.map(({ x, text }) => ({ x, yref: "paper", y: 0, yanchor: "bottom", xanchor: x > middle ? "right" : "left", text: plain(text), showarrow: false })),
  };
}

function heatmap(chart, colours) {
  return [{
    type: "heatmap", x: safe(chart.columns), y: safe(chart.rows), z: chart.cells,
    colorscale: [[0, colours.surface], [1, colours.accent]],
    colorbar: { title: { text: plain(chart.value_label), side: "right" }, thickness: 12, outlinewidth: 0 },
    texttemplate: chart.rows.length * chart.columns.length <= 250 ? "%{z:.2~f}" : "",
    hoverongaps: false,
  }];
}

function table(element, chart) {
  const grid = element.appendChild(document.createElement("table"));
  const shown = (value) => (typeof value === "number" ? String(Number(value.toPrecision(Math.abs(value) >= 1000 ? 6 : 3))) : (value ?? "–"));
  const head = grid.createTHead().insertRow();
  for (const name of chart.columns) head.appendChild(document.createElement("th")).textContent = name;
  const body = grid.createTBody();
  for (const cells of chart.cells) {
    const row = body.insertRow();
    for (const value of cells) row.insertCell().textContent = shown(value);
  }
  Object.assign(element, { className: "scrolls tall", tabIndex: 0 });
  grid.className = "matrix wide";
}

/** Plotly would spread a lone count both ways, into negatives and fractions. */
function loneValueAxis({ kind, log_x: log }, xs) {
  if (log || !["line", "scatter"].includes(kind) || !xs.length || !xs.every((x) => typeof x === "number" && x >= 0)) return {};
  const most = xs.reduce((a, b) => Math.max(a, b));
  if (!xs.every((x) => x === most)) return {};
  const end = 2 * most || 1;
  return { range: [-0.04 * end, end], ...(Number.isInteger(most) && end <= 6 && { dtick: 1 }) };
}

export function drawChart(element, chart, colours) {
  if (chart.kind === "table") return table(element, chart);
  if (chart.kind === "head") return headMap(element, chart, colours);
  const isMap = chart.kind === "heatmap";
  const named = (values) => (values.some((value) => typeof value === "string") ? "category" : "-");
  const signed = isMap || chart.series.some((series) => series.y.some((value) => value < 0));
  const xs = isMap ? chart.columns : chart.series.flatMap((series) => series.x);
  return plot(element, isMap ? heatmap(chart, colours) : seriesTraces(chart, colours), {
    height: isMap || chart.series.length > 9 ? 440 : 340,
    margin: { l: 56, r: 12, t: 12, b: 44 },
    boxmode: chart.series.some((series) => new Set(series.x).size > 1) && chart.series.length > 1 ? "group" : "overlay",
    showlegend: chart.series.length > 1,
    ...markerLayout(chart, xs, colours),
    xaxis: axis(colours, { title: { text: plain(chart.x_label) }, type: chart.log_x ? "log" : named(xs), ...loneValueAxis(chart, xs) }),
    yaxis: axis(colours, { title: { text: plain(chart.y_label) }, type: isMap ? named(chart.rows) : "-", rangemode: chart.y_from_zero ? "tozero" : signed ? "normal" : "nonnegative" }),
  }, colours);
}
