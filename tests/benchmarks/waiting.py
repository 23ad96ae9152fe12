"""How long a hold and the end of a pull wait, while the real daemon has other work.

One thread takes the write lock again and again, as a hold does. Another orders a new resting rate,
which ends a pull as `abort` does, and watches the emulated microstepper for it.
"""

import itertools
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests import postgresql
from tests.bench import wait_for
from tests.storage import process
from timesteer.config.file import load_config
from timesteer.errors import InputError
from timesteer.instants import day_of
from timesteer.laboratory.databases import database_of
from timesteer.simulation.emulators import receiver
from timesteer.simulation.emulators.hrog import HROGEmulator
from timesteer.simulation.wiring import tcp_server
from timesteer.steering.actuation.events import Handover
from timesteer.store import actuation, progress
from timesteer.store.audit import Stamp

CLOCKS = [f"cs{n}" for n in range(1, 17)]
TODAY = day_of(time.time_ns())
RESTART = "which runs every job"
CAUGHT_UP = (
    "SELECT count(*) FROM readings WHERE series_id = (SELECT id FROM series WHERE source = 'cs16')"
)
RNG = np.random.default_rng(0)


def table(path, titles, *columns):
    np.savetxt(path, np.column_stack(columns), "%.9f", ",", header=titles, comments="")
    return path


def works(folder):
    """Each with the arguments of its command, or with a file for the log."""
    seconds = TODAY - 100 + np.arange(3_000_000) / 86_400
    dense = table(folder / "dense.csv", "mjd,cs1_ns", seconds, RNG.normal(size=len(seconds)))
    yield "import of 3 million readings, and their averaging", ["import", dense]
    yield "archiving of those", RESTART
    days, titles = np.arange(TODAY - 7400, TODAY - 100), ",".join(f"{c}_ns" for c in CLOCKS)
    walks = RNG.normal(size=(len(days), 16)).cumsum(axis=0)
    daily = table(folder / "daily.csv", f"mjd,{titles}", days, walks)
    yield "import of 20 years of 16 clocks; their averaging and ensemble", ["import", daily]
    hours = TODAY - 7400 + np.arange(170_000) / 24
    values = table(folder / "utc.csv", "mjd,offset_ns", hours, RNG.normal(size=len(hours)))
    yield "import of 170,000 reference values", ["import", values, "--as", "utc"]
    titles = "mjd,rate_ns_per_day,step_ns"
    past = table(
        folder / "past.csv", titles, hours[::6], RNG.normal(size=len(hours[::6])), 0 * hours[::6]
    )
    yield "import of 28,000 corrections", ["import", past]
    passes = itertools.product(range(TODAY - 366, TODAY - 1), range(2, 1420, 16), range(1, 9))
    rows = "".join(receiver.row(satellite, mjd, minute, 5.0) for mjd, minute, satellite in passes)
    (folder / "year.cctf").write_text(receiver.header() + rows)
    yield "import of 260,000 tracks", ["import", folder / "year.cctf"]
    yield "undo of those tracks", ["imports", "undo", 5]
    yield "undo of those corrections", ["imports", "undo", 4]
    now = int(time.time())
    lines = ((at, *RNG.normal(size=16).round(3)) for at in range(now - 86_400, now))
    process.append_to_log(folder / "day.tic", lines)
    yield "a log's day of 16 channels at 1 Hz", folder / "day.tic"
    yield "backup", ["db", "backup", folder / "copy.db"]


@contextmanager
def longest(trial):
    """Gives the times that it took, which is tried until the block ends."""
    seconds, done = [], threading.Event()

    def repeat():
        while not done.wait(0.1) or not seconds:
            seconds.append(trial())

    (thread := threading.Thread(target=repeat)).start()
    try:
        yield seconds
    finally:
        done.set()
        thread.join()


def measure(folder, section):
    device = HROGEmulator(lambda *_: None)
    with ExitStack() as stack:
        for name in ("utc", "gps"):
            (folder / name).mkdir()
        config = process.write_config(
            folder,
            CLOCKS,
            database={"keep_raw_days": 60, **section},
            steering={"mode": "review"},
            actuator={"driver": "hrog", "port": stack.enter_context(tcp_server(device)), "sign": 1},
            references={"utc": {"kind": "circular-t", "folder": "utc"}},
            receivers={"gps": {"folder": "gps"}},
        )
        daemon = stack.enter_context(ExitStack())

        def restart():
            daemon.close()
            (folder / "err").write_text("")
            daemon.enter_context(process.running(config, "run", err=folder / "err"))
            wait_for(lambda: '"listening"' in (folder / "err").read_text())
            time.sleep(1)

        restart()
        place = section.get("url") or folder / "timesteer.db"
        database = stack.enter_context(closing(database_of(load_config(config))))

        def hold():
            start = time.monotonic()
            with suppress(Exception), database.write():
                pass
            return time.monotonic() - start

        def end_a_pull():
            before, start = device.frequency_offset, time.monotonic()
            other = 1.0 if before > 2e-14 else 2.0
            with suppress(InputError):  # if the last is not read back yet
                with database.write() as connection:
                    start = time.monotonic()
                    actuation.feed(connection, Stamp(time.time_ns()), Handover("cs1", other))
                while device.frequency_offset == before and time.monotonic() < start + 60:
                    time.sleep(0.005)
            return time.monotonic() - start

        def finish(job):
            def last_ns():
                with database.read() as connection:
                    jobs = progress.all_activities(connection)
                return max((each.last_success_ns or 0) * (each.name == job) for each in jobs)

            start_ns = time.time_ns()
            wait_for(lambda: last_ns() > start_ns, 900)

        for title, work in works(folder):
            if work == RESTART:
                daemon.close()
                process.age_imports(place)
                restart()
            with longest(hold) as holds, longest(end_a_pull) as pulls:
                if work == RESTART:
                    finish("retention")
                elif isinstance(work, Path):
                    work.rename(folder / "log" / work.name)
                    wait_for(lambda: process.query(place, CAUGHT_UP)[0][0] >= 86_400, 900)
                else:
                    result = process.run(config, *work)
                    assert result.returncode == 0, result.stderr
                for _ in range(3):  # the jobs that follow an import run within this one
                    finish("refresh")
            print(f"  {title:64}{max(holds):5.2f} s {max(pulls):6.2f} s", flush=True)


if __name__ == "__main__":
    with postgresql.running(postgresql.programs()) as cluster:
        for kind in sys.argv[1:] or ("SQLite", "PostgreSQL"):
            print(f"{f'longest wait on {kind}':66}   hold  end of a pull", flush=True)
            with tempfile.TemporaryDirectory() as name:
                measure(Path(name), {"url": cluster.new_database()} if kind != "SQLite" else {})
