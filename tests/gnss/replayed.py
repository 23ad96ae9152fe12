"""A real day of RINEX as a free-running u-blox would have sent it, encoded by pyubx2."""

import math
import struct
from collections import defaultdict

from pyubx2 import GET, UBXMessage

from timesteer.simulation.emulators import sky
from timesteer.simulation.emulators.ublox import UbloxEmulator

WEEK_S, C = sky.WEEK_S, sky.LIGHT_M_PER_S
# IS-GPS-200, tables 20-I and 20-III: the first bit of the 240, the width, and the scale
_SEMI = math.pi * 2.0**-31
_RATE = math.pi * 2.0**-43
_FIELDS = {
    1: {"group_delay": (160, 8, 2**-31), "issue": (168, 8, 1), "toc": (176, 16, 16)}
    | {"af2": (192, 8, 2**-55), "af1": (200, 16, 2**-43), "af0": (216, 22, 2**-31)},
    2: {"issue": (48, 8, 1), "crs": (56, 16, 2**-5), "delta_n": (72, 16, _RATE)}
    | {"m0": (88, 32, _SEMI), "cuc": (120, 16, 2**-29), "e": (136, 32, 2**-33)}
    | {"cus": (168, 16, 2**-29), "sqrt_a": (184, 32, 2**-19), "toe": (216, 16, 16)},
    3: {"cic": (48, 16, 2**-29), "omega0": (64, 32, _SEMI), "cis": (96, 16, 2**-29)}
    | {"i0": (112, 32, _SEMI), "crc": (144, 16, 2**-5), "omega": (160, 32, _SEMI)}
    | {"omega_dot": (192, 24, _RATE), "issue": (216, 8, 1), "i_dot": (224, 14, _RATE)},
}
_KLOBUCHAR_POWERS = (-30, -27, -24, -24, 11, 14, 16, 16)


def _subframe(number, second, kind, fields):
    fields += [(0, 8, 0x8B), (24, 17, second % WEEK_S // 6 + 1), (43, 3, kind)]
    bits = sum(round(value) % 2**width << 240 - first - width for first, width, value in fields)
    words = {f"dwrd_{n + 1:02}": (bits >> 216 - 24 * n) % 2**24 << 6 for n in range(10)}
    return UBXMessage("RXM", "RXM-SFRBX", GET, svId=number, numWords=10, version=2, **words)


def _ephemeris(each, second):
    values = each._asdict() | {"toe": each.toe % WEEK_S, "toc": each.toc % WEEK_S}
    for kind, layout in _FIELDS.items():
        fields = [
            (first, width, values[name] / unit) for name, (first, width, unit) in layout.items()
        ]
        fields += [(48, 10, second // WEEK_S), (64, 6, not each.healthy)] * (kind == 1)
        yield _subframe(int(each.satellite[1:]), second, kind, fields)


class ReplayedUblox(UbloxEmulator):
    """The RINEX is against the laboratory's clock. This receiver has its own, which it steps."""

    def __init__(self, recording, now_ns):
        super().__init__(lambda _: 0.0, now_ns, None)
        self._recording, self._told = recording, defaultdict(set)

    def lab_minus_gps_ns(self, second):
        """Taken as zero, so that what is true of it stays in the ranges."""
        return 0.0

    def clock_ns(self, second):
        """A millisecond in 40 minutes, and microseconds of wander."""
        return 420.0 * (second % 86_400 - 43_200) + 3000 * math.sin(second / 170)

    def output(self, second):
        messages = list(self._observed(second)) if second in self._recording.epochs else []
        if (second + 1) % 30 in (0, 1, 29):
            week, of_week = divmod(second + 1, WEEK_S)
            pulse = {"towMS": 1000 * of_week, "qErr": round(1000 * self.early_ns(second + 1))}
            messages.append(
                UBXMessage("TIM", "TIM-TP", GET, week=week, timeBase=not self.pulse_on_gps, **pulse)
            )
        frames = (each.serialize() for each in messages)
        return b"".join(f for f in frames if struct.unpack_from("BB", f, 2) in self.outputs)

    def _observed(self, second):
        clock_ns, epochs = self.clock_ns(second), self._recording.epochs
        tag_s = round(clock_ns / 1e6) / 1000
        ranges, signals = epochs[second].ranges_m["C1"], {}
        before, after = (epochs.get(second + n, epochs[second]).ranges_m["C1"] for n in (-30, 30))
        for place, (name, range_m) in enumerate(ranges.items(), 1):
            # It measures up to half a millisecond off the second, when the range is another.
            span_s = 30 * ((name in before) + (name in after)) or 1
            rate = (after.get(name, range_m) - before.get(name, range_m)) / span_s
            range_m += 1e-9 * clock_ns * C + rate * (tag_s - 1e-9 * clock_ns)
            values = {"prMes": range_m, "svId": int(name[1:]), "prValid": 1}
            signals |= {f"{key}_{place:02}": value for key, value in values.items()}
        week, of_week = divmod(second, WEEK_S)
        head = {"rcvTow": of_week + tag_s, "week": week, "leapS": 18, "numMeas": len(ranges)}
        yield UBXMessage("RXM", "RXM-RAWX", GET, leapSec=1, **head, **signals)
        bias_ns = round(clock_ns + self.estimate_error_ns(second) - 1e9 * tag_s)
        yield UBXMessage("NAV", "NAV-CLOCK", GET, iTOW=1000 * of_week, clkB=bias_ns)
        if second % 750 == 0 or not self._told:
            model = self._recording.ionospheres[0]
            terms = zip(model.alpha + model.beta, _KLOBUCHAR_POWERS, strict=True)
            fields = [(56 + 8 * n, 8, value / 2**power) for n, (value, power) in enumerate(terms)]
            yield _subframe(1, second, 4, [(48, 8, 64 + 56), *fields])
        for name in ranges:  # each is on the air from two hours before its date
            on_air = {e for e in self._recording.orbits[name] if -7200 <= e.age_s(second) < 0}
            for each in on_air - self._told[name]:
                yield from _ephemeris(each, second)
            self._told[name] |= on_air
