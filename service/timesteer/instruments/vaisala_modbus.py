"""Vaisala probes with Modbus RTU (HMP4 family, HMP110, HMDW110). Never tried on one."""

import math
import struct
from collections.abc import Sequence

from timesteer.instruments.channel import Channel
from timesteer.instruments.contracts import RoomReading
from timesteer.instruments.transport import InstrumentError, SilenceError

_READ_REGISTERS, _REFUSED, USUAL_ADDRESS = 0x03, 0x80, 240
REGISTERS = 4  # humidity and temperature: two floats, each with its low word first
_REPLY_BYTES, _REFUSAL_BYTES = 5 + 2 * REGISTERS, 5


def with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0xA001 * (crc & 1))
    return frame + crc.to_bytes(2, "little")


def room_of(words: Sequence[int]) -> RoomReading:
    percent, celsius = struct.unpack("<2f", struct.pack(f"<{REGISTERS}H", *words))
    if math.isnan(percent + celsius):
        raise InstrumentError("the sensor reports a failed measurement")
    return RoomReading(round(celsius, 4), round(percent, 4))


class VaisalaModbus:
    def __init__(self, channel: Channel, address: int | None) -> None:
        self._channel, self._address = channel, USUAL_ADDRESS if address is None else address

    def read(self) -> RoomReading:
        request = with_crc(struct.pack(">BBHH", self._address, _READ_REGISTERS, 0, REGISTERS))
        self._channel.drain()
        self._channel.transport.write(request)
        reply = self._receive(request)
        if reply != with_crc(reply[:-2]) or reply[0] != self._address:
            raise InstrumentError(f"garbled Modbus reply: {reply.hex(' ')}")
        if reply[1] != _READ_REGISTERS:
            raise InstrumentError(f"the sensor refuses the request, with exception {reply[2]}")
        return room_of(struct.unpack(f">{REGISTERS}H", reply[3:-2]))

    def _receive(self, request: bytes) -> bytes:
        received = b""
        while data := self._channel.transport.read(self._channel.timeout_s):
            received += data
            if request.startswith(received):  # an RS-485 adapter may echo
                continue
            reply = received.removeprefix(request)
            size = _REFUSAL_BYTES if reply[1:2] >= bytes([_REFUSED]) else _REPLY_BYTES
            if len(reply) >= size:
                return reply[:size]
        if received.removeprefix(request):
            raise InstrumentError(f"garbled Modbus reply: {received.hex(' ')}")
        raise SilenceError(
            f"no Modbus reply within {self._channel.timeout_s:g} s. Check its address. "
            "Behind a Modbus TCP gateway, the driver is vaisala-modbus-tcp"
        )
