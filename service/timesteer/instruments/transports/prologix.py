"""GPIB instruments behind a Prologix adapter, which several of them may share."""

import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from timesteer.instruments.channel import Channel
from timesteer.instruments.transport import Connect, InstrumentError, Port, Transport

_SET_UP = b"++mode 1\n++auto 0\n++eoi 1\n++eos 3\n"
_LONGEST_WAIT_S, _MARGIN_S = 3.0, 0.3  # the adapter's own limit, and the time for its answer
_VERSION_S = 1.0
_SPECIAL = re.compile(rb"([\r\n\x1b+])")
_LONGEST_REPLY = 65_536


def _set_up(line: Transport) -> None:
    """A Prologix writes every setting to its EEPROM, from power-up until `++savecfg 0`.

    The AR488, a clone, writes only at `++savecfg`, whatever follows. So it is not sent that.
    """
    channel = Channel(line, _VERSION_S)
    channel.terminator = "\n"
    channel.send("++ver")
    version = next(channel.lines(_VERSION_S), "")
    line.write(b"++savecfg 0\n" * ("AR488" not in version) + _SET_UP)
    if version:  # its answer marks the end of any complaint about a command
        channel.send("++ver")
        next((each for each in channel.lines(_VERSION_S) if each == version), None)


class Adapter:
    """It is open while an instrument uses it, and opened anew after an error."""

    def __init__(self, connect: Connect, port: Port) -> None:
        self._connect, self._port = connect, replace(port, gpib_address=None)
        self._line: Transport | None = None
        self._lock, self._users = threading.RLock(), set[int]()
        self._settings: dict[str, int] = {}

    @contextmanager
    def addressed(self, gpib_address: int, **settings: int) -> Iterator[Transport]:
        """Only a setting that differs is sent, for an adapter that cannot stop saving them."""
        with self._lock:
            try:
                if self._line is None:
                    self._line = self._connect(self._port)
                    _set_up(self._line)
                if gpib_address not in self._users:  # perhaps after a failure: assume nothing
                    self._users.add(gpib_address)
                    self._settings.clear()
                self._line.read(0.0)  # whatever has come late belongs to nobody
                for name, value in {"addr": gpib_address, **settings}.items():
                    if self._settings.get(name) != value:
                        self._line.write(f"++{name} {value}\n".encode())
                        self._settings[name] = value
                yield self._line
            except InstrumentError:
                self._close()
                raise

    def pause(self, seconds: float) -> None:
        if line := self._line:
            line.pause(seconds)

    def release(self, gpib_address: int) -> None:
        with self._lock:
            self._users.discard(gpib_address)
            if not self._users:
                self._close()

    def _close(self) -> None:
        if self._line:
            self._line.close()
        self._line = None
        self._settings.clear()


class PrologixTransport:
    """The bus is held only for one write or one read. An instrument keeps its reply until asked."""

    def __init__(self, adapter: Adapter, gpib_address: int) -> None:
        self._adapter, self._address = adapter, gpib_address
        with adapter.addressed(gpib_address) as line:
            line.write(b"++clr\n")  # ends a measurement that is still waiting, and drops its reply

    def write(self, data: bytes) -> None:
        with self._adapter.addressed(self._address) as line:
            line.write(_SPECIAL.sub(b"\x1b\\1", data.rstrip(b"\r\n")) + b"\n")

    def read(self, timeout_s: float) -> bytes:
        reply = b""
        while timeout_s > 0 and not reply:
            wait_s = min(timeout_s, _LONGEST_WAIT_S)
            timeout_s -= wait_s
            wait_ms = 100 * math.ceil(10 * wait_s)  # coarse, so that it seldom changes
            with self._adapter.addressed(self._address, read_tmo_ms=wait_ms) as line:
                line.write(b"++read eoi\n")
                while not reply.endswith((b"\r", b"\n")) and len(reply) < _LONGEST_REPLY:
                    if not (data := line.read(_MARGIN_S + (0 if reply else wait_s))):
                        break
                    reply += data
        return reply and reply + b"\n"  # EOI may have been its only end

    def pause(self, seconds: float) -> None:
        self._adapter.pause(seconds)

    def close(self) -> None:
        self._adapter.release(self._address)
