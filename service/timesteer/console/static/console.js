// Keeps the page current, and sends its forms to the API. Forms lie outside the parts that are
// replaced, so typed text stays.
const REFRESH_MS = 10000;
const FOCUSABLE = "a, [tabindex]";
const UNREACHABLE = "The daemon does not answer.";
let refreshes = 0;

function showWhatApplies() {
  for (const form of document.querySelectorAll("[data-needs]:not([data-needs=''])")) {
    const fields = form.querySelector("fieldset");
    const applies = Boolean(document.getElementById(form.dataset.needs));
    const typed = [...fields.querySelectorAll("input:not([type=hidden], [type=checkbox])")].some((each) => each.value);
    fields.hidden = !applies && !typed;
  }
}

function replacePart(old, fresh) {
  if (!fresh || old.isEqualNode(fresh)) return;
  const before = [...old.querySelectorAll(FOCUSABLE)];
  const places = before.map((each) => [each.scrollLeft, each.scrollTop]);
  const focused = before.indexOf(document.activeElement);
  old.replaceWith(fresh);
  const after = fresh.querySelectorAll(FOCUSABLE);
  places.forEach((place, n) => after[n]?.scrollTo(...place));
  after[focused]?.focus({ preventScroll: true });
}

async function refresh() {
  const number = ++refreshes;
  let problem = "";
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(REFRESH_MS) });
    const text = await reply.text();
    if (number !== refreshes) return;
    if (reply.ok) {
      const page = new DOMParser().parseFromString(text, "text/html");
      for (const part of document.querySelectorAll("[data-live]")) {
        replacePart(part, page.getElementById(part.id));
      }
      showWhatApplies();
      drawPlots();
    } else {
      problem = JSON.parse(text).detail;
    }
  } catch {
    problem = UNREACHABLE;
  }
  const warning = document.getElementById("unreachable");
  warning.textContent = problem && `${problem} What you see is out of date.`;
  warning.hidden = !problem;
}

function requestOf(form) {
  const headers = { "X-CSRF-Token": document.querySelector("[name=csrf-token]").content };
  const { file, ...fields } = Object.fromEntries([...new FormData(form)].filter(([, v]) => v !== ""));
  let address = form.getAttribute("action");
  for (const name of Object.keys(fields).filter((each) => each.startsWith(":"))) {
    address = address.replace(name, encodeURIComponent(fields[name]));
    delete fields[name];
  }
  if (file) {
    const query = new URLSearchParams({ ...fields, name: file.name });
    return [`${address}?${query}`, { method: "POST", headers, body: file }];
  }
  headers["Content-Type"] = "application/json";
  return [address, { method: "POST", headers, body: JSON.stringify(fields) }];
}

async function send(event) {
  event.preventDefault();
  const form = event.target;
  const output = form.querySelector("output");
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  let answer = { detail: `${UNREACHABLE} Look at the history before you try again.` };
  try {
    answer = await (await fetch(...requestOf(form))).json();
  } catch {
    // The answer stands.
  }
  form.ariaBusy = "false";
  output.textContent = answer.message ? `✓ ${answer.message}` : `✗ ${answer.detail}`;
  output.className = answer.message ? "" : "bad";
  if (answer.message && form.dataset.then) {
    location.assign(form.dataset.then.replace("{id}", answer.id));
  } else if (document.body.dataset.page !== "login") {
    if (answer.message) form.reset();
    await refresh();
  }
}

// This script is not deferred, so that a form works before the large plotting script has arrived.
document.addEventListener("submit", (event) => event.target.matches("[data-api]") && send(event));
document.addEventListener("readystatechange", showWhatApplies);
document.addEventListener("DOMContentLoaded", () => {
  drawPlots();
  if (document.body.dataset.page !== "login") setInterval(refresh, REFRESH_MS);
});
