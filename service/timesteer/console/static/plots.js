// Draws each figure from the JSON beside it. A redraw keeps the reader's zoom.
const UNIX_EPOCH_MJD = 40587;
const drawn = new Map();

// An axis of MJDs along the top follows the axis of dates.
function followDates(plot) {
  const dates = plot._fullLayout.xaxis;
  const range = dates.range.map((end) => UNIX_EPOCH_MJD + dates.r2l(end) / 86400000);
  if (range.some((end, n) => end !== plot.layout.xaxis2.range?.[n])) {
    Plotly.relayout(plot, { "xaxis2.range": range });
  }
}

async function drawPlot(plot) {
  const text = document.getElementById(`${plot.id}-data`).textContent;
  if (drawn.get(plot) === text) return;
  drawn.set(plot, text);
  const figure = JSON.parse(text);
  plot.hidden = !figure;
  if (!figure) return;
  const dated = figure.layout.xaxis.type === "date";
  const layout = {
    ...figure.layout,
    showlegend: true,
    legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom" },
    margin: { l: 60, r: 10, t: dated ? 45 : 10, b: 50 },
    uirevision: "keep",
  };
  for (const name of ["xaxis", "yaxis"]) layout[name].automargin = true;
  if (dated) {
    layout.xaxis2 = {
      overlaying: "x", side: "top", anchor: "y", type: "linear", title: { text: "MJD" },
      tickmode: "auto", tickformat: "~f", showgrid: false, zeroline: false, fixedrange: true,
    };
    figure.data.push({ x: [null], y: [null], xaxis: "x2", showlegend: false });
  }
  const options = { responsive: true, displayModeBar: false, doubleClick: "reset+autosize" };
  await Plotly.react(plot, figure.data, layout, options);
  if (dated) {
    plot.removeAllListeners("plotly_afterplot");
    plot.on("plotly_afterplot", () => followDates(plot));
    followDates(plot);
  }
}

function drawPlots() {
  if (window.Plotly) document.querySelectorAll("[data-plot]").forEach(drawPlot);
}
