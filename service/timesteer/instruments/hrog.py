"""The SpectraDynamics HROG-5 and HROG-10 microsteppers. Never tried on hardware.

Only absolute settings are sent, so a command that is repeated does no harm.

UNVERIFIED: the sign of a time offset, the HROG-5's sign and its answer to `ID`, the digits that
`FFOF?` returns, whether settings survive a power cut, and the HROG-10's step and range.
"""

import re

from timesteer.instruments.channel import NUMBER, Channel, agreed
from timesteer.instruments.contracts import Steering, within_range
from timesteer.instruments.queries import ask_again, ask_briefly

STEERING = Steering(1e-18, 2e-7)
_SETTLING_S, _TRIES = 0.2, 5
_IDENTITY = re.compile("HROG")
_FREQUENCY = re.compile(rf"\bFFOF\??\s*({NUMBER})(\s+[A-Za-z/()]+)?\s*$", re.ASCII)
_TIME = re.compile(rf"\bTOFFS\??\s*({NUMBER})\s*(\(?ns\)?)?\s*$", re.ASCII)
_STATUS = re.compile(r"^\s*\*?SRE\s*(\d{1,3})\s*$", re.ASCII)
_FAULTS = {1: "external reference", 2: "internal oscillator", 4: "PLL lock", 8: "tuning voltage"}


def time_command(offset_ns: float) -> str:
    return f"TOFFS {offset_ns:.6f}"


class HROG:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        # Also a marker: once the device has named itself, no late reply is on its way.
        if not ask_briefly(channel, "ID", _IDENTITY):
            self.frequency_offset()  # which no other device would answer
            self._set("*CLS")  # an unknown command lights its status lamp

    def frequency_offset(self) -> float:
        return self._ask_twice("FFOF?", _FREQUENCY)

    def set_frequency_offset(self, offset: float) -> float:
        """Returns the fractional offset that the device reports afterwards."""
        self._set(self.command_for(within_range(offset, STEERING.largest)))
        return self.frequency_offset()

    def command_for(self, offset: float) -> str:
        return f"FFOF {offset:.12E}"

    def time_offset_ns(self) -> float:
        return self._ask_twice("TOFFS?", _TIME)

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
        status = int(ask_again(self._channel, "*SRE", _STATUS, _TRIES)[1])
        return [name for bit, name in _FAULTS.items() if status & bit]

    def _ask_twice(self, command: str, reply: re.Pattern[str]) -> float:
        return agreed(command, lambda _: ask_again(self._channel, command, reply, _TRIES)[1])

    def _set(self, command: str) -> None:
        self._channel.send(command)
        self._channel.pause(_SETTLING_S)


class HROG10(HROG):
    def command_for(self, offset: float) -> str:
        """With the seven digits that it is known to take, unless a step would be lost."""
        short = f"{offset:.6E}"
        exact = abs(float(short) - offset) < STEERING.resolution / 2
        return f"FFOF {short}" if exact else super().command_for(offset)
