// The page of raw readings or tracks. Its address says what is shown, and the API is asked the same.
const SETTLE_MS = 120; // after a gesture, before its span is asked for
const SYSTEMS = { G: "GPS", R: "GLONASS", E: "Galileo", C: "BeiDou", J: "QZSS", I: "NavIC", S: "SBAS" };
const [box, slope, ends, notes] = ["chart", "slope", "ends", "notes"].map((id) => document.getElementById(id));
const { source, unit, things } = box.dataset;
const chart = new Chart(box.querySelector("canvas"));
const colours = new Map(); // by a trace's name, so that a zoom keeps them
const hiddenNames = new Set();
let [traces, request, timer] = [[], null, null];

const msOf = (ns) => ns / 1e6;
const asked = () => new URLSearchParams(location.search);
const numberText = (value, digits = 12) => `${Number(value.toPrecision(digits))} ${unit}`.trim();

function changed(query, changes) {
  for (const [name, value] of Object.entries(changes)) value ? query.set(name, value) : query.delete(name);
  return `?${query}`.replaceAll("%3A", ":");
}

function ask(changes) {
  history.pushState(null, "", changed(asked(), changes));
  load();
}

function stopLoading() {
  clearTimeout(timer);
  request?.abort();
}

// What is at hand is drawn at once, and the finer points follow.
function go(span) {
  stopLoading();
  chart.span = span;
  box.ariaBusy = "true";
  point(null);
  const [from, to] = [Math.floor(span[0]), Math.ceil(span[1])].map((ms) => isoOf(ms).replace(".000", ""));
  timer = setTimeout(() => ask({ from, to, span: "" }), SETTLE_MS);
}

async function load({ quietly = false } = {}) {
  stopLoading();
  const { signal } = (request = new AbortController());
  box.ariaBusy = String(!quietly);
  showChoices();
  // Only what is typed from now on outlasts the answer.
  for (const name of quietly ? [] : ["from", "to"]) {
    const field = ends.elements[name];
    field.defaultValue = field.value ||= asked().get(name) ?? "";
  }
  let view = { detail: UNREACHABLE };
  try {
    view = await (await fetch(source + location.search, { signal })).json();
  } catch {
    // The answer stands.
  }
  if (signal.aborted) return;
  if (view.traces) show(view);
  notes.textContent = view.traces ? view.notes.join(" ") : view.detail;
  notes.hidden = !notes.textContent;
  box.ariaBusy = "false";
  // A span that ends now follows the readings, as often as that can change the picture.
  if (!asked().get("to")) {
    timer = setTimeout(() => load({ quietly: true }), Math.max(REFRESH_MS, 1000 * Math.min(view.bucket_s ?? 0, 600)));
  }
}

function showChoices() {
  const query = asked();
  const length = query.get("from") || query.get("to") ? "" : (query.get("span") ?? "day");
  for (const button of document.querySelectorAll("[data-span]")) {
    button.ariaPressed = String(button.dataset.span === length);
  }
  slope.checked = query.get("slope") === "remove";
  document.getElementById("json").href = source + location.search;
  const span = Object.fromEntries(["span", "from", "to"].map((name) => [name, query.get(name)]));
  for (const link of document.querySelectorAll(".plots a")) {
    link.search = changed(new URLSearchParams(link.search), span);
  }
}

function traceOf(given, { line }) {
  const name = `${SYSTEMS[given.system] ?? given.system ?? ""} ${given.signal ?? ""}`.trim();
  const palette = box.dataset.colours.split(" ");
  if (!colours.has(name)) colours.set(name, palette[colours.size % palette.length]);
  const x = given.time_ns.map(msOf);
  const lineAt = (ms) => (line ? line.value + (line.slope_per_day * (ms - msOf(line.time_ns))) / DAY_MS : 0);
  const whole = x.length === given.count;
  return {
    given, name, x,
    y: given.value.map((value, n) => value - lineAt(x[n])),
    colour: colours.get(name),
    joined: !(whole && given.satellite),
    dotted: whole,
    breaks: new Set(given.gaps_ns.map(([from]) => msOf(from))),
  };
}

function show(view) {
  const names = traces.map((trace) => trace.name).join();
  traces = view.traces.map((given) => traceOf(given, view));
  chart.span = [view.from_ns, view.to_ns].map(msOf);
  chart.shaded = view.excluded_ns.map((span) => span.map(msOf));
  if (names !== traces.map((trace) => trace.name).join()) {
    document.getElementById("legend").replaceChildren(...traces.filter((trace) => trace.name).map(legendEntry));
  }
  document.getElementById("summary").textContent = summaryText(view);
  for (const [n, name] of ["from", "to"].entries()) {
    const field = ends.elements[name];
    const typed = field.value !== field.defaultValue;
    field.defaultValue = dateText(chart.span[n]).slice(0, 19);
    if (!typed) field.value = field.defaultValue;
  }
  showTraces();
}

function showTraces() {
  chart.traces = traces.filter((trace) => !hiddenNames.has(trace.name));
  point(null);
}

function legendEntry({ name, colour }) {
  const [label, tick, swatch] = ["label", "input", "span"].map((tag) => document.createElement(tag));
  Object.assign(tick, { type: "checkbox", checked: !hiddenNames.has(name) });
  tick.addEventListener("change", () => {
    tick.checked ? hiddenNames.delete(name) : hiddenNames.add(name);
    showTraces();
  });
  [label.className, swatch.className, swatch.style.background] = ["tick", "swatch", colour];
  label.append(tick, swatch, name);
  return label;
}

function summaryText({ traces: given, bucket_s: bucket, line, excluded_ns: excluded }) {
  const count = given.reduce((sum, trace) => sum + trace.count, 0);
  if (!count) return "";
  const [size, name] = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]].find(([s]) => (bucket ?? 1) % s === 0);
  const counted = `${count.toLocaleString("en")} ${count > 1 ? things : things.slice(0, -1)}`;
  return [
    bucket ? `${counted}, of which the least and the greatest of each ${bucket / size} ${name} are shown.` : `${counted}, all shown.`,
    line ? `A line of ${numberText(line.slope_per_day, 6)}/day is taken out.` : "",
    excluded.length ? "Grey spans are marked as bad." : "",
  ].join(" ").trim();
}

function tipText({ trace: { given, name, x, y }, index }) {
  const [value, elevation] = [given.value[index], given.elevation_deg?.[index]];
  return [
    numberText(value) + (y[index] === value ? "" : `, ${numberText(y[index], 4)} from the line`),
    given.satellite && `${given.satellite[index]}, ${name}, elevation ${elevation === null ? "unknown" : `${elevation}°`}`,
    `${dateText(x[index])} UTC`,
    `MJD ${mjdOf(x[index]).toFixed(6)}`,
  ].filter(Boolean).join("\n");
}

function point(place) {
  const tip = box.querySelector(".tip");
  const found = place && chart.nearest(...place);
  if (place && !found && tip.hidden) return;
  chart.draw({ ringed: found?.place });
  tip.hidden = !found;
  if (!found) return;
  const [x, y] = found.place;
  tip.textContent = tipText(found);
  tip.style.left = `${Math.max(0, Math.min(x + 12, box.clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${y > box.clientHeight / 2 ? y - 12 - tip.offsetHeight : y + 12}px`;
}

followGestures(chart, go, point);
for (const button of document.querySelectorAll("[data-span]")) {
  button.addEventListener("click", () => ask({ span: button.dataset.span, from: "", to: "" }));
}
slope.addEventListener("change", () => ask({ slope: slope.checked ? "remove" : "" }));
ends.addEventListener("submit", (event) => {
  event.preventDefault();
  ask({ ...Object.fromEntries(new FormData(ends)), span: "" });
});
addEventListener("popstate", () => load());
load();
