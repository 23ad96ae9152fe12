"""Writes the dumps beside it, of simulated laboratories that were left in the middle of a pull.

Copy `tests/released` into a checkout of 05b15ef, so that that release writes them, and run there:

    PYTHONPATH=service python -m tests.released.write_0005
"""

import tempfile
from contextlib import suppress
from pathlib import Path

from tests.bench import Bench
from tests.released.laboratories import HERE, dump, pack
from timesteer.daemon import actions
from timesteer.simulation.publication import circular_t_text


def pulling(bench):
    bench.approve()
    bench.measure(18)
    bench.apply()


def unanswered(bench):
    obey = bench.device.obey

    def fall_silent(line):
        bench.device.silent = line.startswith("FFOF ")
        return obey(line)

    bench.device.obey = fall_silent
    bench.approve()


def entered_again(bench):
    """That release then took the pull for a resting rate."""
    pulling(bench)
    for offset in (0.0, bench.device.frequency_offset):
        bench.device.set_frequency(offset)
        bench.apply()
    bench.act(actions.resume, "entered the old rate")


def trial(bench):
    obey = bench.device.obey
    bench.device.obey = lambda line: 1 / 0 if len(bench.device.heard) > 7 else obey(line)
    bench.device.heard.clear()
    with suppress(ZeroDivisionError):
        bench.commission()


for case in (pulling, unanswered, entered_again, trial):
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), {"sensors": None}, common_view=False)
        bench.run_jobs()
        bench.measure(240)
        values = {mjd: bench.lab.utc_minus_lab_ns(mjd) for mjd in (60_004, 60_009)}
        Path(folder, "circular-t/cirt.421").write_text(circular_t_text(60_010, "SIM", values))
        bench.run_jobs()
        case(bench)
        bench.daemon.close()
        pack(HERE / f"0005-{case.__name__}.sql.gz", dump(bench.config.database.path).encode())
