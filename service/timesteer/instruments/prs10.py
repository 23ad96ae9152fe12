"""The Stanford Research Systems PRS10 rubidium. Never tried on hardware."""

import re

from timesteer.instruments.channel import Channel
from timesteer.instruments.contracts import Steering, within_range

STEERING = Steering(1e-12, 2e-9, steers_clock=True)
_WHOLE_NUMBER = re.compile(r"^\s*([-+]?\d{1,4})\s*$", re.ASCII)
_STATUS = re.compile(r"^\s*\d{1,3}(?:\s*,\s*\d{1,3}){5}\s*$", re.ASCII)
_FAULTS = (  # the byte's place, its bit, and what it means
    (1, 1, "its synthesizer is unlocked"),
    (3, 1, "its frequency lock is off"),
    (3, 2, "its frequency lock is disabled until it is sent LO 1"),
    (3, 4, "its oscillator's control voltage is too high"),
    (3, 8, "its oscillator's control voltage is too low"),
    (4, 4, "it is locked to an external 1 PPS, and ignores SF until it is sent PL 0"),
)


class PRS10:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        channel.send("VB0")  # no prompts
        channel.ask("ID?", re.compile(r"PRS10_|FS725"))  # after a reset it says PRS_10 unasked

    def frequency_offset(self) -> float:
        return STEERING.resolution * self._channel.ask_twice("SF?", _WHOLE_NUMBER)

    def set_frequency_offset(self, offset: float) -> float:
        self._channel.send(self.command_for(within_range(offset, STEERING.largest)))
        return self.frequency_offset()

    def command_for(self, offset: float) -> str:
        return f"SF {round(offset / STEERING.resolution)}"

    def fault(self) -> str | None:
        """A bit stays set until it is read, so only the second reading tells the present."""
        faults = self._faults() and self._faults()
        return f"the PRS10 reports that {', and '.join(faults)}" if faults else None

    def _faults(self) -> list[str]:
        status = self._channel.ask("ST?", _STATUS)[0].split(",")
        return [meaning for place, bit, meaning in _FAULTS if int(status[place]) & bit]
