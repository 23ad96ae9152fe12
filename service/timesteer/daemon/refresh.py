"""Answering at once, where waiting for a job's next turn would leave the status stale."""

from collections.abc import Callable
from contextlib import suppress

from timesteer.daemon.jobs.folders import file_stamps
from timesteer.errors import InputError
from timesteer.laboratory.context import CONFIGURATION, CONNECTION, Context
from timesteer.steering.actuation.state import StepState
from timesteer.store import actuation, audit, progress, time_steps
from timesteer.units import NS_PER_HOUR

CATCHING_UP = ("average", "rebuild", "ensemble", "references")
_DECIDING = ("average", "rebuild", "ensemble", "watch", "references", "forecast", "propose")
_TURNS_BETWEEN_TRIES = 10
_FOR_THE_ACTUATOR = ("approved", "abort", "step", "handover", "resume", "set_by_hand")
_FOR_THE_ESTIMATE = (
    *("revision", "import", "import_undone", "exclusion", "exclusion_undone", "clock_step"),
    *("withdrawn", "hold", "resume", "found", "read_back", "unsent", "confirmed"),
)


class Refresh:
    """It follows the audit trail, the configuration file and the folders of published values."""

    def __init__(self, context: Context, run_job: Callable[[str], None]) -> None:
        self._context, self._run_job = context, run_job
        with context.database.read() as connection:
            self._seen = dict.fromkeys(("actuator", "estimate"), audit.last_id(connection))
        self._files = self._files_taken = self._file_stamps()
        self._turns = 0

    def answer_orders(self) -> None:
        with self._context.database.read() as connection:
            step = actuation.state(connection).step
        measuring = step is not None and step.state == StepState.SET
        steers = not self._context.config.observes
        if (self._has_news("actuator", _FOR_THE_ACTUATOR) or measuring) and steers:
            self._run_job("apply")

    def run(self) -> None:
        with self._context.database.read() as connection:
            since_ns = self._context.time.now_ns() - time_steps.last_sent_ns(connection)
            # After a step, even one that failed, the estimate needs a new reading.
            no_estimate = since_ns < NS_PER_HOUR and progress.mark(connection, progress.NO_FORECAST)
        self._context.config_watch.look()
        self._context.activities.stands(*CONFIGURATION, self._context.config_watch.problem)
        self._context.activities.stands(*CONNECTION, self._context.database.doubt)
        before, self._files = self._files, self._file_stamps()
        arrived = self._files == before != self._files_taken  # and is no longer being written
        if self._has_news("estimate", _FOR_THE_ESTIMATE) or arrived:
            self._files_taken = self._files
            for name in _DECIDING:
                self._run_job(name)
        elif no_estimate and self._turns % _TURNS_BETWEEN_TRIES == 0:
            self._run_job("forecast")
        self._turns += 1

    def _has_news(self, topic: str, kinds: tuple[str, ...]) -> bool:
        with self._context.database.read() as connection:
            events = audit.after(connection, self._seen[topic], kinds)
            self._seen[topic] = audit.last_id(connection)
        return bool(events)

    def _file_stamps(self) -> set[tuple[str, str]]:
        stamps: set[tuple[str, str]] = set()
        for section in self._context.config.publications.values():
            with suppress(InputError):  # the job that imports them says what is wrong
                stamps.update(file_stamps(section.folder, deep=False))
        return stamps
