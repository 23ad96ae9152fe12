"""Where the daemon gets the time. It is injected, so that years can run in seconds."""

import time
from typing import Protocol

from timesteer.config.model import Config
from timesteer.config.sections.service import VirtualTimeSection


class Timebase(Protocol):
    @property
    def speed(self) -> float:
        """Seconds of this time that pass in one real second."""

    def now_ns(self) -> int:
        """The instant, in UTC."""

    def monotonic_ns(self) -> int:
        """A count that setting the date does not move."""


class HostTime:
    speed = 1.0

    def now_ns(self) -> int:
        return time.time_ns()

    def monotonic_ns(self) -> int:
        return time.monotonic_ns()


class QuickenedTime:
    """The demo's time. Every process that reads the same section sees the same instant."""

    def __init__(self, section: VirtualTimeSection) -> None:
        self._section = section
        self.speed = section.speed

    def now_ns(self) -> int:
        passed_ns = time.time_ns() - self._section.host_ns
        return self._section.virtual_ns + round(passed_ns * self.speed)

    def monotonic_ns(self) -> int:
        return self.now_ns()


def timebase_of(config: Config) -> Timebase:
    return QuickenedTime(config.virtual_time) if config.virtual_time else HostTime()
