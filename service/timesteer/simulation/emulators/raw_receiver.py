"""What the emulators of raw receivers share: an oscillator, an antenna, and a pulse."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from timesteer.simulation.emulators import sky
from timesteer.simulation.emulators.device import Device

_LATENCY_NS, _MOST_SECONDS_KEPT, _TICK_NS = 60_000_000, 3600, 7.8125


class Measured(NamedTuple):
    number: int
    l1_m: float
    l2_m: float


class RawReceiverEmulator(Device):
    """`lab_minus_utc_ns` is by MJD. Unless that feeds the receiver, its crystal wanders."""

    def __init__(
        self,
        lab_minus_utc_ns: Callable[[float], float],
        now_ns: Callable[[], int],
        rng: np.random.Generator,
        *,
        fed: bool = False,
    ) -> None:
        super().__init__()
        self._lab_minus_utc_ns, self._now_ns, self._rng, self.fed = (
            lab_minus_utc_ns,
            now_ns,
            rng,
            fed,
        )
        self.delay_ns = 0.0  # of antenna, cable and receiver together
        self.noise_m, self.antenna_connected = 0.5, True
        self.every_s = 1  # above 1, epochs are left out, so that time can run faster
        self.saved = False  # whether anything was written to its permanent memory
        self._sent = self._second(0)
        self.power_cycle()

    def power_cycle(self) -> None:
        """It forgets its settings."""
        self.pulse_advance_ns = 0.0
        self.held_at: tuple[float, ...] | None = None

    def _second(self, latency_ns: int) -> int:
        return (self._now_ns() - latency_ns) // 10**9 - sky.UNIX_S_AT_ZERO + sky.LEAP_S

    def lab_minus_gps_ns(self, second: int) -> float:
        mjd = sky.mjd_at(second)
        return self._lab_minus_utc_ns(mjd) + sky.utc_minus_gps_ns(mjd)

    def clock_ns(self, second: int) -> float:
        """Its oscillator minus GPS time, before any millisecond step."""
        if self.fed:
            return self.lab_minus_gps_ns(second)
        return 400.0 * (second % 20_000) + 3000 * math.sin(second / 170)

    def estimate_error_ns(self, second: int) -> float:
        """Its own solution takes all delays for clock offset, and has its errors."""
        return self.delay_ns + 8 * math.sin(second / 500) + 2 * math.sin(second / 7)

    def early_ns(self, second: int) -> float:
        """Its pulse can only come on a tick of its oscillator."""
        return self.clock_ns(second) % _TICK_NS - _TICK_NS / 2

    def interval_s(self) -> float:
        """From the pulse of UTC(lab) to the receiver's latest."""
        second = self._second(0)
        late_ns = self.estimate_error_ns(second) - self.early_ns(second) - self.pulse_advance_ns
        return 1e-9 * (late_ns + self.lab_minus_gps_ns(second))

    def measurements(self, second: int, tag_s: float, clock_ns: float) -> list[Measured]:
        """When its clock, which is `clock_ns` ahead, reads `tag_s` after this second."""
        seen = sky.sightings(second, tag_s - 1e-9 * clock_ns) if self.antenna_connected else []
        added_m = 1e-9 * (clock_ns + self.delay_ns) * sky.LIGHT_M_PER_S
        noises_m = self._rng.normal(added_m, self.noise_m, (len(seen), 2)).tolist()
        return [
            Measured(number, range_m + delay_m + one, range_m + sky.L2_GAMMA * delay_m + two)
            for (number, range_m, delay_m), (one, two) in zip(seen, noises_m, strict=True)
        ]

    def volunteer(self) -> str:
        sent, self._sent = self._sent, self._second(_LATENCY_NS)
        seconds = range(max(sent, self._sent - _MOST_SECONDS_KEPT) + 1, self._sent + 1)
        return b"".join(map(self.output, seconds)).decode("latin-1")

    @abstractmethod
    def output(self, second: int) -> bytes:
        """What it sends just after this second."""
