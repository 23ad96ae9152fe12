"""The speed of the statistics beside allantools, and of the GPS study. Part of `make bench`."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import subprocess
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import allantools
import numpy as np

from timesteer.metrology.stability import deviations
from timesteer.metrology.stability.statistics import KINDS
from timesteer.simulation.gps import study
from timesteer.simulation.gps.run import run

RECORD = Path(__file__).resolve().parents[3] / "shared/data/stability/5071A_phase.txt.gz"
POINTS = 556_990


def seconds(work):
    """The best of up to 15 runs, within about a second."""
    times = []
    while len(times) < 15 and sum(times) < 1:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def simulated(count):
    rng = np.random.default_rng(0)
    return rng.normal(0, 2e-10, count) + rng.normal(0, 1e-11, count).cumsum()


def beside_allantools(phase):
    print("statistic  timesteer, with noise types and intervals  allantools, without")
    totals = np.zeros(2)
    for name in KINDS:
        taus = [each.tau_s for each in deviations(phase, 1.0, name, "decade")]
        ours, theirs = partial(deviations, phase, 1.0, name, taus), getattr(allantools, name)
        both = np.array([seconds(ours), seconds(partial(theirs, phase, taus=taus))])
        totals += both
        print(
            f"{name:9}{1e3 * both[0]:9.1f} ms{1e3 * both[1]:41.1f} ms",
            "SLOWER" * int(both[0] > both[1]),
            flush=True,
        )
    ours, theirs = 1e3 * totals
    print(f"all nine {ours:9.1f} ms{theirs:41.1f} ms, {theirs / ours:.0f} times as long")


def growth(title, make_work, size):
    works = [make_work(each) for each in (size, 10 * size)]
    (short, long), (small, large) = map(seconds, works), map(megabytes, works)
    print(
        f"{title}: {short:.2f} s and {small:.0f} MB;",
        f"at ten times the length {long:.2f} s and {large:.0f} MB",
        flush=True,
    )


def all_nine(count):
    phase, taus = simulated(count), 2.0 ** np.arange(18)
    return lambda: [deviations(phase, 1.0, name, taus) for name in KINDS]


if __name__ == "__main__":
    print("The 5071A record:" if RECORD.exists() else "A simulated record, without ../shared:")
    beside_allantools(np.loadtxt(RECORD) if RECORD.exists() else simulated(POINTS))
    growth("all nine, at the same 18 taus", all_nine, POINTS)
    growth(
        "one GPS run of 20 days, combined", lambda days: partial(run, study.CASES[0], days, 1), 20
    )
    command = [Path(sys.executable).with_name("timesteer"), "simulate", "gps"]
    whole = seconds(partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL))
    print(f"the whole GPS study, {len(study.CASES)} runs of 100 days: {whole:.0f} s", flush=True)
