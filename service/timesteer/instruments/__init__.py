"""Transports, and one driver per device. No driver has met hardware.

The names here are what another package needs to add a driver: docs/instruments.md shows how.
"""

from timesteer.instruments.channel import Channel
from timesteer.instruments.contracts import Driver, RoomReading, Steering
from timesteer.instruments.transport import InstrumentError

__all__ = ["Channel", "Driver", "InstrumentError", "RoomReading", "Steering"]
