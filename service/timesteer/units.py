"""Conversions between the units of the mathematics (ns, days) and all others."""

SECONDS_PER_DAY = 86_400
NS_PER_SECOND = 10**9
NS_PER_HOUR = 3_600 * NS_PER_SECOND
NS_PER_DAY = SECONDS_PER_DAY * NS_PER_SECOND
DAYS_PER_YEAR = 365.25


def as_fraction(rate_ns_per_day: float) -> float:
    """A rate as fractional frequency: 1 ns/day is 1.1574e-14."""
    return rate_ns_per_day / NS_PER_DAY


def as_ns_per_day(fraction: float) -> float:
    return fraction * NS_PER_DAY


def as_celsius(fahrenheit: float) -> float:
    return (fahrenheit - 32) / 1.8
