"""A million readings through `timesteer import`, beside a bare executemany into the same table."""

import sqlite3
import subprocess
import sys
import tempfile
import time
import tracemalloc
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from timesteer.config.file import load_config
from timesteer.instants import UNIX_EPOCH_MJD
from timesteer.laboratory.databases import database_of
from timesteer.operations.importing.readings import parsed_readings
from timesteer.operations.importing.storing import store_parts
from timesteer.store.audit import Stamp
from timesteer.store.imports import Watch
from timesteer.store.readings import Quantity

TIMESTEER = [sys.executable, "-m", "timesteer"]
ROWS, START_S, DAMAGED_ONE_IN = 1_000_000, 1_600_000_000, 1000
CONFIG = """
lab = { code = "LAB", master = "cs1" }
clocks.cs1.type = "caesium"
steering.mode = "observe"
[counters.tic]
driver = "log"
path = "log/*.tic"
unit = "ns"
interval_s = 1
channels = [{ clock = "cs1" }]
"""


def record(rows):
    seconds = START_S + np.arange(rows)
    return seconds, np.random.default_rng(0).normal(50, 3, rows).round(3)


@contextmanager
def laboratory():
    """With empty tables."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "lab.toml")).write_text(CONFIG)
        config = load_config(path)
        with closing(database_of(config)) as database:
            database.migrate()
            yield path, config, database


def executemany_s():
    seconds, values = record(ROWS)
    rows = list(zip((seconds * 10**9).tolist(), values.tolist(), strict=True))
    with laboratory() as (_, _, database), closing(sqlite3.connect(database.path)) as bare:
        bare.executescript("PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON")
        bare.execute("INSERT INTO series VALUES (1, 'cs1', 'offset_ns')")
        start = time.monotonic()
        bare.executemany("INSERT INTO readings (series_id, time_ns, value) VALUES (1, ?, ?)", rows)
        bare.commit()
        return time.monotonic() - start


def storing(rows, times=1):
    """Of the last time: seconds, and the peak of memory beyond the arrays, if that is traced."""
    seconds, values = record(rows)
    mjd, stamp = UNIX_EPOCH_MJD + seconds / 86_400, Stamp(time.time_ns())
    with laboratory() as (_, config, database):
        for _ in range(times):
            tracemalloc.clear_traces()
            start, columns = time.monotonic(), {Quantity.OFFSET: values}
            parsed = parsed_readings(config, stamp.time_ns, "cs1", mjd, columns, "file", [])
            store_parts(database, stamp, [parsed], "file", Watch())
        return time.monotonic() - start, tracemalloc.get_traced_memory()[1]


def command_s(dates, damaged):
    seconds, values = record(ROWS)
    if dates == "MJD":
        stamps = [f"{mjd:.10f}" for mjd in (UNIX_EPOCH_MJD + seconds / 86_400).tolist()]
    else:
        stamps = np.datetime_as_string(seconds.astype("datetime64[s]"), timezone="UTC").tolist()
    lines = [f"{at},{value}\n" for at, value in zip(stamps, values.tolist(), strict=True)]
    for number in range(DAMAGED_ONE_IN // 2, ROWS, DAMAGED_ONE_IN) if damaged else ():
        lines[number] = f"{stamps[number]},4x.1\n"
    with laboratory() as (path, _, _):
        file = path.with_name("cs1.csv")
        file.write_text(f"{'mjd' if dates == 'MJD' else 'time'},offset_ns\n{''.join(lines)}")
        command = [*TIMESTEER, "import", file, "--as", "cs1", "--config", path, "--format=csv"]
        start = time.monotonic()
        done = subprocess.run(command, check=True, capture_output=True, text=True)
        assert f",cs1,{ROWS - damaged * ROWS // DAMAGED_ONE_IN}," in done.stdout, done.stdout
        return time.monotonic() - start


def best_s(work, *arguments):
    return min(work(*arguments) for _ in range(3))


if __name__ == "__main__":
    bare_s = best_s(executemany_s)

    def show(what, seconds):
        print(
            f"{what + ':':52} {seconds:5.1f} s, {seconds / bare_s:4.1f} x executemany", flush=True
        )

    show("executemany of a million readings", bare_s)
    show("storing them", storing(ROWS)[0])
    show("storing them again, which adds nothing", storing(ROWS, 2)[0])
    for dates in ("MJD", "ISO"):
        for damaged in (False, True):
            state = "0.1 % damaged" if damaged else "tidy"
            seconds = best_s(command_s, dates, damaged)
            show(f"import, whole command, {dates} dates, {state}", seconds)
    tracemalloc.start()
    print(f"memory for storing them, beyond the arrays: {storing(ROWS)[1] / 1e6:.0f} MB")
