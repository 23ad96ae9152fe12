"""A timestamping counter's record: the time of each pulse, which rises by the pulses' period."""

from itertools import pairwise
from statistics import median

import numpy as np

from timesteer.formats.measures import SECOND
from timesteer.formats.shapes import Integers
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.rows import Rows
from timesteer.formats.table.table import Table
from timesteer.units import NS_PER_SECOND

_LEAST_DECIMALS, _LATEST_S = 6, 1e10  # of a second
_SHORTEST_PERIOD_S, _LONGEST_PERIOD_S, _LARGEST_RATE = 1e-4, 1e6, 1e-3


def pulse_period_s(table: Table, wanted: Wanted, tau0_s: float | None) -> float | None:
    """None unless the values are timestamps. No clock's phase gains a second in each second."""
    column, channels, head = wanted.column, table.channels, table.layout.head_rows
    labels = channels.column.sample if channels else [""] * head
    label = next(iter(table.labels or labels), "")
    numbers = [
        n for n, own in zip(column.parsed[:head], labels, strict=False) if n and own == label
    ]
    powers = [how[0] for each in numbers if (how := wanted.conversion(each.measure))]
    if len(numbers) < 3 or len(powers) < len(numbers) or wanted.to != SECOND:
        return None
    if max(each.decimals for each in numbers[:20]) - powers[0] < _LEAST_DECIMALS:
        return None
    seconds = [each.value * 10.0**power for each, power in zip(numbers, powers, strict=True)]
    step_s = median(b - a for a, b in pairwise(seconds))
    slack_s = _LARGEST_RATE * step_s + 4e-16 * min(abs(median(seconds)), _LATEST_S)
    for period_s in (tau0_s, float(f"{step_s:.2g}")):
        if (
            period_s
            and _SHORTEST_PERIOD_S <= period_s <= _LONGEST_PERIOD_S
            and abs(step_s - period_s) <= slack_s
        ):
            return period_s if period_s == tau0_s or period_s >= 0.1 else None
    return None


def as_phases(table: Table, rows: Rows, period_s: float) -> Integers:
    """From whole seconds and fractions to phases. Returns the number of each row's pulse."""
    rows.keep(~np.isnan(rows.values[0]))
    if not len(rows.lines):
        raise table.nothing_usable(rows)
    whole, fraction = rows.values
    whole -= whole[0]
    if (back := np.diff(whole, prepend=0) < 0).any():  # it counts only to 100 s, say, or to a day
        top = np.ptp(whole) + period_s
        turn = next(
            (t for t in (86_400, 2**32) if 0.9 * t < top <= t), 10 ** np.ceil(np.log10(top))
        )
        back &= np.diff(whole, prepend=0) < -turn / 2
        whole += turn * np.cumsum(back)
    steps = np.diff(whole + fraction, prepend=fraction[0]) / period_s
    places = np.cumsum(steps.round().astype(np.int64))
    whole_ns = whole.astype(np.int64) * NS_PER_SECOND - places * round(period_s * NS_PER_SECOND)
    rows.values = [whole_ns / NS_PER_SECOND + (fraction - fraction[0])]
    new = places > np.maximum.accumulate(np.concatenate([[-1], places[:-1]]))
    rows.drop(~new, "its pulse is no later than the one before")
    if missed := int(places[new][-1]) + 1 - len(rows.lines):
        line = rows.lines[np.argmax(np.diff(places[new], prepend=0) > 1)]
        table.doubts.append(
            f"{table.name}:{line}: missed pulses are taken as gaps: {missed:,} in all."
        )
    return places[new]
