"""Bytes to and from an instrument, and lines of text on top of them."""

import errno
import os
import re
import termios
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import serial

_POLL_S = 0.05
_LONGEST_LINE = 4096
_LINE_END = re.compile(rb"[\r\n]")


class InstrumentError(Exception):
    """The instrument is absent, silent, or says something that cannot be used."""


class SilenceError(InstrumentError):
    pass


@dataclass(frozen=True)
class Port:
    path: str
    baud: int
    framing: str  # data bits, parity and stop bits, such as 8N1


class Transport(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """What has arrived. It is empty only when nothing came within the time-out."""

    def pause(self, seconds: float) -> None: ...

    def close(self) -> None: ...


Connect: TypeAlias = Callable[[Port], Transport]


def _cause(error: Exception) -> str:
    """The system's own words: pyserial's repeat the path and the error's number."""
    number = error.args[0] if error.args else None
    if number == errno.EWOULDBLOCK:
        return "another program has locked it"
    return os.strerror(number) if isinstance(number, int) else str(error)


class SerialTransport:
    """A serial port, opened exclusively."""

    def __init__(self, port: Port) -> None:
        self._path = port.path
        with self._errors():
            self._serial = serial.Serial(
                port.path,
                baudrate=port.baud,
                bytesize=int(port.framing[0]),
                parity=port.framing[1],
                stopbits=int(port.framing[2]),
                timeout=_POLL_S,
                write_timeout=2.0,
                exclusive=True,
            )

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, termios.error, ValueError) as error:
            raise InstrumentError(f"{self._path}: {_cause(error)}") from error

    def write(self, data: bytes) -> None:
        with self._errors():
            self._serial.write(data)

    def read(self, timeout_s: float) -> bytes:
        # Changing pyserial's time-out would set the port up again, so it is polled instead.
        deadline = time.monotonic() + timeout_s
        with self._errors():
            data = self._serial.read(self._serial.in_waiting)
            while not data and time.monotonic() < deadline:
                data = self._serial.read(1)
        return data

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()


class Channel:
    """Lines of text. Commands end with CR; replies may end with CR, LF or both."""

    def __init__(self, transport: Transport, timeout_s: float) -> None:
        self.transport = transport
        self._timeout_s = timeout_s
        self._buffer = b""

    def send(self, command: str) -> None:
        """Send a command, after dropping all input: none of it can be the answer."""
        self.transport.read(0.0)
        self._buffer = b""
        self.transport.write(command.encode("ascii") + b"\r")

    def lines(self, timeout_s: float) -> Iterator[str]:
        """The lines, other than blank ones, that are complete within the time-out."""
        deadline = time.monotonic() + timeout_s
        while True:
            while match := _LINE_END.search(self._buffer):
                line, self._buffer = self._buffer[: match.start()], self._buffer[match.end() :]
                if line.strip():
                    yield line.decode("ascii", errors="replace")
            if len(self._buffer) > _LONGEST_LINE:
                self._buffer = b""
                raise InstrumentError("bytes arrive without a line end; check baud and framing")
            remaining = deadline - time.monotonic()
            data = self.transport.read(remaining) if remaining > 0 else b""
            if not data:
                return
            self._buffer += data

    def ask(self, command: str, reply: re.Pattern[str]) -> re.Match[str]:
        """Send a query and wait for a line that fits. Echoes and stray lines are passed over."""
        self.send(command)
        last = None
        for line in self.lines(self._timeout_s):
            if match := reply.search(line):
                return match
            if line.strip("> ").upper() != command.upper():
                last = line
        last = last or self._buffer.strip(b"> ").decode("ascii", errors="replace")
        if last:
            raise InstrumentError(f"garbled reply to {command}: {last[:60]!r}")
        raise SilenceError(f"no reply to {command} within {self._timeout_s:g} s")
