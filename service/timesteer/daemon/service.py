"""The daemon in real time: a thread for each port, one for the jobs, and the main loop."""

import threading
import time
from datetime import UTC, datetime, timedelta

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from timesteer.daemon.acquisition.reader import Reader
from timesteer.daemon.core import Daemon
from timesteer.laboratory.context import REFRESHING

_TICK_S = 1.0
_LONGEST_BACK_OFF_S = 60.0
_GRACE_S = 300.0  # a job that is this late counts as stuck


class Every(BaseTrigger):  # type: ignore[misc]
    """An interval that skips what was missed.

    APScheduler's own lists every missed run before it coalesces them, which takes minutes when the
    host's date has jumped years ahead.
    """

    def __init__(self, seconds: float) -> None:
        self._period = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        previous = previous_fire_time or now
        return previous + self._period * (1 + (now - previous) // self._period)


class Service:
    def __init__(self, daemon: Daemon) -> None:
        self.daemon = daemon
        self._speed = daemon.context.time.speed
        self._stopping = threading.Event()
        self._readers = [
            threading.Thread(target=self._read, args=(reader,), name=reader.name, daemon=True)
            for reader in daemon.readers
        ]
        self._finished: dict[str, float] = {}  # by job, on the monotonic clock
        # One thread runs all jobs in turn, so that none sees another's work half done.
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(1)},
            job_defaults={"coalesce": True, "max_instances": 1, "misfire_grace_time": None},
        )

    def start(self) -> None:
        # The first pass begins after one tick, so that it finds the first readings stored.
        first = datetime.now(UTC) + timedelta(seconds=1.5 * _TICK_S)
        if "apply" in self.daemon.jobs:
            self._run_job("apply")  # the device is asked before anything else
        for thread in self._readers:
            thread.start()
        for index, name in enumerate(self.daemon.jobs):
            self._scheduler.add_job(
                self._run_job,
                Every(self._period_s(name)),
                args=[name],
                id=name,
                next_run_time=first + timedelta(milliseconds=index),
            )
        self._scheduler.add_job(
            self._refresh,
            Every(_TICK_S),
            id=REFRESHING,
            next_run_time=first + timedelta(seconds=_TICK_S),
        )
        self._scheduler.start()

    def tick(self) -> None:
        """The main loop's work, for about a second."""
        self.daemon.store_readings()
        now = datetime.now(UTC)
        for job in self._scheduler.get_jobs():
            # When the host's date is set back, APScheduler would wait until the old date returns.
            if (job.next_run_time - now).total_seconds() > self._period_s(job.id) + 2 * _TICK_S:
                job.modify(next_run_time=now)
        time.sleep(_TICK_S)

    def stop(self) -> None:
        """A job that has begun is finished, so that no command is left half done."""
        self._stopping.set()
        if self._scheduler.running:
            self._scheduler.shutdown(wait=True)
        for thread in self._readers:
            if thread.is_alive():
                thread.join()
        self.daemon.stop()

    @property
    def has_run_all_jobs(self) -> bool:
        return len(self._finished) == len(self.daemon.jobs)

    def stalls(self) -> list[str]:
        """What has stopped making progress, and might be helped by a restart."""
        found = [
            f"the reader of {t.name} is not running" for t in self._readers if not t.is_alive()
        ]
        for name in self.daemon.jobs:
            if name not in self._finished:
                found.append(f"the job {name} has not run yet")
            elif time.monotonic() - self._finished[name] > self._period_s(name) + _GRACE_S:
                found.append(f"the job {name} is overdue")
        return found

    def problems(self) -> list[str]:
        """What is wrong with the daemon itself. A failing instrument is not among it."""
        return self.stalls() + [
            f"the job {activity.name} fails: {activity.last_error}"
            for activity in self.daemon.context.activities.snapshot()
            if activity.kind == "job" and activity.failing and self.daemon.has_job(activity.name)
        ]

    def _period_s(self, name: str) -> float:
        job = self.daemon.jobs.get(name)
        return max(_TICK_S, job.interval_s / self._speed) if job else _TICK_S

    def _refresh(self) -> None:
        if not self._stopping.is_set():
            self.daemon.refresh()

    def _run_job(self, name: str) -> None:
        if not self._stopping.is_set():
            self.daemon.run_job(name)
            self._finished[name] = time.monotonic()

    def _read(self, reader: Reader) -> None:
        period_s, back_off_s = reader.interval_s / self._speed, _TICK_S
        due = time.monotonic()
        while not self._stopping.wait(max(0.0, due - time.monotonic())):
            if reader.poll():
                due, back_off_s = max(due + period_s, time.monotonic()), _TICK_S
            else:
                due = time.monotonic() + back_off_s
                back_off_s = min(2 * back_off_s, _LONGEST_BACK_OFF_S)
