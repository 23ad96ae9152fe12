"""Vaisala probes behind a Modbus TCP gateway. It needs the extra `modbus`. Never tried on one.

pymodbus makes and reads the frames. The connection is ours, so that it is opened, closed and
recorded as any other.
"""

from contextlib import suppress
from typing import TYPE_CHECKING

from timesteer.instruments.channel import Channel
from timesteer.instruments.contracts import RoomReading
from timesteer.instruments.transport import InstrumentError, SilenceError
from timesteer.instruments.vaisala_modbus import REGISTERS, USUAL_ADDRESS, room_of

if TYPE_CHECKING:
    from pymodbus.pdu import ModbusPDU

NO_PYMODBUS = "pymodbus is not installed. In timesteer's folder, run: pip install '.[modbus]'"
_OF_THE_GATEWAY = (10, 11)  # exceptions: no way to the device, and no answer from it
_MOST_BYTES, _LAST_TRANSACTION = 1024, 65_000


class VaisalaModbusTcp:
    def __init__(self, channel: Channel, address: int | None) -> None:
        try:
            from pymodbus.framer import FramerSocket
            from pymodbus.pdu import DecodePDU
            from pymodbus.pdu.register_message import ReadHoldingRegistersRequest
        except ImportError as error:
            raise InstrumentError(NO_PYMODBUS) from error
        self._channel, self._framer = channel, FramerSocket(DecodePDU(is_server=False))
        unit = USUAL_ADDRESS if address is None else address
        self._request = ReadHoldingRegistersRequest(dev_id=unit, address=0, count=REGISTERS)

    def read(self) -> RoomReading:
        request = self._request
        request.transaction_id = request.transaction_id % _LAST_TRANSACTION + 1
        self._channel.drain()
        self._channel.transport.write(self._framer.buildFrame(request))
        reply = self._receive()
        if reply.isError() and reply.exception_code in _OF_THE_GATEWAY:
            raise InstrumentError(
                f"the gateway cannot reach a sensor at the address {request.dev_id}. "
                "Check that address, the cable, and the gateway's serial settings"
            )
        if reply.isError():
            code = reply.exception_code
            raise InstrumentError(f"the sensor refuses the request, with exception {code}")
        if reply.function_code != request.function_code or len(reply.registers) != REGISTERS:
            raise InstrumentError(f"garbled Modbus reply: it has not {REGISTERS} registers")
        return room_of(reply.registers)

    def _receive(self) -> "ModbusPDU":
        """A late reply to an earlier request is passed over."""
        channel, request, received, start = self._channel, self._request, b"", 0
        while len(received) < _MOST_BYTES:
            size, unit, transaction, body = self._framer.decode(received[start:])
            start += size
            if size and (unit, transaction) == (request.dev_id, request.transaction_id):
                with suppress(Exception):  # what a damaged frame raises differs between versions
                    if (reply := self._framer.decoder.decode(body)) is not None:
                        return reply
                break
            if not size:
                if not (data := channel.transport.read(channel.timeout_s)):
                    break
                received += data
        if received:
            raise InstrumentError(f"garbled Modbus reply: {received[:30].hex(' ')}")
        raise SilenceError(
            f"no Modbus reply within {channel.timeout_s:g} s. Check its address. "
            "Behind a transparent serial server, the driver is vaisala-modbus"
        )
