"""A raw TCP connection: to a LAN instrument, a serial server or a GPIB adapter."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from timesteer.instruments.transport import InstrumentError, Port, kind_of

_CONNECT_S, _WRITE_S = 5.0, 2.0


def host_and_port(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(address)
        if parts.hostname and parts.port and not (parts.path.strip("/") or "@" in parts.netloc):
            return parts.hostname, parts.port
    except ValueError:
        pass
    example = "udp://maser.lab:14000" if kind_of(address) == "udp" else "tcp://counter.lab:5025"
    raise ValueError(f"must name a host and a port, such as {example}")


@contextmanager
def socket_errors(address: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InstrumentError(f"{address}: {cause}") from error


class SocketTransport:
    """What TCP and UDP share, once the socket is connected."""

    _address: str
    _socket: socket.socket

    def write(self, data: bytes) -> None:
        with socket_errors(self._address):
            self._socket.settimeout(_WRITE_S)
            self._socket.sendall(data)

    def _receive(self, timeout_s: float) -> bytes | None:
        """None if nothing came in time."""
        with socket_errors(self._address):
            self._socket.settimeout(timeout_s)
            try:
                return self._socket.recv(65_536)
            except (TimeoutError, BlockingIOError):
                return None

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        self._socket.close()


class TcpTransport(SocketTransport):
    def __init__(self, port: Port) -> None:
        self._address = port.address
        with socket_errors(self._address):
            self._socket = socket.create_connection(host_and_port(port.address), _CONNECT_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self, timeout_s: float) -> bytes:
        if (data := self._receive(timeout_s)) == b"":
            raise InstrumentError(f"{self._address}: the other end closed the connection")
        return data or b""
