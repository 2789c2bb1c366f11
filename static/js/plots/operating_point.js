// Held-out sensitivity against false alarms, with a point that the reader moves along it.

import { axis, plot } from "./plot.js";

const USABLE_FP_H = 0.15;
const percent = (share) => (share === null ? "–" : `${Math.round(100 * share)}%`);
const rounded = (point) => Number(point.toPrecision(3));

/** Each fold was tested at a point of its own, so the figures in use need not lie on the curve. */
function describeUsed({ point, points }, figures) {
  const [least, most] = [Math.min(...points), Math.max(...points)].map(rounded);
  const tested = least === most ? `${least}` : `${least} to ${most}`;
  if (point === null) return `As tested, at ${tested}: ${figures}.`;
  const folds = tested === `${rounded(point)}` ? "" : ` These are held out, with each fold at the point that it chose: ${tested}.`;
  return `In use, ${rounded(point)}: ${figures}.${folds}`;
}

export async function operatingPoint(root, { points: all, hasRate, predicts, used }, colours) {
  const points = all.filter(({ point }) => point > 0).sort((a, b) => a.point - b.point);
  const opening = { ...used, point: used.point ?? used.points.toSorted((a, b) => a - b)[used.points.length >> 1] };
  const stops = [...points.filter(({ point }) => point !== used.point), opening].sort((a, b) => a.point - b.point);
  const train = root.querySelector("[name=operating_point]");
  const [area, slider, status] = [".plot", "[type=range]", "[role=status]"].map((part) => root.querySelector(part));
  const x = (point) => (hasRate ? point.fp_per_hour : 1 - point.window_specificity);
  const y = (point) => (hasRate ? point.sensitivity : point.window_sensitivity);
  const describe = (point) => {
    if (!hasRate) return `${percent(point.window_sensitivity)} sensitivity and ${percent(point.window_specificity)} specificity on windows`;
    const warned = predicts ? `, under warning ${percent(point.time_in_warning)} of the time` : "";
    return `${point.caught} of ${point.seizures} seizures, ${point.fp_per_hour.toFixed(2)} FP/h${warned}`;
  };
  const traces = [
    { name: "Every threshold", x: points.map(x), y: points.map(y), text: points.map(describe), hoverinfo: "text", mode: "lines+markers", line: { color: colours.accent }, marker: { size: 5 } },
    { name: used.point === null ? "As tested" : "In use", x: [x(used)], y: [y(used)], hoverinfo: "skip", mode: "markers", marker: { symbol: "diamond", size: 11, color: colours.ink } },
    { name: "Chosen", x: [], y: [], hoverinfo: "skip", mode: "markers", marker: { symbol: "circle-open", size: 18, color: colours.alarm, line: { width: 2 } } },
  ];
  if (hasRate) {
    traces.push({ name: `${USABLE_FP_H} FP/h`, x: [USABLE_FP_H, USABLE_FP_H], y: [0, 1], hoverinfo: "skip", mode: "lines", line: { color: colours.quiet, dash: "dot", width: 1 } });
  }
  await plot(area, traces, {
    height: 280,
    margin: { l: 56, r: 12, t: 12, b: 44 },
    xaxis: axis(colours, { title: { text: hasRate ? "False alarms an hour" : "False positive rate of windows" } }),
    yaxis: axis(colours, { title: { text: "Sensitivity" }, range: [-0.05, 1.08], tickformat: ".0%" }),
  }, colours);

  function choose(index) {
    const point = stops[index];
    const moved = point !== opening;
    slider.value = index;
    status.textContent = moved ? `At ${rounded(point.point)}: ${describe(point)}.` : describeUsed(used, describe(used));
    if (train) {
      train.value = point.point;
      train.form.querySelector("button").disabled = !moved;
    }
    Plotly.restyle(area, { x: [[x(point)]], y: [[y(point)]], visible: moved }, 2);
  }
  Object.assign(slider, { min: 0, max: stops.length - 1 });
  slider.addEventListener("input", () => choose(Number(slider.value)));
  area.on("plotly_click", ({ points: [clicked] }) => clicked.curveNumber === 0 && choose(stops.findIndex(({ point }) => point === points[clicked.pointIndex].point)));
  choose(stops.indexOf(opening));
}
