"""A long import keeps nobody waiting, and counts whole or not at all."""

import signal
import sys
import time

import numpy as np
import pytest

from tests.storage import process
from tests.storage.conftest import run_jobs, value_at
from timesteer.errors import InputError
from timesteer.formats.cggtts import parse_cggtts
from timesteer.formats.conventions import Hints
from timesteer.instants import instant_of
from timesteer.operations.importing.importer import Importer
from timesteer.operations.importing.storing import store_parts
from timesteer.simulation.emulators import receiver
from timesteer.store import averages, database, imports, readings, references, tracks
from timesteer.store.audit import Stamp
from timesteer.store.readings import Quantity, Reading, SeriesKey

MASTER = SeriesKey("cs6", Quantity.OFFSET)
ROWS = 20_000
# As slow as an import of many millions
SLOWLY = """
from timesteer.cli.main import main
from timesteer.operations.importing import series
from timesteer.store import database
series._ROWS_AT_ONCE, database._TURN_S = 10, 0
main()
"""


@pytest.mark.parametrize(
    "name", ["SIGKILL", *(pytest.param(n, marks=pytest.mark.soak) for n in ("SIGTERM", "SIGTSTP"))]
)
def test_a_hold_gets_in_during_an_import_and_a_killed_one_counts_for_nothing(lab, name):
    lab.load([lab.now])
    seconds = range(lab.now - ROWS, lab.now)
    file, program = lab.file_of(seconds), [sys.executable, "-c", SLOWLY]
    with process.running(lab.config, "import", file, err=lab.err, program=program) as importing:
        while lab.count() == 1:
            assert importing.poll() is None
            time.sleep(0.01)
        assert lab("hold", "--reason", "meanwhile").status == 0
        importing.send_signal(getattr(signal, name))
        assert importing.wait() != 0
    assert lab.exported() == [value_at(lab.now)]
    if name == "SIGKILL":
        assert 1 < lab.count() <= ROWS
        run_jobs(lab, "retention")
    assert lab.count() == 1 and "Nothing of it is stored" in lab("events", "--format=csv").out
    assert lab.load(seconds[:1000]) == 1000


@pytest.fixture
def short_turns(monkeypatch):
    monkeypatch.setattr(database, "_TURN_S", 0)
    monkeypatch.setattr(database, "PAUSE_S", 0)
    monkeypatch.setattr("timesteer.operations.importing.series._ROWS_AT_ONCE", 960)


def store(bench, lines, source, check):
    stamp, context = Stamp(bench.time.now_ns(), "tester"), bench.daemon.context
    parts = Importer(bench.config, stamp, source, Hints("ns")).parse(lines, "file")
    return store_parts(context.database, stamp, parts, "file", imports.Watch(check)).added[0][1]


def seen(connection):
    return (
        len(list(readings.dated(connection, MASTER, 0, 2**62))),
        len(references.since(connection, "circular_t", 0)),
        len(tracks.between(connection, "gps", 0, 2**62)),
    )


@pytest.mark.parametrize("source", ["cs6", "circular_t", "gps"])
def test_no_kind_of_row_shows_before_its_import_ends(make_bench, storage, short_turns, source):
    bench, views = make_bench(storage), []
    lines = [f"{58_000 + n / 2} {n}" for n in range(2000)]
    if source == "gps":
        rows = (receiver.row(1 + n % 20, 59_000 + n // 20, 2, 5.0) for n in range(2000))
        lines = (receiver.header() + "".join(rows)).splitlines()
        assert len(parse_cggtts(lines, "file").lines) == 2000

    def fail_at_the_end(_):
        views.append(bench.read(seen))
        if len(views) > 3 + (source == "cs6"):
            raise InputError("the disk is full")

    with pytest.raises(InputError, match="disk is full"):
        store(bench, lines, source, fail_at_the_end)
    assert {*views, bench.read(seen)} == {(0, 0, 0)} and not bench.read(imports.unfinished)
    assert [store(bench, lines, source, lambda _: None) for _ in range(2)] == [2000, 0]
    assert sum(bench.read(seen)) == 2000


@pytest.mark.parametrize("ends", [True, False])
def test_the_daemon_works_on_beside_an_import_and_misses_nothing(make_bench, storage, ends):
    bench = make_bench(storage, common_view=False)
    context, stamp = bench.daemon.context, Stamp(bench.time.now_ns())
    old = [Reading(MASTER, instant_of(59_990 + n), float(n)) for n in range(3)]
    with (
        pytest.raises(InputError) if not ends else pytest.MonkeyPatch.context(),
        imports.importing(context.database, stamp, "file", imports.Watch()) as run,
    ):
        rows = np.array([each.time_ns for each in old]), np.arange(3.0)
        run.write(
            MASTER,
            rows,
            lambda: readings.insert_imported(run.connection(), MASTER, *rows, run.number),
        )
        run.pause()
        bench.daemon.inbox.add_reading(old[0]._replace(raw=0.0))
        bench.measure(3)
        bench.run_jobs()
        with (
            pytest.raises(InputError, match="Another import"),
            imports.importing(context.database, stamp, "other", imports.waiting_up_to(0)),
        ):
            pass
        if not ends:
            raise InputError("stopped")
    bench.run_jobs()
    kept = [0.0, 1.0, 2.0] if ends else [0.0]
    assert [
        v for _, v in bench.read(lambda c: list(readings.dated(c, MASTER, 0, old[-1][1])))
    ] == kept
    assert bench.read(averages.daily, MASTER, 0, 59_995)[1].tolist() == kept
    assert bench.job_errors == []
