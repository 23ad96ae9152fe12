"""An import is foreseen by its dry run, is listed, and can be taken back with all that follows."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np

from tests.cli.printed import column, rows_of
from tests.storage import process
from tests.storage.conftest import run_jobs, value_at
from tests.storage.desk import DAY, track_text, write
from timesteer.instants import instant_of, rounded_instant, rounded_instants
from timesteer.laboratory.daily import is_behind
from timesteer.laboratory.reference_values import own_values
from timesteer.operations.importing.history import parsed_steps
from timesteer.operations.importing.storing import store_parts
from timesteer.steering.lifecycle import ProposalState
from timesteer.store import averages, history, progress, references
from timesteer.store.audit import Stamp
from timesteer.store.history import ClockStep
from timesteer.store.imports import Watch
from timesteer.store.readings import Quantity, SeriesKey

MASTER = SeriesKey("cs6", Quantity.OFFSET)


def daily(*values, start=DAY):
    return list(enumerate(values, start))


def test_a_mended_file_counts_once_the_wrong_one_is_undone(make_desk, storage):
    desk = make_desk(storage)
    assert desk.load("a.csv", "mjd,cs6_ns", daily(1, 2, 3), "--operator=ann") == [(3, "1")]
    assert desk.load("a.csv", "mjd,cs6_ns", daily(1, 2, 3)) == [(0, "")]
    assert desk.load("b.csv", "mjd,cs6_ns", daily(3, 4, start=DAY + 2)) == [(1, "2")]
    desk.jobs("average")
    result = desk.run("imports", "undo", 1, "--reason", "[b]us[/b]", "--operator", "bob")
    assert "Import their files again: 2 (b.csv)." in result.err
    assert desk.exported("cs6", "--values=raw") == [4] and desk.bench.read(is_behind)
    desk.jobs("average")
    assert desk.exported("cs6") == [4] and not desk.bench.read(is_behind)
    assert desk.load("a.csv", "mjd,cs6_ns", daily(10, 20, 3)) == [(3, "3")]
    desk.jobs("average")
    assert desk.exported("cs6") == desk.exported("cs6", "--values=raw") == [10, 20, 3, 4]

    listed = json.loads(desk.run("imports", "list", "--format=json").out)
    assert [(row["number"], row["undone"]) for row in listed] == [(1, True), (2, False), (3, False)]
    wanted = {"actor": "ann", "file": "a.csv", "source": "cs6", "added": 3, "undone_by": "bob"}
    assert listed[0].items() >= (wanted | {"to": "2023-02-07T00:00:00Z"}).items()
    table = desk.run("imports", "list", "--limit=2")
    assert "a.csv" in table.out and "undone" not in table.out and "older imports" in table.err
    assert desk.bench.details("import_undone")[0].startswith("1: a.csv: [b]us[/b]")
    assert "undone already, by bob" in desk.refusal(1)
    assert all("There is no import" in desk.refusal(number) for number in (0, 4, 10**30))


def test_an_undone_revision_brings_the_earlier_value_back(make_desk, storage):
    desk, to = make_desk(storage), ("--as", "circular_t")
    desk.load("a.csv", "mjd,offset_ns", daily(1, 2), *to)
    for number in ("2", "3"):
        assert desk.load("b.csv", "mjd,offset_ns", daily(1, 7, 8), *to) == [(2, number)]
        assert desk.exported("circular_t") == [1, 7, 8]
        desk.undo(number)
        assert desk.exported("circular_t") == [1, 2]
    assert desk.load("copy.csv", "mjd,offset_ns", daily(1), *to) == [(0, "4")]
    assert "those stay: 4 (copy.csv)" in desk.undo(1) and desk.exported("circular_t") == [1]


def test_corrections_come_back_and_so_do_the_values_rebuilt_from_them(make_desk, storage):
    desk, header = make_desk(storage), "mjd,rate_ns_per_day"
    desk.load("cs6.csv", "mjd,cs6_ns", daily(100, start=DAY + 3))
    desk.load("a.csv", header, daily(1, 2, 3))
    desk.load("b.csv", header, [(DAY, 5), (DAY + 2, 3)])
    desk.jobs("average", "rebuild")
    assert desk.exported("cs6") == [87, 92, 97, 100]
    assert "import 3 (b.csv) has since changed the corrections" in desk.refusal(2)
    for number, rates, values in ((3, [1, 2, 3], [94, 95, 97, 100]), (2, [], [100])):
        desk.undo(number)
        desk.jobs("average", "rebuild")
        assert [each[1] for each in desk.bench.read(history.corrections)] == rates
        assert desk.exported("cs6") == values
    desk.load("a.csv", header, daily(1, 2, 3))
    desk.jobs("rebuild")
    desk.undo(1)  # nothing ties them to the counter any more
    desk.jobs("average", "rebuild")
    assert desk.bench.read(averages.daily_span, MASTER) is None
    assert desk.bench.read(averages.ten_day, MASTER) == []


def test_steps_come_back_but_for_one_that_was_declared_since(make_desk):
    desk = make_desk()
    context = desk.bench.daemon.context

    def declare(day, size):
        desk.run("clock-steps", "add", "cs6", "--at", day, "--time-ns", size, "--reason", "seen")

    declare(DAY, 1)
    steps = [ClockStep("cs6", instant_of(DAY + n), 9.0, 0.0) for n in range(3)]
    store_parts(context.database, context.stamp(), [parsed_steps(steps, [])], "file", Watch())
    declare(DAY + 2, 3)
    assert "was declared anew since" in desk.undo(1)
    assert [step.step_ns for step in desk.bench.read(history.steps)] == [1, 3]


def test_common_view_follows_its_tracks_and_a_folder_is_read_again(make_desk, storage):
    desk = make_desk(storage)
    folder = desk.bench.config.receivers["partner"].folder
    (name,) = (n for n, each in desk.bench.config.references.items() if each.kind == "common-view")

    def values():
        return list(desk.bench.read(references.since, name, 0))

    def epochs():
        return len(desk.bench.read(own_values, desk.bench.config, name, 0)[0])

    Path("own.cctf").write_text(track_text(DAY, DAY + 5))
    assert desk.run("import", "own.cctf", "--as", "gps").status == 0
    Path("far.cctf").write_text(track_text(DAY, DAY + 5, ns=8.0))
    assert desk.run("import", "far.cctf", "--as", "partner").status == 0
    (folder / "first.cctf").write_text(track_text(DAY, ns=8.0))
    desk.jobs("references")
    assert values() == [instant_of(DAY), instant_of(DAY + 5)] and epochs() == 60
    desk.undo(2)
    assert values() == [] and epochs() == 0
    desk.jobs("references")  # the folder's file had been passed over
    assert values() == [instant_of(DAY)] and epochs() == 30
    assert "first.cctf is in a watched folder" in desk.undo(3)
    desk.jobs("references")
    assert values() == []


def test_the_ensemble_forgets_an_undone_import(make_desk):
    desk = make_desk(clocks=("cs6", "cs5"))
    desk.load("a.csv", "mjd,cs6_ns,cs5_ns", [(DAY + n, n, -n) for n in range(5)])
    desk.jobs("average", "ensemble")
    before = desk.exported("ensemble")
    desk.load("b.csv", "mjd,cs6_ns,cs5_ns", [(DAY + n, 9, 9) for n in (-2, -1, 5)])
    desk.jobs("average", "ensemble")
    assert desk.exported("ensemble") != before
    desk.undo(2)
    desk.jobs("average", "ensemble")
    assert desk.exported("ensemble") == before


def test_an_undo_that_has_waited_for_the_archiving_is_refused(lab, monkeypatch):
    lab.configure(keep_raw_days=60)
    lab.load([lab.now - 70 * 86_400, lab.now - 1])
    lab.age_imports()
    run_jobs(lab, "average", "retention")
    begun = Stamp((lab.now - 60) * 10**9, "ann")
    monkeypatch.setattr("timesteer.cli.laboratory.stamp_of", lambda *_: begun)
    assert "have gone to the archive" in lab("imports", "undo", 1).err


def test_no_plan_outlives_an_undo_and_the_slow_models_are_made_again(make_desk):
    desk = make_desk()
    desk.load("a.csv", "mjd,cs6_ns", daily(1, start=DAY - 400))
    bench = desk.bench.until_proposal()
    first, mark = bench.proposal.id, bench.read(progress.mark, "seasonal")
    desk.undo(1)
    desk.jobs("propose")
    assert (bench.proposal.id, bench.proposal.state) == (first, ProposalState.WITHDRAWN)
    bench.run_jobs()
    assert bench.proposal.id > first and bench.read(progress.mark, "seasonal") != mark


def test_the_archive_takes_neither_a_recent_import_nor_an_undone_one(any_lab):
    lab = any_lab
    lab.configure(keep_raw_days=60, **({"url": lab.database} if "://" in str(lab.database) else {}))
    midnight = (lab.now // 86_400 - 70) * 86_400
    logged = [midnight - 60, midnight + 60, midnight + 5 * 86_400, lab.now - 5]
    process.append_to_log(lab.folder / "log/a.tic", ((at, 1.0) for at in logged))
    wrong = [midnight - 30, midnight + 86_400, midnight + 60]
    lab.load(wrong)

    def after_the_jobs():
        run_jobs(lab, "average", "retention")
        archived = process.in_archive(lab.folder / "archive", "cs1")
        return len(archived), column(lab("export", "csv", "cs1"))

    count, values = after_the_jobs()
    assert count == 2 and len(values) == 3 and values[0] != 1
    assert "that were passed over" in lab("imports", "undo", 1).err
    lab.age_imports()
    assert after_the_jobs() == (2, [1.0]) and lab.exported() == [1.0] * 3
    write(file := lab.folder / "mended.csv", "mjd,cs1_ns", [(40_587 + midnight // 86_400, 1.3)])
    lab("import", file)
    mended = [1.3, 1.0]
    assert after_the_jobs() == (2, mended)
    lab.age_imports()
    lab.load([lab.now - 1])
    assert after_the_jobs() == (3, mended)
    assert "have gone to the archive" in lab("imports", "undo", 2).err


def test_a_backup_keeps_what_is_undone_and_what_can_be(any_lab):
    lab = any_lab
    for back in (3, 2):
        lab.load([lab.now - back])
    lab("imports", "undo", 1)
    assert lab("db", "backup", lab.folder / "copy.db").status == 0
    lab.configure(path="restored.db")
    assert lab("db", "restore", lab.folder / "copy.db").status == 0
    assert lab.exported() == [value_at(lab.now - 2)]
    assert lab("imports", "undo", 2).status == 0 and lab.exported() == []


def test_a_dry_run_foretells_every_kind_and_changes_nothing(make_desk, storage):
    desk = make_desk(storage)
    desk.load("old.csv", "mjd,cs6_ns", daily(1, 2))
    Path("new").mkdir()
    write("new/a.csv", "mjd,cs6_ns", daily(1, 5, 6))
    write("new/b.csv", "mjd,cs6_ns", daily(6, 7, start=DAY + 2))
    write("new/c.csv", "mjd,rate_ns_per_day", daily(1, 2, 3))
    write("new/d.csv", "mjd,rate_ns_per_day", [(DAY, 1), (DAY + 2, 4)])
    write("new/e.csv", "mjd,rate_ns_per_day", daily(1, start=70_000))
    for name, rows in (("v1.csv", daily(1, 2)), ("v2.csv", daily(1, 3, 4))):
        write(name, "mjd,offset_ns", rows)
    Path("t1").write_text(track_text(DAY))
    Path("t2").write_text(track_text(DAY, DAY + 1))
    counted = []
    for arguments in ("new", "v1.csv v2.csv --as circular_t", "t1 t2 --as gps"):
        command, database = (
            ("import", *arguments.split(), "--format=json"),
            desk.bench.daemon.context.database,
        )
        with database.write(), database.import_lock():
            dry = desk.run(*command, "--dry-run")
        real = desk.run(*command)
        foretold, done = (json.loads(result.out) for result in (dry, real))
        assert dry.status == real.status == 2 * (arguments == "new")
        assert [list(row.values())[:3] for row in foretold] == [list(r.values())[:3] for r in done]
        counted += [(row["new"], row["stored"], row["conflicting"]) for row in foretold]
    assert counted == [
        *((1, 1, 1), (1, 1, 0), (3, 0, 0), (0, 1, 2)),
        *((2, 0, 0), (1, 1, 1), (30, 0, 0), (30, 30, 0)),
    ]
    assert done[-1]["number"] == 9


def test_a_dry_run_makes_no_database_and_an_idle_import_changes_none(lab):
    file = lab.file_of([86_400, 86_401])
    before = set(lab.folder.iterdir())
    (row,) = rows_of(lab("import", file, "--dry-run", "--format=csv"))
    assert set(lab.folder.iterdir()) == before
    shown = "cs1 2 offset_ns 2 0 0 1970-01-02T00:00:00Z 1970-01-02T00:00:01Z 86.4 86.401"
    assert list(row.values())[1:] == shown.split()
    dumps = []
    for _ in range(2):
        lab("import", file)
        with closing(sqlite3.connect(lab.database)) as database:
            dumps.append(list(database.iterdump()))
    assert dumps[0] == dumps[1]
    lab.configure(path="absent/a.db")
    assert lab("import", file, "--dry-run").status == lab("import", file).status == 2


def test_rows_of_one_millisecond_are_one_reading_and_progress_is_told(lab, monkeypatch):
    monkeypatch.setattr("timesteer.operations.importing.series._ROWS_AT_ONCE", 2)
    monkeypatch.setattr("timesteer.cli.output._LINE_EVERY_S", 0)
    write(
        file := lab.folder / "a.csv",
        "mjd,cs1_ns",
        [(59_999, 1), (60_000, 2), (60_000 + 2e-9, 3), (60_001, 4)],
    )
    said = lab("import", file).err
    assert lab.exported() == [1, 2, 4] and "1 values differ" in said
    assert "75 % of 4 rows" in said and "100 %" in said


def test_many_dates_are_rounded_as_each_is():
    rng = np.random.default_rng(0)
    halves = 60_000 + (rng.integers(0, 86_400_000, 20_000) + 0.5) / 86_400_000
    mjd = np.r_[rng.uniform(15_000, 99_999, 50_000), halves, 60_000, np.nextafter(60_000, 0)]
    assert rounded_instants(mjd).tolist() == [rounded_instant(each) for each in mjd.tolist()]
