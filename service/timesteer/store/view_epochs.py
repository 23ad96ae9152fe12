"""Each common view at its own rate: a value for each epoch of its tracks.

They are derived, and replaced a day at a time. A day has the tracks within twelve hours of its
0 h, as its daily value does.
"""

from collections.abc import Collection, Mapping

import numpy as np
from sqlalchemy import Connection, select

from timesteer.instants import nearest_day
from timesteer.metrology.common_view import HALF_DAY_NS
from timesteer.store import exclusions
from timesteer.store.database import pieces, upsert
from timesteer.store.reference_arrays import POINT, Dated
from timesteer.store.tables import view_epochs as table


def replace(connection: Connection, reference: str, days: Mapping[int, Dated]) -> None:
    forget(connection, reference, [mjd for mjd, epochs in days.items() if not len(epochs)])
    rows = [
        {"reference": reference, "mjd": mjd, "points": epochs.tobytes()}
        for mjd, epochs in days.items()
        if len(epochs)
    ]
    upsert(connection, table, rows)


def forget(connection: Connection, reference: str, days: Collection[int] | None = None) -> None:
    """Without `days`, all."""
    its_own = table.delete().where(table.c.reference == reference)
    if days is None:
        connection.execute(its_own)
    for some in pieces(list(days or ())):
        connection.execute(its_own.where(table.c.mjd.in_(some)))


def by_day(connection: Connection, reference: str, start_ns: int) -> dict[int, Dated]:
    """Whole days in order, from one that lies before this instant. No exclusion is applied."""
    query = select(*table.c["mjd", "points"]).where(
        table.c.reference == reference, table.c.mjd >= nearest_day(start_ns - HALF_DAY_NS)
    )
    rows = connection.execute(query.order_by(table.c.mjd))
    return {mjd: np.frombuffer(points, POINT) for mjd, points in rows}


def newest_ns(connection: Connection, reference: str) -> int | None:
    """Of the last day's epochs, the newest that is not excluded."""
    query = select(table.c.points).where(table.c.reference == reference)
    points = connection.scalar(query.order_by(table.c.mjd.desc()).limit(1))
    times_ns = np.frombuffer(points or b"", POINT)["time_ns"]
    usable_ns = times_ns[~exclusions.covered(connection, reference, times_ns)]
    return int(usable_ns[-1]) if len(usable_ns) else None
