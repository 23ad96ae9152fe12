"""The plots of raw readings and tracks, as the API gives them."""

import re

import numpy as np
import pytest
from sqlalchemy import select

from tests.console import plotted
from tests.console.plotted import FIRST_DAY, GAP_NS, SPIKE_NS, STEP_NS, load, phase_ns, week
from tests.console.test_app import client_of
from timesteer.daemon.jobs import outlines as job
from timesteer.instants import instant_of, iso_text
from timesteer.operations import known_faults
from timesteer.store import import_records, outlines, tables
from timesteer.store.points import REFSYS, Subject
from timesteer.units import NS_PER_DAY, NS_PER_HOUR

MASTER, YEAR = Subject(*plotted.MASTER), {"span": "year", "slope": "remove"}
on_both = pytest.mark.parametrize(
    "storage", ["sqlite", pytest.param("postgresql", marks=pytest.mark.soak)], indirect=True
)


def viewer(bench, path="readings/cs6"):
    client = client_of(bench)
    return lambda **asked: client.get(f"/api/v1/{path}", params=asked).raise_for_status().json()


def around(time_ns, hours):
    ends = (iso_text(time_ns + round(sign * hours * NS_PER_HOUR)) for sign in (-1, 1))
    return dict(zip(("from", "to"), ends, strict=True)) | {"slope": "remove"}


def highest(view):
    """The instant of the point that is farthest above the clock's true line."""
    (trace,) = view["traces"]
    return trace["time_ns"][np.argmax(trace["value"] - phase_ns(np.array(trace["time_ns"])))]


def run(bench, *jobs):
    for name in jobs:
        bench.daemon.run_job(name)
    assert bench.job_errors == []


def outlined(bench, subject=MASTER):
    return sorted(day - FIRST_DAY for day in bench.read(outlines.current, subject, 0, 10**5))


@on_both
def test_a_spike_and_a_gap_show_at_every_zoom_and_imports_as_soon_as_they_count(
    make_bench, storage
):
    bench = make_bench(storage, common_view=False)
    view, (times_ns, values) = viewer(bench), week()
    load(bench, times_ns, values)
    before = view(**YEAR)
    run(bench, "outlines")
    assert outlined(bench) == list(range(7)) and view(**YEAR) == before
    (trace,) = before["traces"]
    assert (trace["count"], trace["gaps_ns"]) == (len(times_ns), [list(GAP_NS)])
    assert set(zip(trace["time_ns"], trace["value"], strict=True)) < set(
        zip(times_ns, values, strict=True)
    )
    assert before["line"]["slope_per_day"] == pytest.approx(plotted.RATE, abs=0.1)
    zooms = [view(**around(SPIKE_NS, hours)) for hours in (4000, 300, 30, 0.1)]
    assert [highest(each) for each in zooms] == [SPIKE_NS] * 4
    assert [each["bucket_s"] for each in zooms] == [43_200, 3600, 300, None]
    assert np.diff(zooms[-1]["traces"][0]["time_ns"]).tolist() == [STEP_NS] * 14

    def unseen():
        run(bench, "outlines")
        assert view(**YEAR) == before

    late_ns = SPIKE_NS + NS_PER_DAY + 10**9
    number = load(bench, [late_ns], [phase_ns(late_ns) + 9], unseen)
    assert highest(view(**YEAR)) == late_ns and 3 not in outlined(bench)
    bench.act(import_records.undo, load(bench, [late_ns + 10**9], [0.0]), None)
    run(bench, "outlines")
    assert highest(view(**YEAR)) == late_ns and 3 in outlined(bench)
    bench.act(import_records.undo, number, None)
    assert view(**YEAR) == before
    unseen()
    assert outlined(bench) == list(range(7))


def test_archived_readings_are_shown_or_said_to_be_lacking(make_bench, monkeypatch):
    bench = make_bench({"database": {"keep_raw_days": 60}}, common_view=False)
    view, (times_ns, values) = viewer(bench), week()
    load(bench, times_ns[:5000], values[:5000])
    bench.time.time_ns += 31 * NS_PER_DAY
    spans = around(SPIKE_NS, 4000), around(SPIKE_NS, 0.1)
    before = [view(**each) for each in spans]
    run(bench, "average", "retention")
    assert len(bench.read(lambda c: c.execute(select(tables.readings)).all())) == 1
    assert [view(**each) for each in spans] == before

    file = bench.config.database.archive / f"cs6/offset_ns/{FIRST_DAY + 2}-1.csv.gz"
    whole = file.read_bytes()
    file.write_bytes(whole[:-50])
    run(bench, "outlines")
    assert outlined(bench) == [0, 1] and "cannot be read whole" in view(**YEAR)["notes"][0]
    file.unlink()
    lacking = f"Archived readings of one day are lacking. {file} cannot be found in the archive."
    assert view(**YEAR)["notes"] == [lacking]
    file.write_bytes(whole)
    run(bench, "outlines")
    assert outlined(bench) == [0, 1, 2] and view(**spans[0]) == before[0]
    monkeypatch.setattr("timesteer.laboratory.raw_view._MOST_ROWS", 1000)
    dense = view(**around(SPIKE_NS, 30))
    assert (dense["bucket_s"], highest(dense)) == (1800, SPIKE_NS)


@on_both
def test_tracks_are_thinned_by_system_and_signal(make_bench, storage, monkeypatch):
    bench, rng = make_bench(storage), np.random.default_rng(0)
    starts = [instant_of(FIRST_DAY) + n * 960 * 10**9 for n in range(180)]
    rows = [(f"G{n:02}", "L1C", at, 45.0, rng.normal()) for at in starts for n in range(12)]
    odd = [("G31", "L1C", 12.3, 40.0), ("R01", "L1C", None, 7.0), ("G02", "", 5.0, 1.0)]
    rows += [(*each[:2], starts[50], *each[2:]) for each in (*odd, ("G30", "L2P", 5.0, None))]
    plotted.store_tracks(bench, *rows)
    view = viewer(bench, "tracks/gps")
    before = view(span="year")
    monkeypatch.setattr(job, "_FEWEST_ROWS", 1)
    run(bench, "outlines")
    assert outlined(bench, Subject("gps", REFSYS)) == [0, 1] and view(span="year") == before
    for shown, count in ((before, 2161), (view(**around(starts[50], 0.1)), 13)):
        named = [(each["system"], each["signal"], each["count"]) for each in shown["traces"]]
        assert named == [("G", "", 1), ("G", "L1C", count), ("R", "L1C", 1)]
        _, gps, glonass = shown["traces"]
        top = [
            gps[key][np.argmax(gps["value"])] for key in ("time_ns", "satellite", "elevation_deg")
        ]
        assert top == [starts[50], "G31", 12.3] and glonass["elevation_deg"] == [None]


def test_a_backlog_is_outlined_in_several_runs_newest_first_and_today_never(
    make_bench, monkeypatch
):
    bench = make_bench(common_view=False)
    load(bench, [instant_of(day + 0.1) for day in (40_000, *range(FIRST_DAY, 60_001))], [1.0] * 102)
    run(bench, "outlines")
    assert outlined(bench) == []  # so few rows need none
    monkeypatch.setattr(job, "_FEWEST_ROWS", 1)
    monkeypatch.setattr(job, "_ROWS_IN_A_RUN", 30)
    run(bench, "outlines")
    assert outlined(bench) == list(range(60, 100))
    assert viewer(bench)(span="all")["traces"][0]["count"] == 102


def test_the_pages_are_linked_and_say_what_is_wrong(make_bench):
    bench = make_bench()
    client, view = client_of(bench), viewer(bench)
    links = set(re.findall(r'href="\./((?:readings|tracks)/[^"]+)', client.get("/sources").text))
    assert {"readings/room?quantity=relative_humidity_percent", "tracks/gps"} < links
    assert all(client.get(f"/{each}").is_success for each in links)
    assert "readings/cs6?quantity=offset_ns" in client.get("/clocks").text
    assert view(span="all")["notes"] == ["There are no readings of this yet."]
    load(bench, [SPIKE_NS], [1.0])
    assert re.search(r"no readings in this span.*MJD 59902.012", view()["notes"][0])
    bench.act(known_faults.exclude, bench.config, "cs6", (SPIKE_NS - 5, SPIKE_NS + 5), "loose")
    marked = view(**YEAR)
    assert marked["excluded_ns"] == [[SPIKE_NS - 5, SPIKE_NS + 5]] and highest(marked) == SPIKE_NS
    for address, status, words in [
        ("readings/cs7", 404, "There is no clock or sensor 'cs7'. Did you mean cs6?"),
        ("readings/room?quantity=offset_ns", 404, "room has no quantity 'offset_ns'"),
        ("tracks/<b>", 404, "There is no receiver '<b>'"),
        ("tracks/gps?from=soon", 400, "from: 'soon' is not an MJD or a date"),
        ("tracks/gps?from=60000&to=59999", 400, "must be before to"),
        ("readings/cs6?from=70000", 400, "must be before now"),
        ("readings/cs6?span=aeon", 422, "span: Input should be 'hour'"),
    ]:
        reply = client.get(f"/api/v1/{address}")
        page = client.get(f"/{address}", headers={"Accept": "text/html"})
        assert reply.status_code == page.status_code == status and words in reply.json()["detail"]
        assert "That did not work" in page.text and "<b>" not in page.text
