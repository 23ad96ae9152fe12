// Draws the figure, and keeps the page current without losing the reader's zoom.
const REFRESH_MS = 10000;

function draw() {
  const figure = JSON.parse(document.getElementById("figure").textContent);
  const options = { responsive: true, displayModeBar: false, doubleClick: "reset+autosize" };
  Plotly.react("plot", figure.data, figure.layout, options);
}

async function refresh() {
  const warning = document.getElementById("unreachable");
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(REFRESH_MS) });
    if (!reply.ok) throw new Error(reply.statusText);
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    for (const part of document.querySelectorAll("[data-live]")) {
      part.replaceWith(page.getElementById(part.id));
    }
    warning.hidden = true;
    draw();
  } catch {
    warning.hidden = false;
  }
}

draw();
setInterval(refresh, REFRESH_MS);
