"""Years of random faults in one process, with an operator who only clears holds. Simulated."""

import gc
import threading
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from timesteer.simulation.fast_forward import SLOW_JOBS
from timesteer.store import readings
from timesteer.units import NS_PER_DAY

TURN_DAYS = 5
FAULTS = ("silent", "garbled", "power cut", "front panel", "date", "database")


def footprint():
    gc.collect()
    status = Path("/proc/self/status").read_text()
    resident_mb = int(status.partition("VmRSS:")[2].split()[0]) / 1024
    return resident_mb, threading.active_count(), len(list(Path("/proc/self/fd").iterdir()))


def suffer(bench, fault, rng):
    """For half a day. Then it is put right."""
    device = list(bench.lab.devices.values())[rng.integers(len(bench.lab.devices))]
    setting = bench.device.frequency_offset
    with pytest.MonkeyPatch.context() as patch:
        if fault in ("silent", "garbled"):
            patch.setattr(device, fault, True)
        elif fault == "date":
            patch.setattr(bench.time, "date_error_ns", int(rng.choice([-3, 3])) * NS_PER_DAY)
        elif fault == "database":
            patch.setattr(readings, "append", None)
        else:
            bench.device.set_frequency(0.0 if fault == "power cut" else setting + 1e-13)
        bench.measure(12)
        bench.run_jobs()
    if fault in ("power cut", "front panel"):
        assert bench.holds or not setting
        bench.device.set_frequency(setting)
    bench.measure(12)
    bench.run_jobs()
    if bench.holds:
        bench.resume("put right")


@pytest.mark.parametrize(
    ("years", "chance"), [(0.4, 0.5), pytest.param(10, 0.15, marks=pytest.mark.soak)]
)
def test_faults_leave_no_trace_in_memory_threads_or_files(make_bench, years, chance):
    steering = {"steering": {"interval_days": TURN_DAYS, "bound_ns": 500}}
    bench, rng = make_bench(steering, poll_hours=6).until_proposal(), np.random.default_rng(7)
    bench.resting, turns, seen, errors_ns = (
        SLOW_JOBS,
        round(years * 365.25 / TURN_DAYS),
        Counter(),
        [],
    )
    for turn in range(turns):
        if turn == turns // 2:
            halfway = footprint()
        if rng.random() < chance:
            seen[fault := str(rng.choice(FAULTS))] += 1
            suffer(bench, fault, rng)
        bench.run_days(TURN_DAYS)
        if bench.holds:
            bench.resume("looked at")
        bench.approve()
        errors_ns.append(bench.lab.utc_minus_lab_ns(bench.lab.now_mjd()))
    end, largest_ns = footprint(), np.abs(errors_ns[10:]).max()
    print(f"FIGURE {seen.total()} faults in {years} years; largest {largest_ns:.0f} ns; ", end="")
    print(f"MB, threads and files halfway {halfway}, at the end {end}")
    assert (
        largest_ns < 500 and bench.daemon.inbox.dropped == bench.daemon.inbox.spool.size_bytes == 0
    )
    assert bench.setting.read_back == bench.device.frequency_offset
    assert end[1] <= halfway[1] and end[2] <= halfway[2]
    assert years < 10 or end[0] < halfway[0] + 15
    assert years < 10 or round(largest_ns) <= 43  # docs/performance.md
