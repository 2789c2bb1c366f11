// A chart as a file: its picture, or its numbers.

import { element } from "../page.js";

/**
 * @typedef {number | string | null} Value
 * @typedef {{ name: string, x: Value[], y: Value[], low: Value[], high: Value[] }} Series
 * @typedef {{ x_label: string, y_label: string, series: Series[] }} Chart
 */

const [WIDTH_PX, HEIGHT_PX] = [820, 500];
const PAPER = { background: "#ffffff", ink: "#1c2430", line: "#dde2e8" }; // in either theme

/** A spreadsheet must not take text for a formula. @param {Value | undefined} value */
function cell(value) {
  if (typeof value !== "string") return String(value ?? "");
  return `"${value.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;
}

/** @param {Chart} chart @param {boolean} simulated */
function asCsv(chart, simulated) {
  const data = simulated ? "simulated" : "recorded";
  const points = chart.series.flatMap(({ name, x, y, low, high }) => x.map((at, i) => [name, at, y[i], low[i], high[i], data]));
  return [["Series", chart.x_label, chart.y_label, "Low", "High", "Data"], ...points].map((row) => `${row.map(cell).join(",")}\r\n`).join("");
}

/** @param {any} plot as Plotly has drawn it @param {string} title with any markup escaped */
async function asSvg({ data, layout }, title) {
  const printed = {
    ...layout,
    title: { text: title, x: 0.02, y: 0.97 },
    font: { ...layout.font, color: PAPER.ink },
    paper_bgcolor: PAPER.background,
    margin: { l: 64, r: 24, t: 90, b: 52 },
    xaxis: { ...layout.xaxis, gridcolor: PAPER.line },
    yaxis: { ...layout.yaxis, gridcolor: PAPER.line },
  };
  const options = { format: "svg", width: WIDTH_PX, height: HEIGHT_PX, imageDataOnly: true };
  return /** @type {any} */ (window).Plotly.toImage({ data, layout: printed }, options);
}

/**
 * @param {HTMLElement} area in which the chart is drawn
 * @param {Chart} chart
 * @param {{ title: string, escaped: string, simulated: boolean }} about
 */
export function downloadButtons(area, chart, { title, escaped, simulated }) {
  /** @param {string} kind @param {string} type @param {() => string | Promise<string>} content */
  const button = (kind, type, content) => {
    const made = element("button", { type: "button", className: "link", ariaLabel: `Download ${title} as ${kind}` }, kind);
    made.addEventListener("click", async () => {
      const href = URL.createObjectURL(new Blob([await content()], { type }));
      const name = title.toLowerCase().match(/[a-z0-9]+/g)?.join("-") ?? "chart";
      element("a", { href, download: `${name}.${kind.toLowerCase()}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    });
    return made;
  };
  const buttons = [button("SVG", "image/svg+xml", () => asSvg(area, escaped)), button("CSV", "text/csv", () => asCsv(chart, simulated))];
  return element("span", { className: "downloads" }, ...buttons);
}
