"""Datagrams to and from one instrument."""

import socket
from contextlib import ExitStack

from timesteer.instruments.transport import InstrumentError, Port
from timesteer.instruments.transports.tcp import SocketTransport, host_and_port, socket_errors


class UdpTransport(SocketTransport):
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

    def read(self, timeout_s: float) -> bytes:
        return self._receive(timeout_s) or b""
