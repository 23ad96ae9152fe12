"""A virtual laboratory: clocks, a room, instruments, a partner, and UTC published late."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from timesteer.formats.circular_t import issue_number
from timesteer.formats.text import write_whole
from timesteer.instants import mjd_of
from timesteer.replay.output import Output
from timesteer.replay.schedules import published_on
from timesteer.simulation import publication
from timesteer.simulation.clocks import BAVA_CLOCKS, Clock, ModernClock, Weather, room_conditions
from timesteer.simulation.emulators import receiver, sky
from timesteer.simulation.emulators.device import Device
from timesteer.simulation.emulators.hrog import HROGEmulator
from timesteer.simulation.emulators.raw_receiver import RawReceiverEmulator
from timesteer.simulation.emulators.receiver import ReceiverEmulator
from timesteer.simulation.emulators.septentrio import SeptentrioEmulator
from timesteer.simulation.emulators.sr620 import SR620Emulator
from timesteer.simulation.emulators.ublox import UbloxEmulator
from timesteer.simulation.emulators.vaisala import VaisalaEmulator
from timesteer.units import NS_PER_SECOND, as_ns_per_day

LAB_CODE = "SIM"
_CIRCULAR_T_NOISE_NS = 0.3
_PARTNER_FILES_KEPT = 30


class Laboratory:
    """The first clock is the master. All clocks start on time; the microstepper starts at zero."""

    def __init__(
        self, folder: Path, now_ns: Callable[[], int], clocks: Sequence[str], seed: int
    ) -> None:
        self.folder, self.master = folder, clocks[0]
        self.now_ns = now_ns  # the true time, whatever the daemon's host believes
        self.common_view = False
        self.receiver_bias_ns, self.counter_noise_ns = 3.0, 0.025
        start = self.now_mjd()
        # Each consumer has its own generator, so that none changes what the others draw.
        spawn = partial(np.random.default_rng(seed).spawn, 1)
        self.weather = Weather(start, np.random.default_rng([seed, 1]))
        self.clocks = {
            name: Clock(BAVA_CLOCKS[name], start, spawn()[0], self.weather)
            if name in BAVA_CLOCKS
            else ModernClock(name, start, *spawn())
            for name in clocks
        }
        # By clock, or for "receiver": how many ns it is ahead, at an MJD, of where it should be.
        self.faults: dict[str, Callable[[float], float]] = {}
        self.cables = {name: name for name in clocks}  # which clock each counter really has
        self._former_masters: list[tuple[float, str]] = []  # until when, and which
        self.output = Output(start)
        self.counters = {n: SR620Emulator(partial(self._interval_s, n, *spawn())) for n in clocks}
        self.sensor = VaisalaEmulator(self._room)
        self.microstepper = HROGEmulator(self._drive)
        self.receiver = ReceiverEmulator(self._as_receiver_sees, self.now_mjd, *spawn())
        self.partner = ReceiverEmulator(lambda mjd: math.sin(mjd / 40), self.now_mjd, *spawn())
        (self._bipm_rng,) = spawn()
        self.raw_receiver: RawReceiverEmulator | None = None
        self.pulse_counter: SR620Emulator | None = None
        self._spawn = spawn
        self._published_day = math.floor(start)
        self._unpublished: dict[int, float] = {}
        for name in ("ports", "circular-t", "partner"):
            (folder / name).mkdir(parents=True, exist_ok=True)

    def now_mjd(self) -> float:
        return mjd_of(self.now_ns())

    def utc_minus_lab_ns(self, mjd: float) -> float:
        """The truth, which the daemon never sees."""
        master = next((name for end, name in self._former_masters if mjd < end), self.master)
        return self._utc_minus_clock_ns(master, mjd) - self.output.phase_ns(mjd)

    def change_master(self, name: str) -> None:
        """Feed the microstepper from another clock. Its output goes on from where it was."""
        mjd = self.now_mjd()
        step_ns = self._utc_minus_clock_ns(name, mjd) - self._utc_minus_clock_ns(self.master, mjd)
        self._former_masters.append((mjd, self.master))
        self.master = name
        self.output.change(mjd, self.output.rate_ns_per_day, step_ns)

    @property
    def devices(self) -> Mapping[str, Device]:
        """By the name of their port."""
        devices: dict[str, Device] = {f"tic-{name}": tic for name, tic in self.counters.items()}
        devices |= {"tic-gps": self.pulse_counter} if self.pulse_counter else {}
        receiver = self.raw_receiver or self.receiver
        return devices | {"room": self.sensor, "hrog": self.microstepper, "gps": receiver}

    def configuration(self) -> dict[str, Any]:
        """The tables of a configuration file for this laboratory."""
        return {
            "lab": {"code": LAB_CODE, "master": self.master},
            "clocks": {name: clock.section for name, clock in self.clocks.items()},
            "counters": {
                f"tic-{name}": {
                    "driver": "sr620",
                    "port": f"ports/tic-{name}",
                    "interval_s": 60,
                    "channels": [{"clock": name}],
                }
                for name in self.clocks
            },
            # A pseudo-terminal has no parity, so the sensor's own 7E1 cannot be relied on there.
            "sensors": {"room": {"driver": "vaisala", "port": "ports/room", "framing": "8N1"}},
            "references": {"circular_t": {"kind": "circular-t", "folder": "circular-t"}},
            "actuator": {"driver": "hrog", "port": "ports/hrog", "sign": 1},
        }

    def install_common_view(self) -> dict[str, Any]:
        """Start the receiver and the partner's deliveries. Returns the tables to add."""
        self.common_view = True
        self.receiver.switch_on()
        view = {"kind": "common-view", "local": "gps", "remote": "partner"}
        return {
            "receivers": {"gps": {"port": "ports/gps"}, "partner": {"folder": "partner"}},
            "references": {"common_view": view},
        }

    def install_raw_receiver(self, driver: str, *, fed: bool) -> dict[str, Any]:
        """In place of the one that sends CGGTTS. Returns the tables to add."""
        make = UbloxEmulator if driver == "ublox" else SeptentrioEmulator
        self.raw_receiver = make(
            self._as_receiver_sees, lambda: self.now_ns(), self._spawn()[0], fed=fed
        )
        section = {"driver": driver, "port": "ports/gps", "position_m": list(sky.ANTENNA_M)}
        tables: dict[str, Any] = {"receivers": {"gps": section | {"silence_hours": None}}}
        if not fed:
            self.pulse_counter = SR620Emulator(self.raw_receiver.interval_s)
            counter = {"driver": "sr620", "port": "ports/tic-gps", "interval_s": 1}
            tables["counters"] = {"tic-gps": counter | {"channels": [{"clock": "gps"}]}}
        return tables

    def publish(self) -> None:
        """Deliver what is due: the partner's file each midnight, and Circular T on the 10th."""
        while self._published_day + 1 <= self.now_mjd():
            day = self._published_day = self._published_day + 1
            if self.common_view:
                text = receiver.header() + self.partner.rows(day - 1, day)
                write_whole(self._partner_file(day - 1), text.encode())
                self._partner_file(day - 1 - _PARTNER_FILES_KEPT).unlink(missing_ok=True)
            if published_on(day, "monthly"):
                noise_ns = self._bipm_rng.normal(0, _CIRCULAR_T_NOISE_NS)
                self._unpublished[day] = self.utc_minus_lab_ns(day) + noise_ns
            due = [d for d in self._unpublished if published_on(d, "monthly") == day]
            if due:
                values = {mjd: self._unpublished.pop(mjd) for mjd in due}
                path = self.folder / "circular-t" / f"cirt.{issue_number(day)}"
                write_whole(path, publication.circular_t_text(day, LAB_CODE, values).encode())

    def _partner_file(self, day: int) -> Path:
        return self.folder / "partner" / f"GMPA__{day // 1000}.{day % 1000:03}"

    def _room(self) -> tuple[float, float]:
        return room_conditions(self.now_mjd(), self.weather.at(self.now_mjd()))

    def _fault_ns(self, name: str, mjd: float) -> float:
        return self.faults[name](mjd) if name in self.faults else 0.0

    def _utc_minus_clock_ns(self, name: str, mjd: float) -> float:
        return self.clocks[name].utc_minus_clock_ns(mjd) - self._fault_ns(name, mjd)

    def _drive(self, fraction: float, step_ns: float) -> None:
        self.output.change(self.now_mjd(), as_ns_per_day(fraction), step_ns)

    def _as_receiver_sees(self, mjd: float) -> float:
        return self.receiver_bias_ns + self._fault_ns("receiver", mjd) - self.utc_minus_lab_ns(mjd)

    def _interval_s(self, clock: str, rng: np.random.Generator) -> float:
        """UTC(lab) starts the counter, and the clock stops it."""
        mjd = self.now_mjd()
        offset_ns = self._utc_minus_clock_ns(self.cables[clock], mjd) - self.utc_minus_lab_ns(mjd)
        return (offset_ns + rng.normal(0, self.counter_noise_ns)) / NS_PER_SECOND
