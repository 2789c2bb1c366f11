import { colours } from "./page.js";
import { drawChart } from "./plots/charts.js";
import { operatingPoint } from "./plots/operating_point.js";

const dataIn = (element) => JSON.parse(element.querySelector("script").textContent);

for (const holder of document.querySelectorAll("[data-charts]")) {
  const suffix = "simulated" in holder.dataset ? " (simulated)" : "";
  // All cards come first, so that each plot is drawn at its final width.
  const cards = dataIn(holder).map((chart) => {
    const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
    const wide = chart.kind === "heatmap" || chart.columns.length > 5;
    const card = add(holder, "section", { className: `card${wide ? " full" : ""}` });
    add(card, "h2", { textContent: chart.title + suffix });
    const area = add(card, "div");
    if (chart.note) add(card, "p", { className: "note", textContent: chart.note });
    return [area, chart];
  });
  for (const [area, chart] of cards) drawChart(area, chart, colours());
}

const operating = document.querySelector("#operating");
if (operating) operatingPoint(operating, dataIn(operating), colours());
