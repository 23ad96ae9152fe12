"""Reading long tables: speed beside numpy.loadtxt, memory and limits. Part of `make bench`."""

import gzip
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from timesteer.formats.series import parse_series
from timesteer.formats.text import LARGEST_FILE_BYTES, MOST_LINES, read_lines

TIMESTEER = Path(sys.executable).with_name("timesteer")
CAP_BYTES, MILLION = 2 * 2**30, 10**6
DAMAGE = ["{0},#REF!", "{0},", "{0},1.2.3", "{1}", "ERROR: no reply", "{0},{1},5"]


def rows(start, count, dates, damaged=0.0):
    rng = np.random.default_rng(start)
    seconds = np.arange(start, start + count)
    if dates == "MJD":
        stamps = [f"{each:.8f}" for each in (60_000 + seconds / 86_400).tolist()]
    else:
        stamps = (np.datetime64("2023-02-25T00:00:00") + seconds).astype(str).tolist()
    values = [f"{each:.3f}" for each in rng.normal(0, 20, count).tolist()]
    lines = list(map(",".join, zip(stamps, values, strict=True)))
    for at in np.flatnonzero(rng.random(count) < damaged):
        lines[at] = DAMAGE[at % len(DAMAGE)].format(stamps[at], values[at])
    return "\n".join(lines) + "\n"


def write(path, count, dates, damaged=0.0, titles="mjd,offset_ns\n"):
    with path.open("w") as file:
        file.write(titles)
        for start in range(0, count, MILLION):
            file.write(rows(start, min(MILLION, count - start), dates, damaged))
    return path


def best_s(*works):
    """Each in turn, several times, so that a busy machine slows all alike."""
    times = []
    for work in works * 5:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return np.reshape(times, (-1, len(works))).min(axis=0)


def reader(path):
    def read():
        series = parse_series(read_lines(path), path.name)
        assert len(series.mjd) > 0.998 * MILLION

    return read


def speeds(folder):
    tidy = write(folder / "tidy.csv", MILLION, "MJD")
    for dates in ("MJD", "ISO"):
        for damaged in (0, 0.001):
            path = write(folder / "rows.csv", MILLION, dates, damaged, "date,offset_ns\n")
            ours, theirs = best_s(reader(path), lambda: np.loadtxt(tidy, delimiter=",", skiprows=1))
            print(
                f"a million rows, {dates} dates, {damaged:.1%} damaged: {ours:.2f} s;",
                f"numpy.loadtxt on the tidy file {theirs:.2f} s; ratio {ours / theirs:.2f}",
                flush=True,
            )
    short, long = best_s(reader(tidy), reader(write(folder / "long.csv", MOST_LINES - 1, "MJD")))
    print(f"ten times the rows: {long:.2f} s, {long / short:.1f} times as long", flush=True)


def capped(what, *arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))

    start, quiet = time.perf_counter(), subprocess.DEVNULL
    command = subprocess.Popen([TIMESTEER, *arguments], stdout=quiet, stderr=quiet, preexec_fn=cap)
    _, status, usage = os.wait4(command.pid, 0)
    print(
        f"{what}: {arguments[0]} exits {os.waitstatus_to_exitcode(status)} after",
        f"{time.perf_counter() - start:.1f} s, with at most {usage.ru_maxrss / 1024:.0f} MiB",
        flush=True,
    )


def write_largest(folder):
    """In a process of its own, since a child's peak memory begins at its parent's."""
    with (folder / "largest.csv").open("w") as file:
        file.write("mjd,offset_ns\n")
        for start in range(MOST_LINES - MILLION, -1, -MILLION):  # out of order, and damaged
            text = rows(start, MILLION - (start == 0), "MJD", 0.001)
            file.write(text.replace("\n", "0000\n"))
    (folder / "cr.csv").write_bytes(b"60000,1\r" * (MOST_LINES + 1))
    (folder / "packed.gz").write_bytes(gzip.compress(b"60000.00000000,1.0000000000\n" * 2**20) * 40)


def limits(folder):
    subprocess.run([sys.executable, __file__, folder], check=True)
    size = (folder / "largest.csv").stat().st_size
    assert 0.95 * LARGEST_FILE_BYTES < size <= LARGEST_FILE_BYTES
    capped(f"{MOST_LINES:,} lines of {size >> 20} MiB", "convert", folder / "largest.csv")
    capped("the same", "stability", folder / "largest.csv", "--taus", "1")
    capped("too many lines that end in CR", "convert", folder / "cr.csv")
    capped("a gigabyte, packed", "convert", folder / "packed.gz")


if __name__ == "__main__":
    if sys.argv[1:]:
        write_largest(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as name:
            limits(Path(name))
            speeds(Path(name))
