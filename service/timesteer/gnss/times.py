"""GPS time.

A `second` is a whole second of GPS time, counted from 1980-01-06. A double would resolve only
0.2 us of that count, so a fraction is always kept apart from it.
"""

from timesteer.units import NS_PER_SECOND, SECONDS_PER_DAY

GPS_EPOCH_MJD, WEEK_S = 44_244, 7 * SECONDS_PER_DAY
_GPS_EPOCH_UNIX_S = 315_964_800
ERA_S = 1024 * WEEK_S  # after which the broadcast week begins again
# The days on which GPS time - UTC became 1 s, 2 s, and so on
_LEAP_MJDS = (
    *(44_786, 45_151, 45_516, 46_247, 47_161, 47_892, 48_257, 48_804, 49_169),
    *(49_534, 50_083, 50_630, 51_179, 53_736, 54_832, 56_109, 57_204, 57_754),
)
_TABLE_HOLDS_UNTIL_MJD, _MOST_NEW_LEAPS = 61_041, 3  # 2026-01-01


def leap_seconds(mjd: int, reported: int | None = None) -> int:
    """GPS time - UTC. What a receiver or a file has `reported` counts where the table ends."""
    known = sum(mjd >= each for each in _LEAP_MJDS)
    if reported is None or mjd < _TABLE_HOLDS_UNTIL_MJD or abs(reported - known) > _MOST_NEW_LEAPS:
        return known
    return reported


def second_of(mjd: int, seconds_of_day: int = 0) -> int:
    """Of a date and a time of day that are in GPS time."""
    return (mjd - GPS_EPOCH_MJD) * SECONDS_PER_DAY + seconds_of_day


def day_of_second(second: int) -> int:
    """The MJD in GPS time, whose day begins a few seconds before that of UTC."""
    return GPS_EPOCH_MJD + second // SECONDS_PER_DAY


def second_of_instant(time_ns: int, reported_leap_s: int | None) -> int:
    """The second in which an instant of UTC lies."""
    since_epoch = time_ns // NS_PER_SECOND - _GPS_EPOCH_UNIX_S
    return since_epoch + leap_seconds(day_of_second(since_epoch), reported_leap_s)


def wrapped(difference: int, period: int) -> int:
    return (difference + period // 2) % period - period // 2


def nearest(second_of_week: int, second: int) -> int:
    """The second with this place in its week that is nearest to another."""
    return second + wrapped(second_of_week - second, WEEK_S)
