import { colours, element } from "./page.js";
import { drawChart } from "./plots/charts.js";
import { downloadButtons } from "./plots/downloads.js";
import { operatingPoint } from "./plots/operating_point.js";
import { plain } from "./plots/plot.js";

const dataIn = (holder) => JSON.parse(holder.querySelector("script").textContent);

function drawNewCharts() {
  for (const holder of document.querySelectorAll("[data-charts]:not([data-drawn])")) {
    const simulated = "simulated" in holder.dataset;
    holder.dataset.drawn = "";
    // All cards come first, so that each plot is drawn at its final width.
    const cards = JSON.parse(holder.dataset.charts).map((chart) => {
      const wide = chart.kind === "heatmap" || chart.columns.length > 5 || chart.series.length > 9;
      const [area, title] = [element("div"), chart.title + (simulated ? " (simulated)" : "")];
      const downloads = ["line", "scatter", "bar"].includes(chart.kind) ? [downloadButtons(area, chart, { title, escaped: plain(title), simulated })] : [];
      const parts = [...downloads, element("h2", {}, title), area, element("p", { className: "note" }, chart.note)];
      holder.append(element("section", { className: `card${wide ? " full" : ""}` }, ...parts));
      return [area, chart];
    });
    for (const [area, chart] of cards) drawChart(area, chart, colours());
  }
}

drawNewCharts();
document.addEventListener("htmx:afterSettle", drawNewCharts);

const operating = document.querySelector("#operating");
if (operating) operatingPoint(operating, dataIn(operating), colours());
