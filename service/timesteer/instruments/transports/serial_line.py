"""A serial port, opened exclusively."""

import errno
import os
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from timesteer.instruments.transport import InstrumentError, Port

_POLL_S = 0.05


def _cause(error: Exception) -> str:
    """The system's own words: pyserial's repeat the path and the error's number."""
    number = error.args[0] if error.args else None
    if number == errno.EWOULDBLOCK:
        return "another program has locked it"
    return os.strerror(number) if isinstance(number, int) else str(error)


class SerialTransport:
    def __init__(self, port: Port) -> None:
        self._path = port.address
        with self._errors():
            self._serial = serial.Serial(
                port.address,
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
