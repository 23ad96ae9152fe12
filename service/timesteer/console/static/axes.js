// Where the ticks of an axis go, and what they say. Instants are milliseconds since 1970.
const DAY_MS = 86400000;
const CLOCK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const STEPS_MS = [100, 200, 500, ...CLOCK_STEPS_S.map((s) => 1000 * s), ...[1, 2, 4, 7, 14].map((d) => d * DAY_MS)];
const STEPS_MONTHS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200];

const mjdOf = (ms) => UNIX_EPOCH_MJD + ms / DAY_MS;
const isoOf = (ms) => new Date(Math.round(ms)).toISOString();
const dateText = (ms) => isoOf(ms).replace("T", " ").replace(/(\.000)?Z/, "");

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

// Each tick is its place, and its lines of text.
function numberTicks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((each) => each * power * most >= (high - low) * 0.999);
  const digits = Math.min(20, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  return multiples(step, low, high).map((at) => [at, at.toFixed(digits)]);
}

function dateTicks(from, to, most) {
  const least = (to - from) / most;
  const step = STEPS_MS.find((each) => each >= least);
  if (step >= DAY_MS) return multiples(step, from, to).map((at) => [at, isoOf(at).slice(0, 10)]);
  if (step) {
    const end = step < 1000 ? 21 : step < 60000 ? 19 : 16;
    return multiples(step, from, to).map((at, n) => {
      const dated = n === 0 || at % DAY_MS === 0;
      return [at, isoOf(at).slice(11, end), dated ? isoOf(at).slice(0, 10) : ""];
    });
  }
  const months = STEPS_MONTHS.find((each) => each * 30 * DAY_MS >= least) ?? STEPS_MONTHS.at(-1);
  const [first, last] = [from, to].map((ms) => 12 * new Date(ms).getUTCFullYear() + new Date(ms).getUTCMonth());
  return multiples(months, first, last)
    .map((month) => Date.UTC(Math.floor(month / 12), month % 12))
    .filter((at) => at >= from)
    .map((at) => [at, isoOf(at).slice(0, months < 12 ? 7 : 4)]);
}
