"""Links, standards and rooms reach the real daemon's decisions. Simulated."""

import re

import numpy as np
import pytest

from timesteer.laboratory.situation import read_situation
from timesteer.reports.stored.clock_tables import clock_record, clock_tables
from timesteer.simulation.fast_forward import SLOW_JOBS
from timesteer.store import ensemble, proposals


def situation(bench):
    return bench.read(lambda connection: read_situation(bench.daemon.context, connection))


def test_common_view_counts_up_to_its_newest_track(make_bench):
    bench = make_bench(clocks=("caesium1",))
    bench.configure({"references": {"common_view": {"remote": None}}})
    bench.restart()
    bench.apply()
    bench.run_days(8)
    bench.approve()
    bench.run_days(1)
    view = situation(bench).references[-1]
    assert bench.lab.now_mjd() - view.mjd[-1] < 0.2 and len(view.mjd) > 25
    assert bench.time.now_ns() - bench.status.newest_reference_ns["common_view"] < 5 * 3600e9


def test_a_fountains_runs_are_part_of_a_proposals_grounds(make_bench):
    fountain = {"kind": "frequency-standard", "folder": "fountain", "clock": "maser2"}
    bench = make_bench({"references": {"fountain": fountain}}, clocks=("maser1", "maser2"))
    (bench.lab.folder / "fountain").mkdir()
    bench.apply()
    bench.measure(24 * 12)
    clock, first = bench.lab.clocks["maser2"], int(bench.lab.now_mjd()) - 8
    gained = np.diff([clock.utc_minus_clock_ns(first + day) for day in range(9)])
    rows = [f"{first + n},{first + n + 1},4e-16,{-ns / 86_400e9}" for n, ns in enumerate(gained)]
    text = "\n".join(["start_mjd,end_mjd,sigma,fractional_frequency", *rows])
    (bench.lab.folder / "fountain/runs.csv").write_text(text + "\n")
    bench.run_jobs()
    grounds = bench.read(proposals.grounds, bench.proposal.id)
    assert "8 runs of fountain" in " ".join(grounds.explanation) and not grounds.decision.set_aside
    truth = [bench.lab.clocks["maser1"].utc_minus_clock_ns(bench.lab.now_mjd() - d) for d in (1, 0)]
    rate = np.diff(grounds.decision.without.offset_ns[:2])[0]
    assert rate == pytest.approx(truth[1] - truth[0], abs=0.3)


@pytest.mark.soak
def test_each_clocks_own_delay_is_learned_shown_and_can_be_turned_off(make_bench):
    bench = make_bench(clocks=("cs6", "cs1", "cs3"), common_view=False, poll_hours=12)
    bench.lab.weather.g_per_m3, bench.resting = 2.0, SLOW_JOBS
    bench.apply()
    for _ in range(12):
        bench.run_days(60)
    bench.run_jobs()  # the last Circular T came after the ensemble job
    delays = {name: clock_record(bench.status, name)["room"] for name in bench.lab.clocks}
    found = [each[0]["delay_days"] for each in delays.values()]
    assert found == pytest.approx([45, 15, 75], abs=4) and bench.job_errors == []
    assert "Taken out for steering" in [table.title for table in clock_tables(bench.status)]
    epoch, mjd = bench.status.ensemble, bench.status.ensemble.mjd
    real = [bench.lab.clocks[name].utc_minus_clock_ns(mjd) for name in ("cs6", "cs1")]
    shown = epoch.members["cs6"].offset_ns - epoch.members["cs1"].offset_ns
    assert shown == pytest.approx(real[0] - real[1], abs=3)
    before = bench.read(ensemble.offsets, 0)
    bench.restart()
    bench.run_jobs()
    assert np.array_equal(before, bench.read(ensemble.offsets, 0))
    bench.configure({"steering": {"room": False}})
    bench.restart()
    bench.run_jobs()
    assert bench.status.responses == {} and situation(bench).room_effect is None
    assert bench.holds == [] and not np.array_equal(before, bench.read(ensemble.offsets, 0))


def test_a_receiver_that_drifts_against_circular_t_is_reported(make_bench):
    bench = make_bench({"steering": {"mode": "observe"}}, clocks=("caesium1",), poll_hours=12)
    bench.resting = SLOW_JOBS
    bench.lab.faults["receiver"] = lambda mjd: 0.35 * (mjd - 60_000)
    for _ in range(4):
        bench.run_days(20)
    assert re.search(r"common_view has moved by -\d\d ns against Circular T", bench.attention)
