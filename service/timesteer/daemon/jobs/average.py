"""Daily values and ten-day averages, wherever new readings or exclusions have touched them."""

from sqlalchemy import Connection

from timesteer.daemon.context import Context
from timesteer.daemon.jobs import ensemble
from timesteer.instants import instant_of, nearest_day
from timesteer.metrology.averages import (
    WINDOW_DAYS,
    Average,
    level_average,
    phase_at_midnight,
    phase_average,
    window_start,
)
from timesteer.store import averages, exclusions, progress, readings
from timesteer.store.readings import Quantity, SeriesKey
from timesteer.units import NS_PER_DAY, NS_PER_HOUR

MARK = "average"
_NEAR_NS, _FAR_NS = NS_PER_HOUR // 4, NS_PER_DAY // 2


def run(context: Context) -> None:
    with context.database.read() as connection:
        done_reading, done_exclusion = progress.mark(connection, MARK) or (0, 0)
        last_reading, _ = readings.last_stored(connection)
        spans = exclusions.recorded_after(connection, done_exclusion)
        if last_reading == done_reading and not spans:
            return
        keys = {number: key for key, number in readings.series_ids(connection).items()}
        touched = readings.days_touched(connection, done_reading, last_reading)
        touched |= {
            (number, mjd)
            for span in spans
            for number, key in keys.items()
            if key.source == span.source
            for mjd in range(nearest_day(span.start_ns), nearest_day(span.end_ns) + 1)
        }
        days = {(n, mjd): _daily_value(connection, keys[n], mjd) for n, mjd in touched}
    with context.database.write() as connection:
        averages.replace_daily(connection, days)
        if phases := [mjd for number, mjd in days if keys[number].quantity == Quantity.OFFSET]:
            ensemble.note_change(connection, min(phases))
        starts = {(number, window_start(mjd)) for number, mjd in days}
        windows = {(n, start): _ten_day_average(connection, keys[n], start) for n, start in starts}
        averages.replace_ten_day(connection, windows)
        progress.set_mark(
            connection, MARK, [last_reading, spans[-1].id if spans else done_exclusion]
        )


def awaits_exclusions(connection: Connection) -> bool:
    """Whether daily values may still rest on data that have been excluded since the last run."""
    _, done_exclusion = progress.mark(connection, MARK) or (0, 0)
    return bool(exclusions.recorded_after(connection, done_exclusion))


def _daily_value(connection: Connection, key: SeriesKey, mjd: int) -> Average | None:
    """Each reading counts for its nearest midnight only."""
    midnight_ns = instant_of(mjd)

    def within(reach_ns: int) -> readings.Samples:
        span = midnight_ns - reach_ns, midnight_ns + reach_ns - 1
        return readings.between(connection, key, *span, origin_ns=midnight_ns)

    if key.quantity != Quantity.OFFSET:
        # A whole day's mean, so that the room's daily cycle does not bias it.
        days, values = within(_FAR_NS)
        return level_average(values) if len(days) and days[-1] >= 0 else None
    if near := phase_at_midnight(*within(_NEAR_NS)):
        return near
    days, values = within(_FAR_NS)
    if not len(days) or not days[0] < 0 < days[-1]:
        return None
    # Across a gap, use the readings at its edges: farther ones may belong to another rate.
    margin = _NEAR_NS / NS_PER_DAY
    edges = (days >= days[days < 0][-1] - margin) & (days <= days[days > 0][0] + margin)
    return phase_at_midnight(days[edges], values[edges])


def _ten_day_average(connection: Connection, key: SeriesKey, start: int) -> Average | None:
    mjd, values = averages.daily(connection, key, start, start + WINDOW_DAYS - 1)
    if key.quantity == Quantity.OFFSET:
        return phase_average(mjd - start, values)
    return level_average(values)
