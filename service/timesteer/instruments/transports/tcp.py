"""A raw TCP connection: to a LAN instrument, a serial server or a GPIB adapter."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from timesteer.instruments.transport import InstrumentError, Port

_CONNECT_S, _WRITE_S = 5.0, 2.0


def host_and_port(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(address)
        if parts.hostname and parts.port and not (parts.path.strip("/") or "@" in parts.netloc):
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError("must name a host and a port, such as tcp://counter.lab:5025")


class TcpTransport:
    def __init__(self, port: Port) -> None:
        self._address = port.address
        with self._errors():
            self._socket = socket.create_connection(host_and_port(port.address), _CONNECT_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InstrumentError(f"{self._address}: {cause}") from error

    def write(self, data: bytes) -> None:
        with self._errors():
            self._socket.settimeout(_WRITE_S)
            self._socket.sendall(data)

    def read(self, timeout_s: float) -> bytes:
        with self._errors():
            self._socket.settimeout(timeout_s)
            try:
                data = self._socket.recv(65_536)
            except (TimeoutError, BlockingIOError):
                return b""
        if not data:
            raise InstrumentError(f"{self._address}: the other end closed the connection")
        return data

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        self._socket.close()
