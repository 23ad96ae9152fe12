"""Bytes to and from an instrument."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

TCP_PREFIX, UDP_PREFIX, VISA_PREFIX = "tcp://", "udp://", "visa:"


class InstrumentError(Exception):
    """The instrument is absent, silent, or says something that cannot be used."""


class SilenceError(InstrumentError):
    pass


class GarbleError(InstrumentError):
    pass


def kind_of(address: str) -> Literal["serial", "tcp", "udp", "visa"]:
    if address.startswith(TCP_PREFIX):
        return "tcp"
    if address.startswith(UDP_PREFIX):
        return "udp"
    return "visa" if address.startswith(VISA_PREFIX) else "serial"


@dataclass(frozen=True)
class Port:
    address: str
    baud: int = 9600
    framing: str = "8N1"  # data bits, parity and stop bits
    gpib_address: int | None = None  # behind a Prologix adapter at `address`
    local_port: int | None = None  # from which datagrams must come
    unit: int | None = None  # behind a Modbus TCP gateway at `address`


class Transport(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """What has arrived. It is empty only when nothing came within the time-out."""

    def pause(self, seconds: float) -> None: ...

    def close(self) -> None: ...


Connect: TypeAlias = Callable[[Port], Transport]
