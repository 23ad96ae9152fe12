"""The SpectraDynamics HROG-5 and HROG-10 microsteppers. Never tried on hardware.

Only absolute settings are sent, so a command that is repeated does no harm.

UNVERIFIED: both sign conventions, negative arguments, the digits that `FFOF?` returns, the reply
terminator, whether settings survive a power cut, and the HROG-10's carrier, step and range.
"""

import re

from timesteer.instruments.channel import Channel
from timesteer.instruments.contracts import Steering, within_range

STEERING = Steering(1e-18, 2e-7)
_SETTLING_S = 0.2
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)"
_FREQUENCY = re.compile(rf"^\s*FFOF\?{_NUMBER}\s*$", re.ASCII)
_HERTZ = re.compile(rf"^\s*FREQ\?{_NUMBER}\s*(\(?Hz\)?)?\s*$", re.ASCII)
_TIME = re.compile(rf"^\s*TOFFS\?{_NUMBER}\s*(\(?ns\)?)?\s*$", re.ASCII)
_STATUS = re.compile(r"^\s*\*?SRE\s*(\d{1,3})\s*$", re.ASCII)
_FAULTS = {1: "external reference", 2: "internal oscillator", 4: "PLL lock", 8: "tuning voltage"}


def time_command(offset_ns: float) -> str:
    return f"TOFFS {offset_ns:.6f}"


class HROG:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        # Also a marker: once the device has named itself, no late reply is on its way.
        channel.ask("ID", re.compile("HROG"))

    def frequency_offset(self) -> float:
        return self._channel.ask_twice("FFOF?", _FREQUENCY)

    def set_frequency_offset(self, offset: float) -> float:
        """Returns the fractional offset that the device reports afterwards."""
        self._set(self.command_for(within_range(offset, STEERING.largest)))
        return self.frequency_offset()

    def command_for(self, offset: float) -> str:
        return f"FFOF {offset:.12E}"

    def time_offset_ns(self) -> float:
        return self._channel.ask_twice("TOFFS?", _TIME)

    def set_time_offset_ns(self, offset_ns: float) -> float:
        """Returns the time offset that the device reports afterwards."""
        self._set(time_command(offset_ns))
        return self.time_offset_ns()

    def fault(self) -> str | None:
        """What the status register reports now. A latched bit is cleared, and read again."""
        if not self._fault_names():
            return None
        self._set("*CLS")
        names = self._fault_names()
        return f"the microstepper reports a fault: {', '.join(names)}" if names else None

    def _fault_names(self) -> list[str]:
        status = int(self._channel.ask("*SRE", _STATUS)[1])
        return [name for bit, name in _FAULTS.items() if status & bit]

    def _set(self, command: str) -> None:
        self._channel.send(command)
        self._channel.pause(_SETTLING_S)


class HROG10(HROG):
    """It is set in hertz of its carrier."""

    def __init__(self, channel: Channel, carrier_hz: float) -> None:
        super().__init__(channel)
        self._carrier_hz = carrier_hz

    def frequency_offset(self) -> float:
        return self._channel.ask_twice("FREQ?", _HERTZ) / self._carrier_hz

    def command_for(self, offset: float) -> str:
        return f"FREQ {offset * self._carrier_hz:.12f}"
