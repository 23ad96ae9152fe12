"""`make bench`: the timings of docs/performance.md, then the referee where it is at hand."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

TIMESTEER = str(Path(sys.executable).parent / "timesteer")
REFEREE = Path(__file__).resolve().parents[3] / "shared/benchmark/referee.py"


def demo_start_s():
    start = time.monotonic()
    command = [TIMESTEER, "demo", "--port", "0", "--duration", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as demo:
        next(line for line in demo.stdout if b"is live at" in line)
        seconds = time.monotonic() - start
        demo.communicate()
    return seconds


def ten_year_replay_s():
    with tempfile.TemporaryDirectory() as folder:
        offset_ns = np.random.default_rng(0).normal(50, 3, 3653).cumsum()
        np.savetxt(Path(folder, "clock.txt"), np.c_[57_000 + np.arange(3653), offset_ns])
        start = time.monotonic()
        command = [TIMESTEER, "replay", "clock.txt", "--unit", "ns", "--schedule", "daily"]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return time.monotonic() - start


if __name__ == "__main__":
    for part in (
        "metrology.py",
        "tracks.py",
        "receivers.py",
        "reading.py",
        "steering.py",
        "console.py",
        "plots.py",
        "load.py",
        "importing.py",
        "waiting.py",
        "size.py",
    ):
        subprocess.run([sys.executable, Path(__file__).with_name(part)], check=True)
    print(f"demo, from start to healthy:         {demo_start_s():5.1f} s", flush=True)
    print(f"replay of ten simulated daily years: {ten_year_replay_s():5.1f} s", flush=True)
    if REFEREE.exists():
        missed = subprocess.run([sys.executable, REFEREE, "--product", TIMESTEER]).returncode
        print("The referee's targets are", "NOT all met." if missed else "met.")
    else:
        print("The referee and its records are not in ../shared, so they were left out.")
