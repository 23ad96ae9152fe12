"""GNSS receivers that give raw observations."""

from typing import Literal, TypeAlias

from timesteer.instruments.receivers.receiver import Receiver
from timesteer.instruments.receivers.septentrio import MosaicT, Septentrio
from timesteer.instruments.receivers.ublox import Ublox

ReceiverName: TypeAlias = Literal["ublox", "mosaic-t", "polarx5tr"]
RECEIVERS: dict[ReceiverName, type[Receiver]] = {
    "ublox": Ublox,
    "mosaic-t": MosaicT,
    "polarx5tr": Septentrio,
}
