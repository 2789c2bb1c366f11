// What all Plotly figures share.

/** Plotly reads a little HTML in labels, so users' text is escaped. */
export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%{", "%\u200b{");

export function axis(colours, options = {}) {
  return { gridcolor: colours.line, linecolor: colours.line, zeroline: false, automargin: true, ...options };
}

/** A point whose `customdata` is an address opens it on a click. */
export async function plot(element, traces, layout, colours) {
  await Plotly.newPlot(
    element,
    traces,
    {
      font: { family: colours.font, size: 12, color: colours.quiet },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      margin: { l: 84, r: 12, t: 8, b: 40 },
      hovermode: "closest",
      legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
      ...layout,
    },
    { responsive: true, displayModeBar: false, showTips: false },
  );
  element.on("plotly_click", ({ points: [point] }) => point.customdata && location.assign(point.customdata));
}
