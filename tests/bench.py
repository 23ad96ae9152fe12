"""The real daemon on a virtual laboratory, with short ways to look into both."""

import tempfile
import time
from contextlib import closing
from functools import cache
from pathlib import Path

import pytest

from timesteer.daemon.actuation import commissioning
from timesteer.laboratory.attention import attention
from timesteer.laboratory.status import read_status
from timesteer.operations import interventions, review
from timesteer.simulation.fast_forward import FastForward
from timesteer.store import audit, commands, commissionings, holds, proposals
from timesteer.store.audit import Stamp
from timesteer.store.database import Database

START_DAY = 60_000


@cache
def _new_database():
    """Migrating an empty file anew would take each of six hundred benches a tenth of a second."""
    with tempfile.TemporaryDirectory() as folder:
        with closing(Database(path := Path(folder, "new.db"))) as database:
            database.migrate()
        return path.read_bytes()


class Bench(FastForward):
    def __init__(self, folder, changes, *, clocks=("cs6",), seed=1, common_view=True, **options):
        start_day = options.pop("start_day", START_DAY)
        if not changes.get("database") and not folder.exists():
            folder.mkdir(parents=True)
            (folder / "timesteer.db").write_bytes(_new_database())
        super().__init__(folder, start_day, clocks, changes, seed=seed, **options)
        if common_view:
            self.install_common_view()

    @property
    def device(self):
        return self.lab.microstepper

    @property
    def config(self):
        return self.daemon.context.config

    def read(self, query, *arguments):
        with self.daemon.context.database.read() as connection:
            return query(connection, *arguments)

    def act(self, action, *arguments):
        with self.daemon.context.database.write() as connection:
            return action(connection, Stamp(self.time.now_ns(), "tester"), *arguments)

    def resume(self, reason):
        return self.act(interventions.resume, self.config, reason)

    def apply(self):
        self.daemon.run_job("apply")

    def live(self, seconds):
        """As in real time: the counters are read each second, and the quick jobs run."""
        for second in range(1, seconds + 1):
            self.time.time_ns += 10**9
            for reader in self.daemon.readers:
                if reader.kind == "counter":
                    reader.poll()
            if second % 10 == 0 or second == seconds:
                self.daemon.store_readings()
                self.daemon.run_job(next(iter(self.daemon.jobs)))

    @property
    def setting(self):
        """The one in force, by the daemon's record."""
        return self.read(commands.newest, 1)[0]

    @property
    def true_rate(self):
        return self.lab.output.rate_ns_per_day

    def commission(self, excursion_ns=None, minutes=20, witness=None):
        def wait(seconds):
            self.time.time_ns += round(seconds * 1e9)

        trial = commissioning.plan_trial(self.config, excursion_ns, minutes, witness)
        return commissioning.commission(self.daemon, trial, "tester", wait)

    def vouch_for_the_actuator(self):
        self.act(lambda c, _: commissionings.add(c, 0, self.config.actuator_setup, passed=True))

    def until_proposal(self):
        """Ten days of data, in which the unsteered master has run well away from UTC."""
        if self.config.steering.mode == "automatic":
            self.vouch_for_the_actuator()
        self.run_jobs()
        self.run_days(10)
        assert self.proposal is not None
        return self

    def approve_only(self):
        self.act(review.approve, self.proposal.id)

    @property
    def proposal(self):
        return next(iter(self.read(proposals.newest, 1)), None)

    def state_of(self, number):
        return self.read(proposals.get, number).state

    @property
    def holds(self):
        return [hold.reason for hold in self.read(holds.active)]

    @property
    def status(self):
        return self.read(read_status, self.config, self.time)

    @property
    def attention(self):
        return "\n".join(attention(self.status))

    def kinds(self, number=None):
        return [event.kind for event in self.read(audit.newest, 10**6, number)]

    def details(self, kind):
        return [event.detail for event in self.read(audit.newest, 10**6) if event.kind == kind]

    @property
    def settings_sent(self):
        return [line for line in self.device.heard if "FOF " in line or "OFFS " in line]

    def activity(self, kind, name):
        return self.daemon.context.activities.get(kind, name)

    @property
    def job_errors(self):
        activities = self.daemon.context.activities.snapshot()
        return [each.last_error for each in activities if each.kind == "job" and each.error_count]


def rate(ns_per_day):
    return pytest.approx(ns_per_day, abs=1e-3)


def wait_for(condition, seconds=120):
    """The limit only ends a test that hangs. It measures nothing."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.1)
    return result
