"""Raw readings and tracks: what can be plotted, what it is called, and a view as a record."""

from typing import Any, NamedTuple

from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.errors import NotFoundError, suggestion
from timesteer.instants import instant_text
from timesteer.laboratory.raw_view import Curve, RawView
from timesteer.printable import storable
from timesteer.reports.stored.status_tables import QUANTITIES
from timesteer.store import readings
from timesteer.store.points import REFSYS, Subject
from timesteer.store.readings import Quantity
from timesteer.units import NS_PER_SECOND

_LABELS: dict[str, tuple[str, str]] = {
    **{quantity.value: label for quantity, label in QUANTITIES.items()},
    Quantity.RELATIVE_HUMIDITY: ("{}, relative humidity", "%"),
    Quantity.ALARM: ("{}, alarm", ""),
    REFSYS: ("{}, REFSYS", "ns"),
}
_OF_A_SENSOR = (Quantity.TEMPERATURE, Quantity.RELATIVE_HUMIDITY, Quantity.ABSOLUTE_HUMIDITY)


class Plot(NamedTuple):
    subject: Subject
    title: str
    unit: str
    address: str  # of its page, from the console's root; and of its data, from the API's


def plots(connection: Connection, config: Config) -> list[Plot]:
    """Of each clock, sensor and receiver. A source's usual quantity comes first."""
    stored = readings.series_ids(connection)
    usual: dict[str, tuple[Quantity, ...]] = {
        **dict.fromkeys(config.offset_sources, (Quantity.OFFSET,)),
        **dict.fromkeys(config.sensors, _OF_A_SENSOR),
    }
    subjects = [
        Subject(source, quantity.value)
        for source, quantities in usual.items()
        for quantity in Quantity
        if quantity in quantities or (source, quantity) in stored
    ]
    return [_plot(each) for each in (*subjects, *(Subject(r, REFSYS) for r in config.receivers))]


def _plot(subject: Subject) -> Plot:
    (label, unit), (source, quantity) = _LABELS[subject.quantity], subject
    address = f"readings/{source}?quantity={quantity}" if subject.key else f"tracks/{source}"
    return Plot(subject, label.format(source), unit, address)


def plot_of_readings(known: list[Plot], name: str, quantity: str) -> Plot:
    """Without a quantity, the source's usual one."""
    own = _of_source([each for each in known if each.subject.key], name, "clock or sensor")
    by_quantity = {each.subject.quantity: each for each in own}
    if quantity and quantity not in by_quantity:
        hint = suggestion(quantity, by_quantity)
        raise NotFoundError(f"{name} has no quantity {quantity!r}. {hint}")
    return by_quantity.get(quantity, own[0])


def plot_of_tracks(known: list[Plot], name: str) -> Plot:
    return _of_source([each for each in known if not each.subject.key], name, "receiver")[0]


def _of_source(known: list[Plot], name: str, kind: str) -> list[Plot]:
    if own := [each for each in known if each.subject.source == name]:
        return own
    hint = suggestion(name, dict.fromkeys(each.subject.source for each in known))
    raise NotFoundError(f"There is no {kind} {name!r}. {hint}")


def view_record(view: RawView) -> dict[str, Any]:
    return {
        **view.subject._asdict(),
        "from_ns": view.span_ns[0],
        "to_ns": view.span_ns[1],
        "bucket_s": view.bucket_ns and view.bucket_ns // NS_PER_SECOND,
        "line": view.line and view.line._asdict(),
        "traces": [_curve_record(view.subject, each) for each in view.curves],
        "excluded_ns": [(each.start_ns, each.end_ns) for each in view.excluded],
        "notes": _notes(view),
    }


def _curve_record(subject: Subject, curve: Curve) -> dict[str, Any]:
    shown = curve.points
    record = {"count": curve.total, "gaps_ns": curve.gaps_ns}
    record |= {name: shown[name].tolist() for name in ("time_ns", "value")}
    if subject.key:
        return record
    satellites = shown["satellite"].astype(str).tolist()
    return record | {
        "system": satellites[0][:1],
        "signal": shown["signal"][0].decode(),
        "satellite": satellites,
        "elevation_deg": shown["elevation_deg"].astype(float).round(3).tolist(),
    }


def _notes(view: RawView) -> list[str]:
    notes, what = [], "readings" if view.subject.key else "tracks"
    if view.faults:
        days = f"{len(view.faults)} days" if len(view.faults) > 1 else "one day"
        notes.append(storable(f"Archived readings of {days} are lacking. {view.faults[0]}"))
    if view.extent_ns:
        first, last = map(instant_text, view.extent_ns)
        notes.append(f"There are no {what} in this span. The record is from {first} to {last}.")
    elif not (view.curves or view.faults):
        notes.append(f"There are no {what} of this yet.")
    return notes
