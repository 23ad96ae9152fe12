"""Files of the simulated sky, as a receiver and a converter would write them."""

import math
from datetime import datetime, timedelta
from functools import cache

import numpy as np

from timesteer.simulation.emulators import sky
from timesteer.simulation.emulators.septentrio import SeptentrioEmulator
from timesteer.simulation.emulators.ublox import UbloxEmulator

DAY = 60_000  # a Saturday, so GPS's week ends with it
START = sky.second_at(DAY) - sky.LEAP_S
POSITION = ",".join(map(str, sky.ANTENNA_M))
LAB_MINUS_UTC_NS = 25.0


def emulator(kind=SeptentrioEmulator, *, fed=True):
    device = kind(lambda _: LAB_MINUS_UTC_NS, lambda: 0, np.random.default_rng(1), fed=fed)
    device.noise_m, device.every_s = 0.0, 30
    return device


def true_refsys_ns(track):
    middle = sky.mjd_at(track.start_ns // 10**9 - sky.UNIX_S_AT_ZERO + sky.LEAP_S + 390)
    error_ns = sky.orbit_error_ns(int(track.satellite[1:]), middle)
    return LAB_MINUS_UTC_NS + sky.utc_minus_gps_ns(middle) + error_ns


@cache
def raw_bytes(kind, seconds, *, fed=True, every_s=30):
    device = emulator(kind, fed=fed)
    device.every_s = every_s
    if kind is UbloxEmulator:
        device.outputs = {(2, 0x15), (2, 0x13), (1, 0x22), (1, 7)}
    else:
        device.outputs = {"MeasEpoch", "GPSNav", "GPSIon", "PVTGeodetic"}
    return b"".join(map(device.output, seconds))


def _date(second):
    return datetime(1980, 1, 6) + timedelta(seconds=second)  # noqa: DTZ001


def _header(kind, *lines):
    first = (f"     3.04           {kind:20}M", "RINEX VERSION / TYPE")
    return "".join(f"{text:60}{label}\n" for text, label in (first, *lines, ("", "END OF HEADER")))


@cache
def observations(first, last, *, fed=True, more=(), step_ns=0.0):
    """The receiver's clock steps within the second period."""
    device = emulator(fed=fed)
    types = ("G    5 C1C L1C C1W C2W C2L", "R    1 C1C")
    text = _header("OBSERVATION DATA", *((each, "SYS / # / OBS TYPES") for each in types), *more)
    for second in range(first, last, 30):
        seen = device.measurements(
            second, 0.0, device.clock_ns(second) + step_ns * (second > START + 1700)
        )
        text += f"> {_date(second):%Y %m %d %H %M %S}.0000000  0{len(seen) + 1:3}\n"
        text += "R07  20000000.000 7\n"
        for number, l1_m, l2_m in seen:
            text += f"G{number:02}{l1_m:14.3f} 7{'':16}{l1_m:14.3f} 6{l2_m:14.3f} 6{l2_m:14.3f}\n"
    return text


@cache
def orbits(first, last):
    terms = (("GPSA", sky.ALPHA), ("GPSB", sky.BETA))
    lines = [
        (f"{name} " + "".join(f"{v:12.4E}" for v in each), "IONOSPHERIC CORR")
        for name, each in terms
    ]
    text = _header("NAVIGATION DATA", *lines)
    for second in range(first, last + 7200, 7200):
        for number in range(1, 25):
            issue, week, toe_s, m0, omega0, af0_s = sky.orbit(number, second)
            values = [af0_s, 0, 0, issue, 0, 0, m0 * math.pi, 0, 0, 0, sky.SQRT_A, toe_s, 0]
            values += [omega0 * math.pi, 0, sky.TILT * math.pi, 0, 0, 0, 0, 1, week, 0, 2, 0, 0]
            fields = [f"{_date(week * sky.WEEK_S + toe_s):%Y %m %d %H %M %S}"]
            fields += [f"{v:19.12E}".replace("E", "D") for v in (*values, issue, 0, 4)]
            rows = ("".join(fields[n : n + 4]) for n in range(0, len(fields), 4))
            text += f"G{number:02} " + "\n    ".join(rows) + "\n"
    return text
