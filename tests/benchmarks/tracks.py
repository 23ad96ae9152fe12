"""The speed of reading CGGTTS beside pycggtts, and of common view. Part of `make bench`."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pycggtts
from metrology import seconds

from timesteer.formats.cggtts import parse_cggtts
from timesteer.formats.text import read_lines
from timesteer.simulation.emulators import receiver

REAL = Path(__file__).resolve().parents[3] / "shared/data/cggtts"
SATELLITES_IN_VIEW = 9


def theirs(path):
    with path.open("rb") as file:
        return pycggtts.load(file)


def beside_pycggtts(paths):
    """On the files that both read: pycggtts reads version 2E alone."""
    paths = [path for path in paths if read_lines(path)[0].rstrip().endswith("= 2E")]
    rows = sum(len(parse_cggtts(read_lines(path), "").tracks) for path in paths)
    ours = seconds(lambda: [parse_cggtts(read_lines(path), "") for path in paths])
    other = seconds(lambda: list(map(theirs, paths)))
    print(
        f"CGGTTS, {len(paths)} files of {rows} rows: {1e3 * ours:.1f} ms;",
        f"pycggtts {1e3 * other:.0f} ms, {other / ours:.1f} times as long",
        flush=True,
    )


def write_days(folder, days):
    rng = np.random.default_rng(0)
    for station in ("local", "remote"):
        (folder / station).mkdir(exist_ok=True)
        for day in days:
            rows = [
                receiver.row(1 + (minute // 120 + 3 * n) % 31, day, minute, rng.normal(0, 2))
                for minute in receiver.start_minutes(day)
                for n in range(SATELLITES_IN_VIEW)
            ]
            (folder / station / str(day)).write_text(receiver.header() + "".join(rows))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder, written = Path(name), 0
        command = [Path(sys.executable).with_name("timesteer"), "common-view", "--format", "csv"]
        command += ["--local", folder / "local", "--remote", folder / "remote"]
        for years in (1, 2, 4):
            write_days(folder, range(58_000 + written, 58_000 + (written := 365 * years)))
            taken = seconds(partial(subprocess.run, command, check=True, capture_output=True))
            print(
                f"common view of two simulated stations, {written} days: {taken:.1f} s", flush=True
            )
        files = REAL.rglob("*") if REAL.is_dir() else sorted((folder / "local").iterdir())[:20]
        beside_pycggtts([path for path in files if path.is_file()])
