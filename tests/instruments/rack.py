"""Every built-in driver, with its emulator and the keys that it needs."""

from timesteer.config.sections import instruments as sections
from timesteer.daemon.link import Links
from timesteer.simulation.emulators import scpi_counters, sensors, streaming_counters
from timesteer.simulation.emulators.device import Device
from timesteer.simulation.emulators.hp5071a import HP5071AEmulator
from timesteer.simulation.emulators.hp34970a import HP34970AEmulator
from timesteer.simulation.emulators.hrog import HROG10Emulator, HROGEmulator
from timesteer.simulation.emulators.imaser import IMaserEmulator
from timesteer.simulation.emulators.prs10 import PRS10Emulator
from timesteer.simulation.emulators.sr620 import SR620Emulator
from timesteer.simulation.emulators.vaisala import VaisalaEmulator
from timesteer.simulation.wiring import MemoryTransport

# A described instrument is tried on a real one's emulator.
DESCRIBED_SR620 = {"setup": ["STOP;MODE 0;ARMM 0;CLCK 1"], "query": "STRT;*WAI;XAVG?", "unit": "s"}
DESCRIBED_HROG = {
    "command": "FREQ {value:.12f}",
    "query": "FREQ?",
    "pattern": r"FREQ\? (\S+) Hz",
    "scale": 2e-7,
    "resolution": 1e-18,
    "largest": 2e-7,
    "terminator": "\r",
}
RACK = {
    "counter": {
        "sr620": (SR620Emulator, {}),
        "53131a": (scpi_counters.HP53131Emulator, {}),
        "53131a-talk": (streaming_counters.TalkingHP53131Emulator, {}),
        "53230a": (scpi_counters.Keysight53230AEmulator, {}),
        "cnt-91": (scpi_counters.CNT91Emulator, {}),
        "ticc": (streaming_counters.TICCEmulator, {}),
        "described": (SR620Emulator, DESCRIBED_SR620),
    },
    "sensor": {
        "vaisala": (VaisalaEmulator, {}),
        "vaisala-modbus": (sensors.VaisalaModbusEmulator, {}),
        "vaisala-modbus-tcp": (sensors.ModbusGatewayEmulator, {}),
        "1620a": (sensors.Fluke1620Emulator, {}),
    },
    "actuator": {
        "hrog": (HROGEmulator, {}),
        "hrog-10": (HROG10Emulator, {}),
        "5071a": (HP5071AEmulator, {}),
        "prs10": (PRS10Emulator, {}),
        "described": (HROGEmulator, DESCRIBED_HROG),
    },
    "health": {"5071a": (HP5071AEmulator, {}), "imaser": (lambda _: IMaserEmulator(), {})},
    "multiplexer": {
        "34970a": (lambda _: HP34970AEmulator(), {}),
        "described": (lambda _: HP34970AEmulator(), {"command": "ROUT:CLOS (@{input})"}),
    },
}
_SECTIONS = {
    "counter": (sections.CounterSection, {"channels": []}),
    "sensor": (sections.SensorSection, {}),
    "actuator": (sections.ActuatorSection, {"sign": 1}),
    "health": (sections.HealthSection, {}),
    "multiplexer": (sections.MultiplexerSection, {}),
}


class Scripted(Device):
    def __init__(self, replies):
        super().__init__()
        self.replies = {"ID": "HROG-5\r", "*IDN?": "SR620\n", **replies}

    def obey(self, command):
        return self.replies.get(command, "")


class Talker(Scripted):
    def __init__(self, *lines):
        super().__init__({})
        self.lines, self.output = ["\n", *lines], ""

    def pass_a_second(self):
        self.output = self.lines.pop(0) if self.lines else ""

    def volunteer(self):
        output, self.output = self.output, ""
        return output


def section_of(kind, driver, **keys):
    model, needed = _SECTIONS[kind]
    usual = RACK[kind].get(driver, (None, {}))[1]
    return model.model_validate({"driver": driver, "port": "x", **needed, **usual, **keys})


def link_to(device, kind, driver, **keys):
    return Links(lambda _: MemoryTransport(device)).of(section_of(kind, driver, **keys))


def mounted(kind, driver, world, **keys):
    """The emulator, and the link to it. `world` is what it measures, or drives."""
    device = RACK[kind][driver][0](world)
    return device, link_to(device, kind, driver, **keys)


def call(link, method, *arguments):
    with link.use() as instrument:
        return getattr(instrument, method)(*arguments)
