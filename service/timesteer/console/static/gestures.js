// What mouse, finger and keys do to a chart. `go` is given each new span, and `point` each place
// that is pointed at, or nothing.
const SHORTEST_MS = 1000;
const LIMITS_MS = [Date.UTC(1955, 0), Date.UTC(2099, 11, 31)]; // within what the API takes
const DRAG_PX = 6;
const ZOOM = 3;
const MOVES = { ArrowLeft: [-0.5, 1], ArrowRight: [0.5, 1], "+": [0, 1 / ZOOM], "=": [0, 1 / ZOOM], "-": [0, ZOOM] };

function allowed([from, to]) {
  const length = Math.min(Math.max(to - from, SHORTEST_MS), LIMITS_MS[1] - LIMITS_MS[0]);
  const start = Math.min(Math.max((from + to - length) / 2, LIMITS_MS[0]), LIMITS_MS[1] - length);
  return [start, start + length];
}

function scaled([from, to], factor, about = (from + to) / 2) {
  return allowed([about + (from - about) * factor, about + (to - about) * factor]);
}

function moved([from, to], ms) {
  return allowed([from + ms, to + ms]);
}

function followGestures(chart, go, point) {
  const { canvas } = chart;
  let drag = null;
  const on = (type, act) => canvas.addEventListener(type, (event) => chart.span && act(event), { passive: false });
  const dragged = (event) => [drag.x, event.offsetX].sort((a, b) => a - b).map((x) => chart.instantAt(x));

  function press(key) {
    if (!chart.span) return;
    const [shift, factor] = MOVES[key];
    go(scaled(moved(chart.span, shift * (chart.span[1] - chart.span[0])), factor));
  }

  on("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    drag = { x: event.offsetX, pans: event.shiftKey, begun: false };
    point([event.offsetX, event.offsetY]);
  });
  on("pointermove", (event) => {
    if (!drag) return point([event.offsetX, event.offsetY]);
    drag.begun ||= Math.abs(event.offsetX - drag.x) > DRAG_PX;
    if (!drag.begun) return;
    if (drag.pans) {
      go(moved(chart.span, chart.instantAt(drag.x) - chart.instantAt(event.offsetX)));
      drag.x = event.offsetX;
    } else {
      point(null);
      chart.draw({ selected: dragged(event) });
    }
  });
  on("pointerup", (event) => {
    if (drag?.begun && !drag.pans) go(allowed(dragged(event)));
    drag = null;
  });
  on("pointercancel", () => {
    drag = null;
    point(null);
  });
  on("pointerleave", (event) => event.pointerType === "mouse" && point(null));
  on("dblclick", () => press("-"));
  on("wheel", (event) => {
    if (!event.ctrlKey) return; // the page scrolls. A touchpad's pinch comes with this key.
    event.preventDefault();
    go(scaled(chart.span, 2 ** Math.max(-1, Math.min(1, event.deltaY / 100)), chart.instantAt(event.offsetX)));
  });
  on("keydown", (event) => {
    if (!(event.key in MOVES) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    press(event.key);
  });
  for (const button of document.querySelectorAll("[data-key]")) {
    button.addEventListener("click", () => press(button.dataset.key));
  }
}
