"""Datagrams to and from one instrument."""

import socket
import time
from contextlib import ExitStack

from timesteer.instruments.transport import InstrumentError, Port
from timesteer.instruments.transports.tcp import host_and_port, socket_errors

_WRITE_S = 2.0


class UdpTransport:
    """The socket is connected, so it hears only its instrument, and several may share a port."""

    def __init__(self, port: Port) -> None:
        self._address = port.address
        with socket_errors(port.address), ExitStack() as stack:
            found = socket.getaddrinfo(*host_and_port(port.address), type=socket.SOCK_DGRAM)
            family, _, _, _, remote = min(found, key=lambda each: each[0] != socket.AF_INET)
            self._socket = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            if port.local_port:
                self._bind(remote, port.local_port)
            self._socket.connect(remote)
            stack.pop_all()

    def _bind(self, remote: tuple[object, ...], local_port: int) -> None:
        with socket.socket(self._socket.family, socket.SOCK_DGRAM) as scout:
            scout.connect(remote)  # sends nothing, but finds the interface that leads there
            host, _, *scope = scout.getsockname()
        if (host, local_port) == remote[:2]:  # a relay on this machine has the port itself
            return
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            self._socket.bind((host, local_port, *scope))
        except OSError as error:
            raise InstrumentError(
                f"{self._address}: it must be asked from the local UDP port {local_port}: "
                f"{error.strerror}. Stop the program that has that port"
            ) from error

    def write(self, data: bytes) -> None:
        with socket_errors(self._address):
            self._socket.settimeout(_WRITE_S)
            self._socket.send(data)

    def read(self, timeout_s: float) -> bytes:
        with socket_errors(self._address):
            self._socket.settimeout(timeout_s)
            try:
                return self._socket.recv(65_536)
            except (TimeoutError, BlockingIOError):
                return b""

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        self._socket.close()
