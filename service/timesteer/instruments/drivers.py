"""Drivers by kind and name: the built-in ones, and those that other packages add."""

from functools import cache
from importlib.metadata import entry_points

from timesteer.instruments import described, hp5071a, hrog, imaser, prs10, scpi_counters
from timesteer.instruments.contracts import Driver, Kind, Steering
from timesteer.instruments.fluke1620 import Fluke1620
from timesteer.instruments.hp34970a import HP34970A
from timesteer.instruments.hp53131_talk import TalkingHP53131
from timesteer.instruments.sr620 import SR620
from timesteer.instruments.ticc import TICC
from timesteer.instruments.vaisala import Vaisala
from timesteer.instruments.vaisala_modbus import VaisalaModbus
from timesteer.instruments.vaisala_modbus_tcp import VaisalaModbusTcp

ENTRY_POINT_GROUP = "timesteer.drivers"
MANUAL, LOG = "manual", "log"  # these have no port, and the daemon does their work itself
MODBUS_TCP = "vaisala-modbus-tcp"
_INPUTS, _TEXT = ("timebase", "trigger_level_v"), ("setup", "terminator")
_HROG_5 = Driver("actuator", hrog.HROG, ("time_sign",), steering=hrog.STEERING)
_HROG_10 = Driver(
    "actuator",
    lambda channel, carrier_hz: hrog.HROG10(channel),  # a released key, which has no effect
    ("time_sign", "carrier_hz"),
    steering=hrog.STEERING,
)
_HP53131 = Driver("counter", scpi_counters.HP53131, _INPUTS, timeout_s=4.0)
_HP53131_TALK = Driver("counter", TalkingHP53131, timeout_s=5.0)
_CNT_90 = Driver("counter", scpi_counters.CNT90, _INPUTS, timeout_s=5.0)
_RANGE = ("resolution", "largest", "steers")
_SETTING = ("command", "query", "pattern", "resolution", "largest")
_BUILT_IN: list[tuple[str, Driver]] = [
    ("sr620", Driver("counter", SR620, _INPUTS, framing="8N2")),
    ("53131a", _HP53131),
    ("53132a", _HP53131),
    ("53131a-talk", _HP53131_TALK),
    ("53132a-talk", _HP53131_TALK),
    ("53230a", Driver("counter", scpi_counters.Keysight53230A, _INPUTS, timeout_s=5.0)),
    ("ticc", Driver("counter", TICC, baud=115_200, timeout_s=4.0)),
    ("cnt-90", _CNT_90),
    ("cnt-91", _CNT_90),
    (
        "described",
        Driver("counter", described.Counter, ("query", "pattern", "unit", *_TEXT), ("unit",)),
    ),
    (LOG, Driver("counter", object, ("path", "unit", "date_order", "zone"), ("path", "unit"))),
    ("34970a", Driver("multiplexer", HP34970A)),
    ("described", Driver("multiplexer", described.Multiplexer, ("command", *_TEXT), ("command",))),
    ("vaisala", Driver("sensor", Vaisala, ("address",), baud=4800, framing="7E1")),
    ("vaisala-modbus", Driver("sensor", VaisalaModbus, ("address",), baud=19_200, framing="8N2")),
    (MODBUS_TCP, Driver("sensor", VaisalaModbusTcp, ("address",))),
    ("1620a", Driver("sensor", Fluke1620, ("probe",))),
    ("hrog", _HROG_5),
    ("hrog-5", _HROG_5),
    ("hrog-10", _HROG_10),
    ("5071a", Driver("actuator", hp5071a.HP5071A, timeout_s=8.0, steering=hp5071a.STEERING)),
    ("prs10", Driver("actuator", prs10.PRS10, steering=prs10.STEERING)),
    (
        "described",
        Driver("actuator", described.Actuator, (*_SETTING, "scale", "steers", *_TEXT), _SETTING),
    ),
    (MANUAL, Driver("actuator", object, _RANGE, ("resolution",), steering=Steering(1e-18, 1e-6))),
    ("5071a", Driver("health", hp5071a.HP5071A, timeout_s=8.0)),
    ("imaser", Driver("health", imaser.IMaser, local_port=imaser.LOCAL_PORT)),
]
DAEMONS_KEYS = ("time_sign", "resolution", "steers")  # the daemon applies them, and no driver


def built_in(kind: Kind) -> dict[str, Driver]:
    return {name: driver for name, driver in _BUILT_IN if driver.kind == kind}


@cache
def find_driver(kind: Kind, name: str) -> Driver:
    """Another package's driver is loaded only if it is named, so a broken one harms nobody else."""
    if driver := built_in(kind).get(name):
        return driver
    added = entry_points(group=ENTRY_POINT_GROUP)
    for point in added.select(name=name):
        try:
            loaded = point.load()
        except Exception as error:
            raise ValueError(f"the driver {point.value} cannot be loaded: {error}") from error
        if not isinstance(loaded, Driver) or (loaded.kind == "actuator" and not loaded.steering):
            raise ValueError(f"{point.value} is not a whole timesteer.instruments.Driver")
        if loaded.kind == kind:
            return loaded
    raise ValueError(
        f"must be one of {', '.join([*built_in(kind), *sorted(added.names - {name})])}"
    )
