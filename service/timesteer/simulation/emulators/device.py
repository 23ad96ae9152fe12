"""What all emulators share: a command line, and faults that can be switched on."""

from abc import ABC, abstractmethod

CRYSTAL_ERROR = 1e-7  # of a counter's own timebase


class Device(ABC):
    """Bytes in, bytes out."""

    def __init__(self) -> None:
        self.silent = False  # it hears and says nothing
        self.garbled = False  # as at a wrong baud rate
        self.heard: list[str] = []  # the last commands, newest last
        self._input = b""

    def exchange(self, data: bytes = b"") -> bytes:
        """Take what the host has sent, and give what the device has to say by now."""
        if self.silent:
            self.volunteer()
            return b""
        commands = self.split(data)
        self.heard += commands
        del self.heard[:-1000]
        output = "".join(map(self.obey, commands)) + self.volunteer()
        if self.garbled:
            output = "".join(c if c in "\r\n" else chr(ord(c) ^ 0xA5) for c in output)
        return output.encode("latin-1")

    def split(self, data: bytes) -> list[str]:
        """The commands that are complete by now."""
        received = (self._input + data).replace(b"\r\n", b"\r").replace(b"\n", b"\r")
        *lines, self._input = received.split(b"\r")
        return [line.decode("latin-1") for line in lines]

    def pass_a_second(self) -> None:  # noqa: B027
        """The host waits, and the next pulses come. Only a device that streams minds."""

    @abstractmethod
    def obey(self, command: str) -> str:
        """The reply to one command line, with its terminator."""

    def volunteer(self) -> str:
        """What it sends unasked."""
        return ""
