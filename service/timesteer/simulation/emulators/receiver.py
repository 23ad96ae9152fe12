"""A GPS time receiver that writes CGGTTS 2E, to a file or to its serial port."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from timesteer.simulation.emulators import sky
from timesteer.simulation.emulators.device import Device

_TRACK_S = 780
_HEADER = (
    "CGGTTS     GENERIC DATA FORMAT VERSION = 2E",
    "REV DATE = 2020-01-01",
    "RCVR = SIMULATED",
    "CH = 12",
    "IMS = 99999",
    "LAB = SIMULATED",
    "X = +4470000.00 m",
    "Y = +600000.00 m",
    "Z = +4490000.00 m",
    "FRAME = ITRF",
    "COMMENTS = SIMULATED DATA",
    "TOT DLY = 0.0 ns (GPS C1)     CAL_ID = NA",
    "REF = SIMULATED",
    "CKSUM = ",
)
_TITLES = (
    "SAT CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFSYS    SRSYS  DSG IOE MDTR SMDT "
    "MDIO SMDI FR HC FRC CK\r\n"
    "             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns    .1ps/s .1ns     "
    ".1ns.1ps/s.1ns.1ps/s\r\n"
)


def _checksum(text: str) -> str:
    return f"{sum(map(ord, text)) % 256:02X}"


def header() -> str:
    return "\r\n".join(_HEADER) + _checksum("".join(_HEADER)) + "\r\n\r\n" + _TITLES


@lru_cache(maxsize=8)
def start_minutes(mjd: int) -> list[int]:
    """The standard schedule of track starts, in minutes after 0 h."""
    starts = sorted((2 + 16 * i - 4 * (mjd - 50_722)) % 1436 for i in range(89))
    return [*starts, 1438] if 2 in starts else starts


def row(satellite: int, mjd: int, minute: int, refsys_ns: float) -> str:
    refsys = round(10 * refsys_ns)
    text = (
        f"G{satellite:02} FF {mjd:5} {minute // 60:02}{minute % 60:02}00 {_TRACK_S:4} 450 1800 "
        f"{refsys + 100_000 * satellite:+11}     +0 {refsys:+11}     +0   15 001  110   +0"
        "   90   +0  0  0 L1C "
    )
    return f"{text}{_checksum(text)}\r\n"


class ReceiverEmulator(Device):
    """`reference_minus_utc_ns` is the clock that feeds it, with the receiver's own bias."""

    def __init__(
        self,
        reference_minus_utc_ns: Callable[[float], float],
        now_mjd: Callable[[], float],
        rng: np.random.Generator,
    ) -> None:
        super().__init__()
        self._reference, self._now_mjd, self._rng = reference_minus_utc_ns, now_mjd, rng
        self._sent_mjd, self._header_sent = now_mjd(), False
        self.noise_ns = 1.5  # of each track
        self.sparse = False  # a few tracks a day, so that years pass quickly

    def switch_on(self) -> None:
        """It sends only tracks that end from now on."""
        self._sent_mjd, self._header_sent = self._now_mjd(), False

    def obey(self, command: str) -> str:
        return ""

    def volunteer(self) -> str:
        now = self._now_mjd()
        if not self._sent_mjd < now:
            return ""
        text = self.rows(self._sent_mjd, now)
        if text and not self._header_sent:
            text, self._header_sent = header() + text, True
        self._sent_mjd = now
        return text

    def rows(self, after_mjd: float, until_mjd: float) -> str:
        """The tracks that end in this span."""
        length, lines = _TRACK_S / 86_400, []
        for day in range(int(after_mjd - length), int(until_mjd) + 1):
            for minute in start_minutes(day)[5::15] if self.sparse else start_minutes(day):
                start = day + minute / 1440
                if after_mjd < start + length <= until_mjd:
                    lines += self._epoch(day, minute, start + length / 2)
        return "".join(lines)

    def _epoch(self, day: int, minute: int, middle: float) -> list[str]:
        truth_ns = self._reference(middle) + sky.utc_minus_gps_ns(middle)
        if self.sparse:
            satellites = [1 + (minute // 120 + 5 * index) % 31 for index in range(2)]
        else:
            satellites = [each.number for each in sky.sightings(sky.second_at(middle))]
        lines = []
        for satellite in satellites:
            orbit_error_ns = sky.orbit_error_ns(satellite, middle)
            refsys_ns = truth_ns + orbit_error_ns + self._rng.normal(0, self.noise_ns)
            lines.append(row(satellite, day, minute, refsys_ns))
        return lines
