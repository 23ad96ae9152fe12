"""The Stanford Research Systems SR620 time interval counter. Never tried on hardware."""

import re
from typing import Literal, TypeAlias

from timesteer.instruments.channel import ONLY_A_NUMBER, Channel
from timesteer.instruments.contracts import folded_ns

Timebase: TypeAlias = Literal["10MHz", "5MHz", "internal"]
_TIMEBASES: dict[Timebase, str] = {
    "10MHz": "CLCK 1;CLKF 0",
    "5MHz": "CLCK 1;CLKF 1",
    "internal": "CLCK 0",
}
_IDENTITY = re.compile("SR620")


class SR620:
    """Measures from the pulse on input A to the pulse on input B."""

    def __init__(self, channel: Channel, timebase: Timebase, trigger_level_v: float) -> None:
        self._channel = channel
        # The counter answers in order. Once it has named itself, no late reading is on its way.
        channel.send("STOP;ENDT")
        channel.ask("*IDN?", _IDENTITY)
        channel.send(f"MODE 0;SRCE 0;SIZE 1;ARMM 0;AUTM 0;{_TIMEBASES[timebase]}")
        for n in (1, 2):
            level = f"LEVL {n},{trigger_level_v:.2f}"
            channel.send(f"TERM {n},0;TCPL {n},0;TSLP {n},0;TMOD {n},0;{level}")

    def interval_ns(self) -> float:
        # UNVERIFIED: that the reply is in seconds, and that a missing pulse gives silence.
        return folded_ns(self._channel.ask("STRT;*WAI;XAVG?", ONLY_A_NUMBER)[1])
