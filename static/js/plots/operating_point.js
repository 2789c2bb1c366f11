// Held-out sensitivity against false alarms, with a point that the reader moves along it.

import { axis, plot } from "./plot.js";

const USABLE_FP_H = 0.15;
const percent = (share) => (share === null ? "–" : `${Math.round(100 * share)}%`);

export async function operatingPoint(root, { points: all, hasRate, predicts, used }, colours) {
  const points = all.filter(({ point }) => point > 0).sort((a, b) => a.point - b.point);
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
    { name: "In use", x: [x(used)], y: [y(used)], hoverinfo: "skip", mode: "markers", marker: { symbol: "diamond", size: 11, color: colours.ink } },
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
    const point = points[index];
    slider.value = index;
    status.textContent = `At ${Number(point.point.toPrecision(3))}: ${describe(point)}.`;
    root.querySelector("[name=operating_point]")?.setAttribute("value", point.point);
    Plotly.restyle(area, { x: [[x(point)]], y: [[y(point)]] }, 2);
  }
  Object.assign(slider, { min: 0, max: points.length - 1 });
  slider.addEventListener("input", () => choose(Number(slider.value)));
  area.on("plotly_click", ({ points: [clicked] }) => clicked.curveNumber === 0 && choose(clicked.pointIndex));
  const distances = points.map(({ point }) => Math.abs(point - used.points[0]));
  choose(Math.max(0, distances.indexOf(Math.min(...distances))));
}
