// Traces against time, on a canvas. Plotly takes longer to load than a year of readings may.
// A trace has x, y, a colour, whether its points are `joined`, and the x after which it `breaks`.
const MARGIN = { top: 26, right: 10, bottom: 40 };
const FONT = "12px system-ui, sans-serif";
const REACH_PX = 30;

class Chart {
  traces = [];
  shaded = []; // spans
  span = null;

  constructor(canvas) {
    this.canvas = canvas;
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  xOf(ms) {
    return this.left + ((ms - this.span[0]) / (this.span[1] - this.span[0])) * (this.right - this.left);
  }

  yOf(value) {
    return this.foot - ((value - this.low) / (this.high - this.low)) * (this.foot - MARGIN.top);
  }

  instantAt(x) {
    return this.span[0] + ((x - this.left) / (this.right - this.left)) * (this.span[1] - this.span[0]);
  }

  nearest(x, y) {
    let [found, least] = [null, REACH_PX];
    for (const trace of this.traces) {
      trace.x.forEach((ms, index) => {
        const place = [this.xOf(ms), this.yOf(trace.y[index])];
        const distance = Math.hypot(place[0] - x, place[1] - y);
        if (distance < least) [found, least] = [{ trace, index, place }, distance];
      });
    }
    return found;
  }

  // `selected` is a span that is being dragged out, and `ringed` the place of a point.
  draw({ selected, ringed } = {}) {
    if (!this.span) return;
    const { clientWidth: width, clientHeight: height } = this.canvas;
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    [this.right, this.foot] = [width - MARGIN.right, height - MARGIN.bottom];
    this.#fitValues();
    this.#drawAxes(pen);
    pen.beginPath();
    pen.rect(this.left - 3, MARGIN.top, this.right - this.left + 6, this.foot - MARGIN.top);
    pen.clip();
    for (const span of this.shaded) this.#shade(pen, span, "rgba(90, 90, 90, 0.22)");
    for (const trace of this.traces) this.#drawTrace(pen, trace);
    if (selected) this.#shade(pen, selected, "rgba(0, 114, 178, 0.2)");
    if (ringed) {
      Object.assign(pen, { strokeStyle: "#1c1c1c", lineWidth: 1.5 }).beginPath();
      pen.arc(...ringed, 6, 0, 2 * Math.PI);
      pen.stroke();
    }
  }

  #fitValues() {
    let [low, high] = [Infinity, -Infinity];
    for (const value of this.traces.flatMap((trace) => trace.y)) {
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
    if (low > high) [low, high] = [0, 0];
    const room = Math.max((high - low) / 20, Math.abs(high) * 1e-13, high - low > 1e-9 ? 0 : 1);
    [this.low, this.high] = [low - room, high + room];
  }

  #drawAxes(pen) {
    Object.assign(pen, { font: FONT, fillStyle: "#444", strokeStyle: "#e4e4e4", textBaseline: "middle" });
    const values = this.traces.length ? numberTicks(this.low, this.high, (this.foot - MARGIN.top) / 40) : [];
    this.left = 10 + Math.max(28, ...values.map(([, text]) => pen.measureText(text).width));
    // A label is nudged to stay within its row, and left out if it would then touch the one before.
    const rowEnds = new Map([MARGIN.top - 13, this.foot + 29].map((y) => [y, 24]));
    const centred = (text, x, y) => {
      const { width } = pen.measureText(text);
      const free = (rowEnds.get(y) ?? -8) + 8;
      const start = Math.min(Math.max(x - width / 2, free), this.right + MARGIN.right - width);
      if (!text || start < free) return;
      pen.fillText(text, start, y);
      rowEnds.set(y, start + width);
    };
    for (const [value, text] of values) {
      pen.fillText(text, this.left - 6 - pen.measureText(text).width, this.yOf(value));
      pen.strokeRect(this.left, Math.round(this.yOf(value)) + 0.5, this.right - this.left, 0);
    }
    const most = Math.max(2, (this.right - this.left) / 78);
    for (const [ms, ...lines] of dateTicks(...this.span, most)) {
      lines.forEach((text, n) => centred(text, this.xOf(ms), this.foot + 14 + 15 * n));
      pen.strokeRect(Math.round(this.xOf(ms)) + 0.5, MARGIN.top, 0, this.foot - MARGIN.top);
    }
    pen.strokeStyle = "#999";
    for (const [mjd, text] of numberTicks(...this.span.map(mjdOf), most * 0.75)) {
      const x = this.xOf((mjd - UNIX_EPOCH_MJD) * DAY_MS);
      centred(text, x, MARGIN.top - 13);
      pen.strokeRect(Math.round(x) + 0.5, MARGIN.top - 4, 0, 4);
    }
    pen.fillText("MJD", 0, MARGIN.top - 13);
    pen.fillText("UTC", 0, this.foot + 29);
    pen.strokeRect(this.left, MARGIN.top + 0.5, this.right - this.left, this.foot - MARGIN.top);
  }

  #shade(pen, span, colour) {
    const [from, to] = span.map((ms) => Math.min(this.right, Math.max(this.left, this.xOf(ms))));
    pen.fillStyle = colour;
    pen.fillRect(from, MARGIN.top, to - from || 1, this.foot - MARGIN.top);
  }

  // Each piece of a line is stroked by itself: one long, dense path is far slower to fill.
  #drawTrace(pen, { x, y, colour, joined, dotted, breaks }) {
    Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.2 });
    pen.globalAlpha = this.traces.length > 1 ? 0.7 : 1;
    const goesOn = (n) => joined && n >= 0 && n + 1 < x.length && !(x[n + 1] > x[n] && breaks.has(x[n]));
    const places = x.map((ms, n) => [this.xOf(ms), this.yOf(y[n])]);
    places.forEach((place, n) => {
      if (goesOn(n)) {
        pen.beginPath();
        pen.moveTo(...place);
        pen.lineTo(...places[n + 1]);
        pen.stroke();
      }
      if (dotted || !goesOn(n) || !goesOn(n - 1)) {
        pen.beginPath();
        pen.arc(...place, x.length < 400 ? 2.5 : 1.5, 0, 2 * Math.PI);
        pen.fill();
      }
    });
    pen.globalAlpha = 1;
  }
}
