"""A steering cycle on twenty years of sixteen simulated clocks."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import tempfile
import time
from pathlib import Path

from long_history import laboratory

from timesteer.store import proposals


def cycle_s(run):
    run.measure(24)
    start = time.monotonic()
    run.run_jobs()
    seconds = time.monotonic() - start
    with run.daemon.context.database.read() as connection:
        newest = proposals.newest(connection, 1)[0]
        assert newest.created_ns == run.time.now_ns()
        assert proposals.grounds(connection, newest.id).decision.model.of_ensemble
    return seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, laboratory(Path(folder), 20, 16) as lab:
        print(f"20 years of 16 clocks, first cycle after an import: {cycle_s(lab):5.1f} s")
        lab.restart()
        print(f"first steering cycle after a restart:               {cycle_s(lab):5.1f} s")
        print(f"the next day's cycle:                               {cycle_s(lab):5.1f} s")
