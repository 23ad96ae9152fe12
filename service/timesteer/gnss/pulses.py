"""Tying a free receiver to UTC(lab), by a counter that UTC(lab) starts and its pulse stops."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from timesteer.gnss.messages import Pulse
from timesteer.metrology.arrays import Floats
from timesteer.units import NS_PER_SECOND

LONGEST_INTERVAL_S = 60  # between the counter's readings
_SHIFTS_S, _FEWEST_TO_SHIFT, _CLEARLY_QUIETER = (-1, 1, -2, 2), 12, 0.6
_NEIGHBOURS, _GLITCH_NS, _FARTHEST_NS = 2, 200.0, 5e5


class TieError(ValueError):
    pass


def lab_minus_gps_ns(
    readings: Sequence[tuple[int, float]], pulses: Mapping[int, Pulse], seconds: Sequence[int]
) -> Floats:
    """At these seconds, as the receiver reckons GPS time. NaN where no reading is near.

    A reading is a second and an interval in ns. A counter does not know the time, so that second
    may be a little off. The sawtooth tells: it cancels only against the right pulse.
    """
    if not readings:
        raise TieError("the counter has no reading of its pulse")
    if len(readings) > 2 * _NEIGHBOURS and len({ns for _, ns in readings}) == 1:
        raise TieError("the counter repeats one reading of its pulse")
    at, values = _best(readings, pulses)
    swapped = _best([(second, -ns) for second, ns in readings], pulses)[1]
    if _roughness(swapped) < _CLEARLY_QUIETER * _roughness(values):
        raise TieError(
            "its sawtooth cancels only with the opposite sign. Check which of the counter's "
            "inputs has UTC(lab), and the channel's sign"
        )
    if not len(at):
        raise TieError("the receiver says that its pulse is not locked, or says nothing of it")
    near = sliding_window_view(np.pad(values, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    sound = np.abs(values - np.median(near, axis=1)) < _GLITCH_NS
    if not sound.any():
        raise TieError("the counter's readings of its pulse scatter by microseconds")
    at, values, wanted = at[sound], values[sound], np.array(seconds, dtype=float)
    if abs(offset_ns := float(np.median(values))) > _FARTHEST_NS:
        raise TieError(
            f"its pulse is {offset_ns / 1e6:.0f} ms from UTC(lab): is it the wrong edge?"
        )
    gaps_s = np.abs(wanted[:, None] - at).min(axis=1)
    return np.where(gaps_s <= LONGEST_INTERVAL_S, np.interp(wanted, at, values), np.nan)


def _best(
    readings: Sequence[tuple[int, float]], pulses: Mapping[int, Pulse]
) -> tuple[Floats, Floats]:
    best = _corrected(readings, pulses, 0)
    limit = _CLEARLY_QUIETER * _roughness(best[1])
    for shift in _SHIFTS_S:
        other = _corrected(readings, pulses, shift)
        if (roughness := _roughness(other[1])) < limit and (limit < np.inf or not len(best[0])):
            best, limit = other, roughness
    return best


def _corrected(
    readings: Sequence[tuple[int, float]], pulses: Mapping[int, Pulse], shift_s: int
) -> tuple[Floats, Floats]:
    found = {
        second + shift_s: interval_ns + (pulse.early_ns or 0.0)
        for second, interval_ns in readings
        if (pulse := pulses.get(second + shift_s)) and pulse.locked
    }
    at, values = np.array(sorted(found.items()), dtype=float).reshape(-1, 2).T
    return at, (values + NS_PER_SECOND / 2) % NS_PER_SECOND - NS_PER_SECOND / 2


def _roughness(values: Floats) -> float:
    """A sawtooth that is taken from the wrong second leaves little but a jump at each tooth."""
    if len(values) < _FEWEST_TO_SHIFT:
        return np.inf
    changes = np.diff(values)
    return float(np.abs(changes - np.median(changes)).clip(max=_GLITCH_NS / 10).mean())
