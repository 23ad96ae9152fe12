"""The demo: three steered years in fast-forward, then the live daemon on pseudo-terminals."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from timesteer.config.file import load_config
from timesteer.config.model import Config
from timesteer.gnss.schedule import SAMPLE_S
from timesteer.instants import day_of
from timesteer.laboratory.timebase import timebase_of
from timesteer.simulation.fast_forward import SLOW_JOBS, FastForward
from timesteer.simulation.wiring import pseudo_terminals
from timesteer.steering.confirmation import nearest_rival
from timesteer.steering.lifecycle import ProposalState
from timesteer.store import proposals
from timesteer.units import NS_PER_HOUR

HISTORY_WEEKS = 157
SPEED = 120  # at which the counter confirms a correction within about a minute
_WEEKS_OF_COMMON_VIEW = 44  # before those, the laboratory has Circular T alone
_WEEKS_UNANSWERED = 2
_CHANGE_WORTH_WATCHING_NS_PER_DAY, _MOST_EXTRA_DAYS = 3.0, 30
_SETTINGS = {
    "steering": {"interval_days": 7, "pull_days": 3, "dead_band_ns_per_day": 0, "bound_ns": 100},
    "actuator": {"counter_wander_ns": 0.03},
}


def build_history(folder: Path, port: int, after_each_week: Callable[[], None]) -> FastForward:
    """It ends about now, on a day whose proposal is large enough to watch being confirmed."""
    today = day_of(time.time_ns() - 6 * NS_PER_HOUR)
    settings = {**_SETTINGS, "http": {"port": port}}
    start = today - 7 * HISTORY_WEEKS
    with FastForward(folder, start, ("cs6", "cs5", "cs9"), settings, seed=1, poll_hours=12) as run:
        run.daemon.run_job("apply")
        for weeks_left in reversed(range(HISTORY_WEEKS)):
            if weeks_left == _WEEKS_OF_COMMON_VIEW:
                run.install_common_view()
            run.resting = SLOW_JOBS if weeks_left else ()
            run.run_days(7)
            if weeks_left >= _WEEKS_UNANSWERED:
                run.approve()
            after_each_week()
        for _ in range(_MOST_EXTRA_DAYS):
            if _waiting_change_ns_per_day(run) >= _CHANGE_WORTH_WATCHING_NS_PER_DAY:
                break
            run.run_days(1)
        # Years of raw observations would take too long, so only the live part has them.
        run.configure(run.lab.install_raw_receiver("mosaic-t", fed=True))
        run.daemon.stop()
        run.restart()
        run.run_jobs()
        run.daemon.stop()
    return run


def _waiting_change_ns_per_day(run: FastForward) -> float:
    """The least that the counter must resolve to confirm the waiting proposal."""
    with run.daemon.context.database.read() as connection:
        waiting = proposals.in_state(connection, ProposalState.WAITING)
    if waiting is None:
        return 0.0
    pull = waiting.course.pull_rate_ns_per_day
    return nearest_rival(pull, pull - waiting.previous_rate_ns_per_day) or 0.0


@contextmanager
def live(history: FastForward, speed: float = SPEED) -> Iterator[Config]:
    """Go on from a history in quickened time. The caller runs the daemon with this config."""
    lab = history.lab
    origin = {"host_ns": time.time_ns(), "virtual_ns": history.time.now_ns(), "speed": speed}
    history.configure({"virtual_time": origin})
    config = load_config(history.config_path)
    lab.now_ns = timebase_of(config).now_ns
    lab.partner.sparse = False
    if lab.raw_receiver:
        lab.raw_receiver.every_s = SAMPLE_S
    stopping = threading.Event()

    def deliver() -> None:
        while not stopping.wait(1.0):
            lab.publish()

    courier = threading.Thread(target=deliver, name="publications")
    with pseudo_terminals(lab.devices, lab.folder / "ports"):
        courier.start()
        try:
            yield config
        finally:
            stopping.set()
            courier.join()
