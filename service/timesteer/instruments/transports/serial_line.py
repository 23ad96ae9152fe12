"""A serial port, opened exclusively."""

import errno
import os
import select
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from timesteer.instruments.transport import InstrumentError, Port

_WRITE_TIMEOUT_S, _MOST_BYTES = 2.0, 4096


def _cause(error: Exception) -> str:
    """The system's own words: pyserial's repeat the path and the error's number."""
    number = error.args[0] if error.args else None
    if number == errno.EWOULDBLOCK:
        return "another program has locked it"
    return os.strerror(number) if isinstance(number, int) else str(error)


class SerialTransport:
    """pyserial opens and sets up the port. Its own reads use select, which fails past 200 ports."""

    def __init__(self, port: Port) -> None:
        self._path = port.address
        with self._errors():
            self._serial = serial.Serial(
                port.address,
                baudrate=port.baud,
                bytesize=int(port.framing[0]),
                parity=port.framing[1],
                stopbits=int(port.framing[2]),
                exclusive=True,
            )

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, termios.error, ValueError) as error:
            raise InstrumentError(f"{self._path}: {_cause(error)}") from error

    def _is_ready(self, event: int, timeout_s: float) -> bool:
        poller = select.poll()
        poller.register(self._serial.fileno(), event)
        return bool(poller.poll(1000 * max(timeout_s, 0.0)))

    def write(self, data: bytes) -> None:
        with self._errors():
            while data:
                if not self._is_ready(select.POLLOUT, _WRITE_TIMEOUT_S):
                    raise InstrumentError(f"{self._path}: the port takes no bytes")
                data = data[os.write(self._serial.fileno(), data) :]

    def read(self, timeout_s: float) -> bytes:
        with self._errors():
            if not self._is_ready(select.POLLIN, timeout_s):
                return b""
            if data := os.read(self._serial.fileno(), _MOST_BYTES):
                return data
        raise InstrumentError(f"{self._path}: the device has gone")

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()
