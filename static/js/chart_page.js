import { colours, element } from "./page.js";
import { drawChart } from "./plots/charts.js";
import { operatingPoint } from "./plots/operating_point.js";

const dataIn = (holder) => JSON.parse(holder.querySelector("script").textContent);

for (const holder of document.querySelectorAll("[data-charts]")) {
  const suffix = "simulated" in holder.dataset ? " (simulated)" : "";
  // All cards come first, so that each plot is drawn at its final width.
  const cards = dataIn(holder).map((chart) => {
    const wide = chart.kind === "heatmap" || chart.columns.length > 5 || chart.series.length > 9;
    const area = element("div");
    const parts = [element("h2", {}, chart.title + suffix), area, element("p", { className: "note" }, chart.note)];
    holder.append(element("section", { className: `card${wide ? " full" : ""}` }, ...parts));
    return [area, chart];
  });
  for (const [area, chart] of cards) drawChart(area, chart, colours());
}

const operating = document.querySelector("#operating");
if (operating) operatingPoint(operating, dataIn(operating), colours());
