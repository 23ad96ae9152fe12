"""UTC - UTC(lab) from tracks: a value for each epoch, and one for each midnight.

A day has the tracks within twelve hours of its midnight. Its epochs are kept as they come, and its
value once it is over.
"""

from dataclasses import astuple

from sqlalchemy import Connection

from timesteer.config.sections.references import CommonViewSection
from timesteer.instants import instant_of
from timesteer.laboratory.context import Context
from timesteer.metrology import common_view
from timesteer.metrology.common_view import HALF_DAY_NS, ChoiceError, Epochs
from timesteer.operations.importing.references import report_revision
from timesteer.steering.references import REFINEMENT_NS
from timesteer.store import import_records, progress, references, tracks, view_epochs
from timesteer.store.reference_arrays import Dated, dated

_DAYS_LOOKED_BACK = 3


def reduce_tracks(context: Context, name: str, section: CommonViewSection) -> list[str]:
    """Returns the problems. A day with one is tried again at each run."""
    now_ns, mark_name = context.time.now_ns(), f"common-view {name}"
    receivers = [section.local, section.remote] if section.remote else [section.local]
    setup = [*receivers, *section.selection, *astuple(section.filters), section.all_in_view]
    values: dict[int, tuple[float, float | None]] = {}
    by_day: dict[int, Dated] = {}
    problems = []
    with context.database.read() as connection:
        mark = progress.mark(connection, mark_name)
        if afresh := not mark or mark["setup"] != setup:
            mark = {"setup": setup, "track": 0, "days": [], "epochs": []}
        changed = tracks.days_touched(connection, receivers, mark["track"])
        undo_id = import_records.last_undo_id(connection)
        for record in import_records.undone(connection, mark.get("undo", 0)):
            undone = tracks.days_of(connection, receivers, record)
            changed |= {day + later for day in undone for later in range(_DAYS_LOOKED_BACK + 1)}
        # The days that still lack their value, and their epochs. An earlier release kept none.
        days, stale = changed.union(mark["days"]), changed.union(mark.get("epochs", ()))
        if "epochs" not in mark:
            stale |= tracks.days_touched(connection, receivers, 0)
        over = {day for day in days if instant_of(day) + HALF_DAY_NS <= now_ns}
        for mjd in sorted(over | stale):
            midnight_ns, earlier_ns = instant_of(mjd), _earlier_ns(connection, name, mjd, values)
            try:
                epochs = _epochs(connection, section, midnight_ns, earlier_ns)
            except ChoiceError as error:
                problems.append(f"references.{name}.{error.option}: {error}. Choose by this key.")
                break
            # Remote minus local stands for UTC - UTC(lab), before calibration and link.
            by_day[mjd] = dated(epochs.middle_ns, -epochs.offset_ns)
            if mjd in over and (value := common_view.daily_value(epochs, midnight_ns)):
                values[midnight_ns] = -value.offset_ns, value.sigma_ns
        reached = {
            "setup": setup,
            "track": tracks.last_id(connection),
            "days": sorted(days - (over & by_day.keys())),
            "epochs": sorted(stale - by_day.keys()),
            "undo": undo_id,
        }
    if reached != mark or by_day or afresh:
        with context.database.write() as connection:
            if import_records.last_undo_id(connection) != undo_id:
                return problems  # their tracks may be gone. That undo brings the next run about.
            if afresh:
                view_epochs.forget(connection, name)
            view_epochs.replace(connection, name, by_day)
            before = references.append(connection, name, values, "tracks", now_ns).revised
            if moved := [
                at for at, ns in before.items() if abs(values[at][0] - ns) > REFINEMENT_NS
            ]:
                report_revision(connection, context.stamp(), "a late track", name, moved)
            progress.set_mark(connection, mark_name, reached)
    return problems


def _earlier_ns(
    connection: Connection, name: str, mjd: int, fresh: dict[int, tuple[float, float | None]]
) -> float | None:
    """Local minus remote on the newest of the few days before."""
    days = [instant_of(mjd - back) for back in range(1, _DAYS_LOOKED_BACK + 1)]
    known = references.since(connection, name, days[-1], days[0])
    known |= {day: fresh[day][0] for day in days if day in fresh}
    return -known[max(known)] if known else None


def _epochs(
    connection: Connection, section: CommonViewSection, midnight_ns: int, earlier_ns: float | None
) -> Epochs:
    span = midnight_ns - HALF_DAY_NS, midnight_ns + HALF_DAY_NS - 1
    local = tracks.between(connection, section.local, *span)
    remote = tracks.between(connection, section.remote, *span) if section.remote else None
    both = common_view.chosen(
        local, remote, section.selection, (section.local, section.remote or "")
    )
    epochs = common_view.compare(*both, section.filters, all_in_view=section.all_in_view)
    return epochs if earlier_ns is None else common_view.without_jumps(epochs, earlier_ns)
