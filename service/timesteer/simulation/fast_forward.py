"""The real daemon on the virtual laboratory, stepped through days without waiting for them."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import tomli_w

from timesteer.config.file import load_config
from timesteer.daemon.core import Daemon
from timesteer.instants import instant_of
from timesteer.instruments.transport import Port, Transport
from timesteer.laboratory.schedule import turn_start_ns
from timesteer.operations import review
from timesteer.simulation.laboratory import Laboratory
from timesteer.simulation.wiring import MemoryTransport
from timesteer.steering.confirmation import FEWEST_READINGS, LOOK_AGAIN_AFTER
from timesteer.steering.lifecycle import ProposalState
from timesteer.store import actuation, proposals
from timesteer.store.audit import Stamp
from timesteer.units import NS_PER_HOUR

OPERATOR = "simulated operator"
SLOW_JOBS = frozenset({"seasonal", "stability", "outlines"})  # no correction rests on them


class SteppedTime:
    speed = 1.0

    def __init__(self, time_ns: int) -> None:
        self.time_ns = time_ns
        self.date_error_ns = 0  # how far the host's date has been set wrong

    def now_ns(self) -> int:
        return self.time_ns + self.date_error_ns

    def monotonic_ns(self) -> int:
        return self.time_ns


def _merged(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(tables)
    for key, value in changes.items():
        merged[key] = _merged(merged.get(key, {}), value) if isinstance(value, dict) else value
    return {key: value for key, value in merged.items() if value is not None}


class FastForward:
    """It starts at 6 h UTC, the hour of proposals, and reads the instruments a few times a day."""

    def __init__(
        self,
        folder: Path,
        start_day: int,
        clocks: Sequence[str],
        changes: Mapping[str, Any],
        *,
        seed: int,
        poll_hours: float = 3.0,
    ) -> None:
        self.time = SteppedTime(instant_of(start_day + 0.25))
        self.lab = Laboratory(folder, lambda: self.time.time_ns, clocks, seed)
        self.lab.receiver.sparse = self.lab.partner.sparse = True
        self.config_path = folder / "lab.toml"
        self.poll_hours = poll_hours
        self.resting: Collection[str] = ()  # jobs left out for now; they catch up when they run
        self._tables = self.lab.configuration()
        self.configure(changes)
        self.daemon = self._start()

    def configure(self, changes: Mapping[str, Any]) -> None:
        """Change the configuration file, where None removes a key. It is read at a restart."""
        self._tables = _merged(self._tables, changes)
        self.config_path.write_text(tomli_w.dumps(self._tables), encoding="utf-8")

    def install_common_view(self) -> None:
        self.configure(self.lab.install_common_view())
        self.configure({"receivers": {"gps": {"silence_hours": 24}}})  # its tracks are sparse
        self.restart()

    def restart(self) -> None:
        """As after a crash: nothing is saved first."""
        self.daemon.close()
        self.daemon = self._start()

    def _start(self) -> Daemon:
        return Daemon(load_config(self.config_path), self.time, self._connect, durable=False)

    def _connect(self, port: Port) -> Transport:
        return MemoryTransport(self.lab.devices[Path(port.address).name])

    def measure(self, hours: float) -> None:
        """Let time pass, with readings, but without jobs."""
        end_ns = self.time.time_ns + round(hours * NS_PER_HOUR)
        step_ns = round(self.poll_hours * NS_PER_HOUR)
        while self.time.time_ns < end_ns:
            self.time.time_ns = min(end_ns, (self.time.time_ns // step_ns + 1) * step_ns)
            for reader in self.daemon.readers:
                reader.poll()
        self.daemon.store_readings()
        self.lab.publish()

    def _measure_the_master(self, until_ns: int) -> None:
        """The fewest readings that allow a verdict. The other instruments need not be asked."""
        config = self.daemon.context.config
        name = config.counter_of(config.lab.master)
        reader = next(r for r in self.daemon.readers if (r.kind, r.name) == ("counter", name))
        span_ns = until_ns - self.time.now_ns()
        for _ in range(FEWEST_READINGS):
            self.time.time_ns += -(-span_ns // FEWEST_READINGS)
            reader.poll()
        self.daemon.store_readings()

    def run_jobs(self) -> None:
        for name in self.daemon.jobs:
            if name not in self.resting:
                self.daemon.run_job(name)

    def approve(self) -> None:
        """Approve the waiting proposal, if there is one, and let the daemon act on it."""
        with self.daemon.context.database.write() as connection:
            if waiting := proposals.in_state(connection, ProposalState.WAITING):
                review.approve(connection, Stamp(self.time.now_ns(), OPERATOR), waiting.id)
        if waiting:
            self.daemon.run_job("apply")

    def run_days(self, days: int) -> None:
        self.run_hours(24 * days)

    def run_turns(self, count: int) -> None:
        """Run all jobs at each of the next chances of a decision: daily, or every few hours."""
        config = self.daemon.context.config
        for _ in range(count):
            gone_ns = self.time.now_ns() - turn_start_ns(config, self.time.now_ns())
            self.run_hours(config.settings.turn_hours - gone_ns / NS_PER_HOUR)

    def run_hours(self, hours: float) -> None:
        """Let hours pass, and run all jobs at their end.

        The job that applies runs every few seconds in a real daemon. Here it runs when a pull or
        a veto window ends, which is when it has something to send. Where plans are only hours
        apart, it also runs when a verdict is due at the latest, since the next plan waits for that.
        """
        end_ns = self.time.now_ns() + round(hours * NS_PER_HOUR)
        while True:
            due_ns, verdict_ns = self._next_due_ns(end_ns), self._verdict_due_ns()
            if verdict_ns and verdict_ns < due_ns:
                self._measure_the_master(verdict_ns)
            elif due_ns < end_ns:
                self.measure((due_ns - self.time.now_ns() + 1000) / NS_PER_HOUR)
            else:
                break
            self.daemon.run_job("apply")
        self.measure((end_ns - self.time.now_ns()) / NS_PER_HOUR)
        self.run_jobs()

    def _next_due_ns(self, end_ns: int) -> int:
        with self.daemon.context.database.read() as connection:
            pull = actuation.state(connection).pull
            waiting = proposals.in_state(connection, ProposalState.WAITING)
        due = [pull.ends_ns if pull else None, waiting.automatic_ns if waiting else None]
        if due[1] == self.time.now_ns():  # there is no veto window
            return self.time.now_ns()
        return min([end_ns, *(at for at in due if at and at > self.time.now_ns())])

    def _verdict_due_ns(self) -> int | None:
        config = self.daemon.context.config
        if not (config.steering.interval_hours and config.actuator) or config.observes:
            return None
        with self.daemon.context.database.read() as connection:
            rate = actuation.state(connection).rate
        if rate is None or rate.trusted:
            return None
        due_ns = rate.since_ns + round(
            LOOK_AGAIN_AFTER * config.actuator.confirm_hours * NS_PER_HOUR
        )
        return due_ns if due_ns > self.time.now_ns() else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.daemon.close()
