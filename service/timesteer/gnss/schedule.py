"""The periods in which every laboratory tracks its satellites."""

from typing import NamedTuple

from timesteer.gnss.times import day_of_second, leap_seconds, second_of

TRACK_S, SAMPLE_S, SAMPLES = 780, 30, 26


class Period(NamedTuple):
    mjd: int
    minute: int  # of its start, after 0 h UTC
    start: int  # as a second of GPS time

    @property
    def slots(self) -> range:
        """The seconds at which it is sampled: each whole 30 s of GPS time."""
        first = -(-self.start // SAMPLE_S) * SAMPLE_S
        return range(first, first + SAMPLES * SAMPLE_S, SAMPLE_S)

    @property
    def text(self) -> str:
        return f"{self.minute // 60:02}:{self.minute % 60:02} UTC of MJD {self.mjd}"

    @property
    def middle(self) -> int:
        return self.start + TRACK_S // 2


def periods_of(mjd: int, reported_leap_s: int | None = None) -> list[Period]:
    """Those that start in this day. The pattern comes four minutes earlier each day."""
    minutes = sorted((2 + 16 * i - 4 * (mjd - 50_722)) % 1436 for i in range(89))
    minutes += [minutes[-1] + 16] * (minutes[-1] + 16 < 1440)
    midnight = second_of(mjd, leap_seconds(mjd, reported_leap_s))
    return [Period(mjd, minute, midnight + 60 * minute) for minute in minutes]


def periods_touching(first: int, last: int, reported_leap_s: int | None = None) -> list[Period]:
    """Those that are sampled between these two seconds, if only in part."""
    days = range(day_of_second(first) - 1, day_of_second(last) + 1)
    periods = (period for mjd in days for period in periods_of(mjd, reported_leap_s))
    return [each for each in periods if each.slots[-1] >= first and each.slots[0] <= last]
