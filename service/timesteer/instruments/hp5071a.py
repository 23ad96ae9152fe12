"""The 5071A caesium standard: its steering, and its health. Never tried on hardware.

UNVERIFIED: the sign, the rounding rule, the digits of the read-back, the form of the prompt after
an error, the exact layout of the status report, and that ENAB stands for the flashing light.
"""

import re

from timesteer.instruments.channel import NUMBER, Channel, agreed
from timesteer.instruments.contracts import Health, Steering, within_range
from timesteer.instruments.transport import InstrumentError

STEERING = Steering(6.331991e-15, 1e-9, steers_clock=True)
_XON = b"\x11"
_PROMPT = re.compile(r"(?s)\A(.*?)(?:^|[\r\n])\s*(scpi|E[-+]\d+) ?> *\Z")
_REPORTED = {
    "E-multiplier": "electron_multiplier_v",
    "Signal Gain": "signal_gain_percent",
    "Ion Pump": "ion_pump_ua",
    "Osc. control": "oscillator_control_percent",
    "Thermometer": "clock_temperature_c",
}
_POWER = {"BATT": "it runs on its battery", "LOW": "its power is low"}
_SUMMARY = re.compile(r"Status summary *: *(\S[^\r\n]*)", re.IGNORECASE)
_NOT_FLASHING = "light not flashing"
_LIGHT = "light for continuous operation"


class _RefusalError(InstrumentError):
    pass


class HP5071A:
    def __init__(self, channel: Channel) -> None:
        self._channel, channel.terminator = channel, "\r\n"
        channel.transport.write(_XON)  # a stray XOFF stops its output for good
        channel.send("*CLS")
        channel.until(_PROMPT, "*CLS")
        if "5071A" not in self._ask("*IDN?"):
            raise InstrumentError("the instrument does not call itself a 5071A")

    def frequency_offset(self) -> float:
        """To the nearest step, since the reply may have few digits."""
        return round(agreed("ROSC:STE?", self._ask) / STEERING.resolution) * STEERING.resolution

    def set_frequency_offset(self, offset: float) -> float:
        command = self.command_for(within_range(offset, STEERING.largest))
        self._ask("SYST:REM ON")
        try:
            self._ask(command)
        finally:
            self._ask("SYST:REM OFF")  # gives the front panel back
        return self.frequency_offset()

    def command_for(self, offset: float) -> str:
        """A tenth of a step further out, so that rounding and truncating give the same step."""
        steps = round(offset / STEERING.resolution)
        return f":ROSC:STE {(steps + 0.1 * ((steps > 0) - (steps < 0))) * STEERING.resolution:.8E}"

    def fault(self) -> str | None:
        try:
            report = self._ask("SYST:PRINT?")
        except _RefusalError:
            report = ""
        return _joined(self._light(), _warning(report))

    def health(self) -> Health:
        report = self._ask("SYST:PRINT?")
        values = {
            quantity: float(match[1])
            for label, quantity in _REPORTED.items()
            if (match := re.search(rf"{re.escape(label)}\s*:\s*({NUMBER})", report, re.ASCII))
        }
        if not values:
            raise InstrumentError(f"garbled reply to SYST:PRINT?: {report[:60]!r}")
        power = _POWER.get(self._ask("DIAG:STAT:SUPP?").strip('"'))
        supply = power and f"the 5071A reports that {power}. Check its mains and DC supplies"
        return Health(values, _joined(self._light(), _warning(report), supply))

    def _light(self) -> str | None:
        """It flashes from each start until it is reset. So the event is that it begins to flash."""
        state, notes = self._ask("DIAG:CONT:STAT?").strip('"').upper(), self._channel.notes
        notes.doubt = None
        if state in ("ON", "OFF"):
            notes.seen.add(_NOT_FLASHING)
        if state == "OFF":
            return f"the 5071A's {_LIGHT} is off. It is warming up, in standby or has failed"
        if not state.startswith("ENAB"):
            return None
        if _NOT_FLASHING in notes.seen:
            return (
                f"the 5071A has restarted, and lost its phase and steering: its {_LIGHT} has "
                "begun to flash. Check its power and its 1 PPS, then reset the light on its panel"
            )
        notes.doubt = (
            f"its {_LIGHT} flashes: it has restarted, or the light was never reset. "
            "Reset it on the panel, so that the next restart shows"
        )
        return None

    def _ask(self, command: str) -> str:
        """The reply, without the echo before it and the prompt after it."""
        self._channel.send(command)
        text, prompt = self._channel.until(_PROMPT, command).groups()
        if prompt != "scpi":
            self._channel.send("*CLS")
            self._channel.until(_PROMPT, "*CLS")
            raise _RefusalError(f"the 5071A answers {command} with the error {prompt}")
        return text.rpartition(command)[2].strip()


def _warning(report: str) -> str | None:
    if (match := _SUMMARY.search(report)) and "operating normally" not in match[1].lower():
        return f"the 5071A's status is {match[1].strip()!r}. Read its log on its panel"
    return None


def _joined(*alarms: str | None) -> str | None:
    return "; ".join(filter(None, alarms)) or None
