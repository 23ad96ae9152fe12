"""The real daemon on a log of 16 channels at 1 Hz, among kills, a full disk, imports and backups.

TIMESTEER_SOAK_S shortens it, and TIMESTEER_SOAK_SEED gives other mishaps.
"""

import os
import random
import shutil
import signal
import sqlite3
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.storage import process
from tests.storage.full_disk import small_disk

SECONDS = float(os.environ.get("TIMESTEER_SOAK_S", 600))
SEED = int(os.environ.get("TIMESTEER_SOAK_SEED", 1))
PACE = min(1, max(0.4, SECONDS / 600))  # a shorter run has shorter pauses
CLOCKS = [f"cs{n}" for n in range(1, 17)]
DAY_S, KEEP_DAYS = 86_400, 60
OLD_DAYS = (63, 62)  # before today
BACKLOG_S, IMPORT_LINES = round(36 * SECONDS), 20_000
PATIENCE_S = 60 + SECONDS / 2  # it only ends a wait that would never end
KINDS = ("new", "archived", "again", "overlapping")


def value_ns(clock, ms):
    """Each reading has its own, so that one under the wrong clock or instant shows."""
    number = CLOCKS.index(clock)
    return (1_000_000 * number + (ms * 7919 + number) % 997) / 1000


def is_altered(clock, time_ns, found_ns):
    return time_ns % 10**6 or abs(found_ns - value_ns(clock, time_ns // 10**6)) > 1e-6


class Import(NamedTuple):
    path: Path
    clocks: list
    own: set  # the instants, in ms, that no log and no other file has


class Soak:
    def __init__(self, folder, disk):
        self.folder, self.disk = folder, disk
        self.database, self.archive = disk.folder / "timesteer.db", disk.folder / "archive"
        self.backups = disk.folder / "backups"
        self.backups.mkdir()
        storage = {"path": str(self.database), "archive": str(self.archive)}
        self.config = process.write_config(
            folder, CLOCKS, "log/tic.log*", database=storage | {"keep_raw_days": KEEP_DAYS}
        )
        self.log, self.logged_s = folder / "log/tic.log", []
        self.start_s = int(time.time())
        self.midnight_s = self.start_s // DAY_S * DAY_S
        self.imports, self.finished = [], set()
        self.counts, self.problems = Counter(), []
        self.ending, self.daemon = threading.Event(), None

    # What goes on at once

    def write_backlog(self):
        for days in OLD_DAYS:
            first_s = self.midnight_s - days * DAY_S
            self.offer(range(first_s, first_s + DAY_S, 60))
            self.rotate()
        self.offer(range(self.start_s - BACKLOG_S, self.start_s))

    def keep_the_log(self, rng):
        while not self.ending.wait(0.25):
            self.offer(range(self.logged_s[-1] + 1, int(time.time())))
            if rng.random() < 0.25 / (45 * PACE):
                self.rotate()

    def kill_the_daemon(self, rng):
        while not self.ending.wait(rng.uniform(1, 40) * PACE):
            if self.daemon.poll() is None:
                self.counts["kills"] += 1
            elif self.is_up() or not self.disk.was_full_since(self.started):
                self.problems.append(f"the daemon ended by itself, with {self.daemon.returncode}")
            self.restart()

    def fill_the_disk(self, rng):
        while not self.ending.wait(rng.uniform(40, 100) * PACE**1.5):
            with self.disk.full():
                self.counts["full disks"] += 1
                self.ending.wait(rng.uniform(15, 30) * PACE)

    def keep_importing(self, rng):
        while not self.ending.wait(rng.uniform(1, 20) * PACE**2):
            kind = KINDS[self.counts["imports"] % len(KINDS)]
            each = rng.choice(self.imports) if kind == "again" else self.write_import(kind, rng)
            self.counts["imports"] += 1
            # It is killed once its rows have begun to arrive, or at any time.
            arrived = self.sees_rows_of(each) if rng.random() < 0.7 else lambda: False
            kill_s = rng.uniform(0.5, 12) if rng.random() < 0.5 else None
            if self.attempt("imports", ["import", each.path], kill_s, arrived):
                self.finished.add(each.path)
                with suppress(sqlite3.Error):  # the disk may be full; the next time makes up for it
                    process.age_imports(self.database)
            else:
                self.judge_unfinished(each)

    def keep_backing_up(self, rng):
        while not self.ending.wait(rng.uniform(5, 40) * PACE**2):
            self.back_up(rng.uniform(1, 12) if self.counts["backups"] % 2 == 0 else None)

    # Their steps

    def offer(self, seconds):
        lines = ([s, *(value_ns(clock, 1000 * s) for clock in CLOCKS)] for s in seconds)
        process.append_to_log(self.log, lines)
        self.logged_s += seconds

    def rotate(self):
        self.counts["rotations"] += 1
        with suppress(FileNotFoundError):
            self.log.rename(f"{self.log}.{self.counts['rotations']:03}")
        self.log.touch()

    def start(self, *arguments):
        err = self.folder / f"{arguments[0]}.err"
        return self.disk.subject(process.start(self.config, *arguments, err=err))

    def stop(self):
        if self.daemon:
            self.daemon.kill()
            self.daemon.wait()

    def restart(self):
        self.stop()
        self.said_before = len(self.said("run"))
        self.started, self.daemon = time.monotonic(), self.start("run")

    def said(self, command):
        path = self.folder / f"{command}.err"
        return path.read_text() if path.exists() else ""

    def is_up(self):
        return '"event": "listening"' in self.said("run")[self.said_before :]

    def attempt(self, what, arguments, kill_s=None, midway=lambda: False):
        """Whether it finished. Only a kill or a full disk excuses a command that does not."""
        began = time.monotonic()
        with self.start(*arguments) as command:
            while command.poll() is None:
                if time.monotonic() - began > (kill_s or PATIENCE_S) or (kill_s and midway()):
                    command.kill()
                time.sleep(0.02)
        if kill_s and command.returncode == -signal.SIGKILL:
            self.counts[f"{what} killed"] += 1
        elif command.returncode and self.disk.was_full_since(began):
            self.counts[f"{what} refused"] += 1
        elif command.returncode:
            said = self.said(arguments[0])[-300:]
            self.problems.append(f"one of the {what} ended with {command.returncode}: {said}")
        return command.returncode == 0

    def write_import(self, kind, rng):
        """Its own instants lie between the log's whole seconds, at a fraction that no other has."""
        clocks, fraction_ms = sorted(rng.sample(CLOCKS, 2)), len(self.imports) + 1
        if kind == "new":
            first_s = self.midnight_s - rng.randrange(2, 50) * DAY_S
            shared, own = [], range(first_s, first_s + IMPORT_LINES)
        elif kind == "archived":
            first_s = self.midnight_s - rng.choice(OLD_DAYS) * DAY_S
            shared, own = range(first_s, first_s + DAY_S, 60), range(first_s, first_s + DAY_S, 30)
        else:  # up to the last line, which the daemon may not have read yet
            shared = own = self.logged_s[-min(BACKLOG_S, IMPORT_LINES // 2) :]
            own = own[:-1]
        own = {1000 * s + fraction_ms for s in own}
        path = self.folder / f"import-{fraction_ms}-{kind}.csv"
        with path.open("w") as file:
            print("mjd", *(f"{clock}_ns" for clock in clocks), sep=",", file=file)
            for ms in sorted(own | {1000 * s for s in shared}):
                values = (value_ns(clock, ms) for clock in clocks)
                print(f"{40_587 + ms / (1000 * DAY_S):.10f}", *values, sep=",", file=file)
        self.imports.append(Import(path, clocks, own))
        return self.imports[-1]

    def judge_unfinished(self, each):
        """At once, while its rows may still stand in the table."""
        began = time.monotonic()
        try:
            shown = [dict(process.exported(self.config, clock)) for clock in each.clocks]
        except AssertionError as error:
            if not (self.disk.was_full_since(began) or "no such values" in str(error)):
                self.problems.append(f"an export failed: {error}")
            return
        counts = [sum(ms * 10**6 in rows for ms in each.own) for rows in shown]
        if set(counts) not in ({0}, {len(each.own)}):
            self.problems.append(f"{each.path.name} shows {counts} of {len(each.own)} rows")

    def sees_rows_of(self, each):
        sql = f"""SELECT 1 FROM readings WHERE time_ns = {min(each.own) * 10**6}
                  AND series_id IN (SELECT id FROM series)"""
        return lambda: self.ask(sql)

    def ask(self, sql):
        """Nothing, while the database is not there or cannot be read."""
        with suppress(sqlite3.Error):
            return process.query(self.database, sql)
        return []

    def back_up(self, kill_s=None):
        """It is killed once it has begun to write, or after `kill_s`."""
        self.counts["backups"] += 1
        path, before = self.backups / f"{self.counts['backups']}.db", self.disk.used_bytes()
        earlier = set(self.backups.rglob("*"))

        def writing():
            return set(self.backups.rglob("*")) - earlier or self.disk.used_bytes() > before + 2**24

        finished = self.attempt("backups", ["db", "backup", path], kill_s, writing)
        if finished or path.exists():  # a file under its name is whole, whatever happened
            self.verify(path)
        if finished and not path.exists():
            self.problems.append(f"backup {path.name} finished, and is not there")
        path.unlink(missing_ok=True)

    def verify(self, path):
        """A full disk only puts the verdict off."""
        while True:
            began = time.monotonic()
            if self.attempt("verifications", ["db", "verify", path]):
                self.counts["backups verified"] += 1
                return
            if not self.disk.was_full_since(began):
                return
            time.sleep(2)

    # The end

    def wait_until(self, what, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            if time.monotonic() > deadline:
                self.problems.append(f"it never came true that {what}")
                return
            time.sleep(0.5)

    def has_the_last_line(self):
        sql = f"""SELECT DISTINCT series_id FROM readings WHERE series_id IN (SELECT id FROM series)
                  AND time_ns = {self.logged_s[-1] * 10**9}"""
        return len(self.ask(sql)) == len(CLOCKS)

    def has_archived(self):
        """A run of retention may leave work, and only a start brings the next one soon."""
        if time.monotonic() - self.started > PATIENCE_S / 8 + 10:
            self.restart()
        sql = f"""SELECT count(*) FROM readings WHERE series_id IN (SELECT id FROM series)
                  AND time_ns < {(self.midnight_s - KEEP_DAYS * DAY_S) * 10**9}"""
        return self.ask(sql) == [(0,)]

    def settle(self):
        """An import clears what a killed one has left, and so does a backup."""
        self.restart()
        each = self.write_import("new", random.Random(SEED))
        self.counts["imports"] += 1
        if self.attempt("imports", ["import", each.path]):
            self.finished.add(each.path)
        process.age_imports(self.database)
        time.sleep(2)
        self.offer([self.logged_s[-1] + 1])  # no import has this line
        self.wait_until("the last line is stored", self.has_the_last_line)
        self.wait_until("the old days are archived", self.has_archived)
        self.wait_until("the daemon is up", self.is_up)
        self.back_up()
        self.daemon.terminate()
        if status := self.daemon.wait(PATIENCE_S):
            self.problems.append(f"the daemon stopped with {status}")
        self.attempt("verifications", ["db", "verify"])
        left = {*self.backups.iterdir(), *self.disk.folder.rglob(".*"), *self.folder.glob("tmp/*")}
        self.problems += [f"{path.relative_to(self.folder)} is left over" for path in sorted(left)]

    def judge(self, witness, rows_of):
        """Returns how many readings are at fault, and the imports that count."""
        logged, faults, arrived = {1000 * s for s in self.logged_s}, Counter(), Counter()
        where = {}
        for clock in CLOCKS:
            rows = rows_of(clock)
            found = Counter(time_ns // 10**6 for time_ns, _ in rows)
            strange = found.keys() - logged
            for each in (each for each in self.imports if clock in each.clocks):
                arrived[each.path] += len(each.own & strange)
                strange -= each.own
            wrong = {
                "lost": logged - found.keys(),
                "doubled": [ms for ms, count in found.items() for _ in range(count - 1)],
                "never offered": strange,
                "altered": [at // 10**6 for at, ns in rows if is_altered(clock, at, ns)],
            }
            for what, instants in wrong.items():
                faults[what] += len(instants)
                if instants:
                    ends = (
                        min(instants) // 1000 - self.start_s,
                        max(instants) // 1000 - self.start_s,
                    )
                    where.setdefault((what, len(instants), *ends), []).append(clock)
        for path, clocks, own in self.imports:
            whole = len(clocks) * len(own)
            if arrived[path] != whole and (arrived[path] or path in self.finished):
                self.problems.append(f"{witness}: {path.name} has {arrived[path]} of {whole} rows")
        self.problems += [
            f"{witness}: {count} {what}, from second {first} to {last}, of {' '.join(clocks)}"
            for (what, count, first, last), clocks in where.items()
        ]
        return faults, set(+arrived)

    def stored(self, clock):
        return process.in_database(self.database, clock) + process.in_archive(self.archive, clock)


@pytest.mark.soak
def test_each_reading_of_the_log_is_found_exactly_once(tmp_path, monkeypatch):
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    with ExitStack() as stack:
        soak = Soak(tmp_path, stack.enter_context(small_disk(tmp_path / "disk", 2**29)))
        stack.callback(soak.stop)
        soak.write_backlog()
        soak.restart()
        soak.wait_until("there is a database", lambda: soak.ask("SELECT 1 FROM events"))
        parts = (soak.keep_the_log, soak.kill_the_daemon, soak.fill_the_disk)
        parts += (soak.keep_importing, soak.keep_backing_up)
        with ThreadPoolExecutor(len(parts)) as pool:
            try:
                going = [pool.submit(p, random.Random(f"{SEED} {p.__name__}")) for p in parts]
                time.sleep(SECONDS)
            finally:
                soak.ending.set()
        for each in going:
            each.result()
        soak.settle()
        faults, counted = soak.judge("files", soak.stored)
        shown_faults, shown = soak.judge("export", lambda c: process.exported(soak.config, c))
        archived = sum(len(process.in_archive(soak.archive, clock)) for clock in CLOCKS)
        if soak.problems:  # a tmpfs goes with the test
            shutil.copytree(soak.disk.folder, tmp_path / "last-disk")
    counts = ", ".join(f"{count} {what}" for what, count in sorted(soak.counts.items()))
    print(
        f"FIGURE {SECONDS:g} s on {soak.disk.kind}, {len(soak.logged_s) * len(CLOCKS)} readings "
        f"offered, {archived} archived; {counts}; "
        f"in the files {faults['lost']} lost and {faults['doubled']} doubled, "
        f"in the export {shown_faults['lost']} and {shown_faults['doubled']}"
    )
    if soak.problems:
        pytest.fail("\n".join(soak.problems), pytrace=False)
    assert counted == shown
    assert archived and all(soak.counts[each] for each in ("kills", "full disks", "imports"))
    assert soak.counts["backups verified"]
