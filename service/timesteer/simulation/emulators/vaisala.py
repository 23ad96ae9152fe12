"""A Vaisala transmitter with the ASCII protocol, in STOP mode, with its echo on."""

from collections.abc import Callable

from timesteer.simulation.emulators.device import Device


class VaisalaEmulator(Device):
    """`measure` gives °C and %RH."""

    def __init__(self, measure: Callable[[], tuple[float, float]]) -> None:
        super().__init__()
        self._measure = measure
        self.probe_failed = False

    def obey(self, command: str) -> str:
        reply = ""
        if command.upper().split()[:1] == ["SEND"]:
            celsius, percent = self._measure()
            values = ("*****",) * 2 if self.probe_failed else (f"{percent:5.1f}", f"{celsius:5.1f}")
            reply = f"RH={values[0]} %RH T={values[1]} 'C\r\n"
        return f"{command}\r\n{reply}>"
