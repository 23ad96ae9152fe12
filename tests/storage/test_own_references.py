"""Time transfers, frequency standards and common view, each at its own rate."""

from datetime import date

import numpy as np
import pytest
from sqlalchemy.exc import IntegrityError

from tests.cli.printed import rows_of
from tests.console.test_app import client_of
from tests.storage.desk import DAY, track_text, write
from timesteer.instants import instant_of
from timesteer.laboratory.reference_values import (
    by_authority,
    daily_values,
    linked,
    own_values,
    standard_runs,
)
from timesteer.metrology.midnights import at_midnights
from timesteer.operations import known_faults
from timesteer.reports.stored.month import month_report
from timesteer.simulation.publication import circular_t_text
from timesteer.store import progress, view_epochs

RUNS = "start_mjd,end_mjd,sigma,fractional_frequency"
REFERENCES = {
    "fountain": {"kind": "frequency-standard", "folder": "fountain", "clock": "cs6"},
    "ppp": {"kind": "time-transfer", "folder": "ppp", "calibration_ns": 10.0},
}


@pytest.fixture
def make_lab(make_desk):
    def make(changes=None):
        desk = make_desk({"references": REFERENCES} | (changes or {}), common_view=False)
        for name in REFERENCES:
            (desk.bench.lab.folder / name).mkdir()
        return desk

    return make


def own(bench, name, start_mjd=0):
    mjd, offset_ns = bench.read(own_values, bench.config, name, start_mjd)
    return dict(zip((mjd - DAY).round(6).tolist(), offset_ns.round(6).tolist(), strict=True))


def exclude(bench, name, *days):
    span_ns = tuple(instant_of(DAY + each) for each in days)
    return bench.act(known_faults.exclude, bench.config, name, span_ns, "test")


def test_a_links_values_follow_revisions_exclusions_and_undos(make_lab, storage):
    desk = make_lab(storage)
    bench = desk.bench

    def load(name, rows):
        desk.load(name, "mjd,offset_ns", [(DAY + at, ns) for at, ns in rows], "--as", "ppp")

    load("a.csv", [(0.25, 1), (0.5, 2)])
    assert own(bench, "ppp", DAY + 0.5) == {0.5: 12}
    load("b.csv", [(0, 0), (0.5, 2.1), (0.75, 3)])
    assert own(bench, "ppp") == {0: 10, 0.25: 11, 0.5: 12.1, 0.75: 13}
    assert not bench.details("revision")  # it was only refined
    load("c.csv", [(0.25, 9)])
    assert bench.details("revision") == [f"c.csv revises ppp, MJD {DAY}"]
    number = exclude(bench, "ppp", 0.5, 0.75)
    assert own(bench, "ppp") == {0: 10, 0.25: 19}
    bench.act(known_faults.undo_exclusion, number, "test")
    desk.undo(2)
    assert own(bench, "ppp") == {0.25: 19, 0.5: 12}
    assert desk.exported("ppp") == [19, 12]


def test_runs_are_rehearsed_revised_excluded_undone_and_exported(make_lab, storage):
    desk = make_lab(storage)
    bench, rows = desk.bench, [(DAY + n, DAY + n + 1, 2e-16, n * 1e-14) for n in (1, 2, 3)]

    def runs(start_mjd=0):
        return bench.read(standard_runs, "fountain", start_mjd)[:, [0, 1, 3, 2]].tolist()

    write("a.csv", RUNS, rows)
    write("late.csv", RUNS, [(DAY + 3.5, DAY + 5, 2e-16, 0)])
    dry = desk.run("import", "a.csv", "late.csv", "--as", "fountain", "--dry-run", "--format=csv")
    assert ",3,0,0," in dry.out and "1e-14,3e-14" in dry.out and runs() == []
    assert f"late.csv:2: the run overlaps one that is stored, from MJD {DAY + 3}" in dry.err
    assert desk.load("a.csv", RUNS, rows, "--as", "fountain") == [(3, "1")]
    assert desk.load("a.csv", RUNS, rows, "--as", "fountain") == [(0, "")]
    assert "overlaps" in desk.run("import", "late.csv", "--as", "fountain").err

    revised = [DAY + 3, DAY + 4.5, 1e-16, 4e-14]
    desk.load("b.csv", RUNS, [revised], "--as", "fountain")
    assert runs(DAY + 2.5) == [revised] and "revision" in bench.kinds()
    assert bench.status.newest_reference_ns["fountain"] == instant_of(DAY + 4.5)
    desk.undo(2)
    exclude(bench, "fountain", 2, 3)
    assert runs() == [list(rows[0]), list(rows[2])]
    exported = rows_of(desk.run("export", "csv", "fountain"))
    assert [[float(row[key]) for key in RUNS.split(",")] for row in exported] == runs()
    for statement in ("delete from standard_runs", "update standard_runs set sigma = 1"):
        with pytest.raises(IntegrityError, match="only appended to"):
            bench.act(lambda connection, _, sql=statement: connection.exec_driver_sql(sql))


def test_no_file_is_taken_for_another_kind(make_lab, tmp_path):
    desk = make_lab()
    (tmp_path / "cirt").write_text(circular_t_text(DAY + 9, "SIM", {DAY + 4: 1.0}))
    write("ppp.csv", "# UTC-UTC(SIM)\nmjd,offset_ns", [(DAY + 0.25, 1)])
    write("runs.csv", RUNS, [(DAY, DAY + 1, 2e-16, 1e-14)])
    assert [r["source"] for r in rows_of(desk.run("import", "cirt", "--format=csv"))] == [
        "circular_t"
    ]
    for arguments, cause in [
        ("import cirt --as ppp", "is a publication of the BIPM"),
        ("import ppp.csv", "Name that with --as"),
        ("import ppp.csv --as fountain", "which column is each run's start"),
        ("import runs.csv", "holds the runs of a frequency standard"),
        ("import runs.csv --as ppp", "holds frequencies"),
        ("export csv cs6 --against fountain", "with a reference: circular_t, ppp."),
    ]:
        result = desk.run(*arguments.split())
        assert result.status == 2 and cause in result.err, result.err


def test_folders_reach_the_jobs_the_status_the_console_and_the_report(make_lab):
    desk = make_lab()
    bench, folder = desk.bench, desk.bench.lab.folder
    hours = [(f"{DAY + n / 24:.9f}", n / 24 + 90 * (n == 25)) for n in range(97)]
    write(folder / "ppp/a.csv", "mjd,offset_ns", hours)
    write(folder / "fountain/a.csv", RUNS, [(DAY - 50, DAY - 49.5, 2e-16, 1.25e-14)])
    desk.load("cs.csv", "mjd,cs6_ns", [(DAY + n, 100) for n in range(5)])
    desk.jobs("average", "references", "seasonal", "stability", "forecast")

    assert by_authority(bench.config) == ["circular_t", "ppp"]
    mjd, offset_ns = bench.read(daily_values, bench.config, "ppp", DAY + 1)
    assert mjd.tolist() == [DAY + n for n in (1, 2, 3, 4)]
    assert offset_ns == pytest.approx([11, 12, 13, 14])
    assert desk.exported("cs6", "--against", "ppp") == pytest.approx([110, 111, 112, 113, 114])
    assert "newest value of ppp is 16 days" in bench.attention
    assert "newest run of fountain is 70 days" in bench.attention
    client = client_of(bench)
    assert len(client.get("/api/v1/references/ppp").json()) == 97
    assert client.get("/api/v1/references/fountain").json()[0]["fractional_frequency"] == 1.25e-14
    assert "+1.2500e-14" in client.get("/sources").text and client.get("/").is_success
    report = bench.read(month_report, bench.config, date(2023, 2, 1), bench.time.now_ns())
    assert b"ppp" in report


def test_common_view_keeps_its_epochs_up_to_the_newest_track(make_desk):
    desk = make_desk()
    bench, name = desk.bench, "common_view"

    def deliver(file, text, receivers=("gps", "partner")):
        for each in receivers:
            write(file, text.rstrip("\n"), [])
            assert desk.run("import", file, "--as", each).status == 0
        desk.jobs("references")

    deliver("a.cctf", track_text(DAY, DAY + 20))
    found, today = own(bench, name), bench.read(daily_values, bench.config, name)[0]
    assert len(found) > 45 and max(found) > 19.99 and today.tolist() == [DAY]

    def as_before_the_upgrade(connection, _):
        mark = progress.mark(connection, f"common-view {name}")
        del mark["epochs"]
        progress.set_mark(connection, f"common-view {name}", mark)
        view_epochs.forget(connection, name)

    bench.act(as_before_the_upgrade)
    assert own(bench, name) == {0: 0}  # the daily value stands in
    desk.jobs("references")
    assert own(bench, name) == found

    deliver("late.cctf", track_text(DAY, ns=6.0), ["partner"])
    assert set(own(bench, name).values()) == {0, 1}
    exclude(bench, name, 0.01, 0.5)
    assert sum(at < 1 for at in own(bench, name)) == 16
    exclude(bench, name, 0, 0)
    assert min(own(bench, name)) > 19
    bench.configure({"references": {name: {"elevation_mask_deg": 89.0}}})
    bench.restart()
    desk.jobs("references")
    assert own(bench, name) == {}


def test_a_link_is_known_from_its_first_value_until_ninety_days_after_its_last():
    found = linked(np.array([10.0, 20.0]), np.array([1.0, 3.0]), np.array([9.0, 15, 110, 111]))
    np.testing.assert_array_equal(found, [np.nan, 2, 3, np.nan])


@pytest.mark.parametrize(
    ("mjd", "expected"),
    [([0.3, 1.3, 6.3], [0.3, 1.3, 6.3]), ([0, 0.5, 1, 1.5], [0, 1]), ([0.1, 0.2, 0.9, 1.1], [1])],
)
def test_midnights_are_not_extrapolated_to_and_a_sparse_record_stays(mjd, expected):
    dates, values = at_midnights(np.array(mjd, float), 2 * np.array(mjd, float))
    assert dates.tolist() == expected and values == pytest.approx(2 * dates)
