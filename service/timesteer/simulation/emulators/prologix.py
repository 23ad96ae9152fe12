"""A Prologix adapter, with instruments on its bus."""

from collections.abc import Mapping

from timesteer.simulation.emulators.device import Device

_ENDINGS = {"0": b"\r\n", "1": b"\r", "2": b"\n", "3": b""}


class PrologixEmulator(Device):
    """After a power-up it writes each setting to its EEPROM, until it is told not to."""

    version = "Prologix GPIB-USB Controller version 6.107"

    def __init__(self, bus: Mapping[int, Device]) -> None:
        super().__init__()
        self._bus, self._queues = bus, dict.fromkeys(bus, b"")
        self.settings = {"mode": "0", "auto": "1", "eoi": "0", "eos": "0", "addr": "5"}
        self.saves, self.eeprom_writes = True, 0
        self._line, self._escaped = "", False

    def split(self, data: bytes) -> list[str]:
        """A plus sign that is not escaped is dropped from data."""
        lines = []
        for character in data.decode("latin-1"):
            if self._escaped:
                self._line += "\x1b" + character
            elif character in "\r\n":
                lines.append(self._line)
                self._line = ""
            elif character != "\x1b" and (character != "+" or self._line in ("", "+")):
                self._line += character
            self._escaped = character == "\x1b" and not self._escaped
        return list(filter(None, lines))

    def obey(self, command: str) -> str:
        address = int(self.settings["addr"])
        word, _, argument = command.removeprefix("++").partition(" ")
        if command == "++ver":
            return self.version and f"{self.version}\r\n"
        if command.startswith("++savecfg"):
            return self._savecfg(argument)
        if command.startswith("++") and word not in ("read", "clr"):
            self.settings[word] = argument
            self.eeprom_writes += self.saves
        elif address in self._bus and self.settings["mode"] == "1":
            return self._on_the_bus(address, command)
        return ""

    def _savecfg(self, argument: str) -> str:
        self.saves = argument != "0"
        return ""

    def _on_the_bus(self, address: int, command: str) -> str:
        device, reading = self._bus[address], command.startswith("++read")
        if command == "++clr":
            self._queues[address] = b""
        elif reading:
            self._queues[address] += device.exchange()
        else:
            ending = _ENDINGS[self.settings["eos"]] or b"\n" * (self.settings["eoi"] == "1")
            message = command.replace("\x1b", "").encode("latin-1")
            self._queues[address] += device.exchange(message + ending)
        if not reading and (self.settings["auto"] == "0" or command == "++clr"):
            return ""
        reply, self._queues[address] = self._queues[address], b""
        return reply.decode("latin-1")


class AR488Emulator(PrologixEmulator):
    """A clone. It saves its settings only at `++savecfg`, whatever follows that word."""

    version = "AR488 GPIB controller, ver. 0.51.29"

    def __init__(self, bus: Mapping[int, Device]) -> None:
        super().__init__(bus)
        self.saves = False

    def _savecfg(self, argument: str) -> str:
        self.eeprom_writes += 1
        return ""
