"""One value of UTC - UTC(lab) for each midnight, from the tracks within twelve hours of it."""

import numpy as np
from sqlalchemy import Connection

from timesteer.daemon.config import CommonViewSection
from timesteer.daemon.context import Context
from timesteer.errors import InputError
from timesteer.instants import instant_of
from timesteer.metrology.averages import phase_at_midnight
from timesteer.metrology.common_view import Track, epoch_medians, track_differences
from timesteer.store import progress, references, tracks
from timesteer.units import NS_PER_DAY

_HALF_DAY_NS = NS_PER_DAY // 2
_LEAST_REACH_DAYS = 0.125  # on each side of midnight
_SIGNAL_OF_VERSION_01 = "L1C"


def reduce_tracks(context: Context, name: str, section: CommonViewSection) -> list[str]:
    """Returns the problems. A day with one is tried again at each run."""
    now_ns, mark_name = context.time.now_ns(), f"common-view {name}"
    receivers = [section.local, section.remote] if section.remote else [section.local]
    setup = [*receivers, section.system, section.signal]
    values, problems = {}, []
    with context.database.read() as connection:
        mark = progress.mark(connection, mark_name)
        if not mark or mark["setup"] != setup:
            mark = {"setup": setup, "track": 0, "days": []}
        days = {*mark["days"], *tracks.days_touched(connection, receivers, mark["track"])}
        for mjd in sorted(day for day in days if instant_of(day) + _HALF_DAY_NS <= now_ns):
            try:
                offset_ns = _at_midnight(connection, section, instant_of(mjd))
            except InputError as error:
                problems.append(f"references.{name}.signal: {error}")
                break
            days.remove(mjd)
            if offset_ns is not None:
                values[instant_of(mjd)] = offset_ns
        reached = {"setup": setup, "track": tracks.last_id(connection), "days": sorted(days)}
    if reached != mark:
        with context.database.write() as connection:
            references.append(connection, name, values, "tracks", now_ns)
            progress.set_mark(connection, mark_name, reached)
    return problems


def _at_midnight(
    connection: Connection, section: CommonViewSection, midnight_ns: int
) -> float | None:
    """Remote minus local, which stands for UTC - UTC(lab) before calibration."""
    local = _one_signal(connection, section, section.local, midnight_ns)
    remote = None
    if section.remote:
        remote = _one_signal(connection, section, section.remote, midnight_ns)
    epochs = epoch_medians(track_differences(local, remote))
    days = np.array([(time_ns - midnight_ns) / NS_PER_DAY for time_ns, _ in epochs])
    if not epochs or days[0] > -_LEAST_REACH_DAYS or days[-1] < _LEAST_REACH_DAYS:
        return None
    average = phase_at_midnight(days, np.array([offset_ns for _, offset_ns in epochs]))
    return -average.value if average else None


def _one_signal(
    connection: Connection, section: CommonViewSection, receiver: str, midnight_ns: int
) -> list[Track]:
    span = midnight_ns - _HALF_DAY_NS, midnight_ns + _HALF_DAY_NS - 1
    by_signal: dict[str, list[Track]] = {}
    for track in tracks.between(connection, receiver, *span):
        if track.satellite.startswith(section.system):
            by_signal.setdefault(track.signal or _SIGNAL_OF_VERSION_01, []).append(track)
    if section.signal:
        return by_signal.get(section.signal, [])
    if len(by_signal) > 1:
        raise InputError(f"{receiver} gives {', '.join(sorted(by_signal))}. Choose one.")
    return next(iter(by_signal.values()), [])
