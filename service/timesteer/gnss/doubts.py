"""What to tell of tracks that are missing, or cannot be trusted."""

from collections.abc import Sequence

from timesteer.gnss.recording import Recording
from timesteer.gnss.schedule import Period, periods_touching
from timesteer.gnss.signals import SIGNALS, Signal
from timesteer.gnss.tracking import Made, Station, make_tracks

_CRYSTAL_NS_PER_S = 1.0
_RUNS_FREE = (
    "its clock runs free, and is not UTC(lab). Feed it UTC(lab)'s 10 MHz and 1 PPS, or have a "
    "counter measure its pulse"
)


def clock_faults(tracks: Sequence[Made]) -> dict[Period, str]:
    """Of a receiver that should be fed by UTC(lab): when, and why, it cannot have been."""
    by_period: dict[Period, list[Made]] = {}
    for each in tracks:
        by_period.setdefault(each.period, []).append(each)
    faults = {}
    for period, own in by_period.items():
        if sorted(abs(each.drift_ns_per_s) for each in own)[len(own) // 2] > _CRYSTAL_NS_PER_S:
            faults[period] = _RUNS_FREE
        elif ms := own[0].milliseconds:
            faults[period] = f"its clock is {ms:+} ms from UTC(lab). Synchronise it to the 1 PPS"
    return faults


def stand_in(signal: Signal, station: Station) -> str | None:
    """Whoever has given the delay of C1 knows of it."""
    if signal == SIGNALS[signal.name] or "C1" in station.internal_delay_ns:
        return None
    return "it has no P1. C1 stands in, with its own delay and each satellite's bias of a few ns"


def empty_periods(
    recording: Recording,
    periods: Sequence[Period],
    tracks: Sequence[Made],
    signal: Signal,
    station: Station,
) -> tuple[float, str]:
    """The share that has no track, of the periods from the first to the last of these; and why.

    One that reaches beyond the recording does not count.
    """
    first, last = min(recording.epochs), max(recording.epochs)
    between = periods_touching(periods[0].slots[0], periods[-1].slots[-1], recording.leap_s)
    due = [each for each in between if first <= each.slots[0] and each.slots[-1] <= last]
    if not (empty := sorted(set(due) - {each.period for each in tracks})):
        return 0.0, ""
    why = make_tracks(recording, empty, signal, station).why_none(signal)
    return len(empty) / len(due), (
        f"{len(empty)} of {len(due)} periods give no {signal.name} track, from {empty[0].text} on: "
        f"{why}"
    )
