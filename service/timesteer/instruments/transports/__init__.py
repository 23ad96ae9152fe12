"""The ways to an instrument."""

from timesteer.instruments.transport import Port, Transport, kind_of
from timesteer.instruments.transports.serial_line import SerialTransport
from timesteer.instruments.transports.tcp import TcpTransport
from timesteer.instruments.transports.udp import UdpTransport
from timesteer.instruments.transports.visa import VisaTransport


def open_port(port: Port) -> Transport:
    kind = kind_of(port.address)
    if kind == "serial":
        return SerialTransport(port)
    if kind == "udp":
        return UdpTransport(port)
    return TcpTransport(port) if kind == "tcp" else VisaTransport(port)
