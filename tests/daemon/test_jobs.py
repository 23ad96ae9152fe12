import numpy as np
import pytest

from timesteer.instants import instant_of
from timesteer.operations import known_faults
from timesteer.simulation.emulators import receiver
from timesteer.simulation.publication import circular_t_text
from timesteer.store import averages, references
from timesteer.store.readings import Quantity, Reading, SeriesKey

MASTER = SeriesKey("cs6", Quantity.OFFSET)


def phase(mjd):
    return 1000 + 130 * (mjd - 59_009)


def feed(bench, dates, value=phase, key=MASTER):
    for mjd in dates:
        bench.daemon.inbox.add_reading(Reading(key, instant_of(mjd), value(mjd)))
    bench.daemon.store_readings()
    bench.daemon.run_job("average")
    assert bench.job_errors == []
    return {average.start_mjd: average for average in bench.read(averages.ten_day, key)}


def hourly(first, last):
    return np.arange(first - 0.48, last + 0.5, 1 / 24)


def published(bench, name="circular_t"):
    bench.daemon.run_job("references")
    return bench.read(references.since, name, 0)


def test_averages_lie_between_days_ending_in_nine_with_count_scatter_and_coverage(make_bench):
    windows = feed(make_bench(), hourly(59_009, 59_022))
    assert list(windows) == [59_009, 59_019]
    assert windows[59_009][1:] == pytest.approx((phase(59_013.5), 10, 0, 1), abs=1e-6)
    assert windows[59_019][1:] == pytest.approx((phase(59_023.5), 4, 0, 0.4), abs=1e-6)


def test_a_gap_does_not_bias_and_late_data_recompute_their_window(make_bench):
    bench = make_bench()
    with_gap = feed(bench, [*hourly(59_009, 59_011), *hourly(59_017, 59_028)])
    assert (with_gap[59_009].value, with_gap[59_009].days) == pytest.approx((phase(59_013.5), 5))
    whole = feed(bench, hourly(59_012, 59_016), lambda mjd: phase(mjd) + 10)
    assert (whole[59_009].value, whole[59_009].days) == pytest.approx((phase(59_013.5) + 5, 10))
    assert whole[59_019] == with_gap[59_019]


def test_the_daily_value_is_that_at_midnight_despite_a_false_trigger(make_bench):
    bench = make_bench()
    dates = 59_010 + np.arange(-200, 90) / 1440
    feed(bench, dates, lambda mjd: phase(mjd) + 1e6 * (mjd == 59_010))
    assert bench.read(averages.daily, MASTER, 0, 10**6)[1] == pytest.approx([phase(59_010)])


def test_the_rooms_daily_cycle_does_not_bias_its_average(make_bench):
    key = SeriesKey("room", Quantity.TEMPERATURE)
    windows = feed(make_bench(), hourly(59_009, 59_018), lambda m: 24 + np.cos(2 * np.pi * m), key)
    assert windows[59_009].value == pytest.approx(24, abs=1e-6)


def test_an_exclusion_leaves_the_averages_and_returns_when_undone(make_bench):
    bench = make_bench()
    spoilt = feed(
        bench, hourly(59_009, 59_018), lambda m: phase(m) + 500 * (59_011.5 < m < 59_012.5)
    )
    span = instant_of(59_011.5), instant_of(59_012.5)
    number = bench.act(known_faults.exclude, bench.config, "cs6", span, "cable off")
    assert feed(bench, [])[59_009][1:3] == pytest.approx((phase(59_013.5), 9))
    bench.act(known_faults.undo_exclusion, number, "it was another cable")
    assert feed(bench, []) == spoilt


def test_common_view_gives_utc_minus_lab_but_for_the_receivers_bias(bench):
    values = published(bench, "common_view")
    errors = [v - bench.lab.utc_minus_lab_ns(40_587 + at / 86_400e9) for at, v in values.items()]
    assert len(errors) == 9
    assert np.mean(errors) == pytest.approx(-bench.lab.receiver_bias_ns, abs=2)


def test_a_calibration_applies_to_past_values_too(bench):
    before_ns = bench.status.forecast.outlook.offset_ns[0]
    bench.configure({"references": {"common_view": {"calibration_ns": 25.0}}})
    bench.restart()
    bench.run_jobs()
    assert bench.status.forecast.outlook.offset_ns[0] == pytest.approx(before_ns + 25, abs=1e-3)


def test_signals_are_never_mixed_silently(bench):
    body = receiver.row(1, 60_005, 2, 5.0)[:107] + "L2P "
    row = f"{body}{sum(body.encode()) % 256:02X}"
    (bench.lab.folder / "partner/more").write_text(receiver.header() + row)
    before = published(bench, "common_view")
    assert "partner gives L1C, L2P" in bench.activity("reference", "common_view").last_error
    bench.configure({"references": {"common_view": {"signal": "L1C"}}})
    bench.restart()
    assert published(bench, "common_view") == before
    assert not bench.activity("reference", "common_view").failing


def test_a_revision_is_used_the_old_value_is_kept_and_an_old_file_cannot_undo_it(make_bench):
    bench = make_bench()
    folder = bench.lab.folder / "circular-t"
    (folder / "cirt.1").write_text(circular_t_text(59_990, "SIM", {59_974: 1.5, 59_979: 2.5}))
    published(bench)
    (folder / "erratum.csv").write_text("mjd,offset_ns\n59979,3.5\n")
    published(bench)
    (folder / "cirt.1").write_text((folder / "cirt.1").read_text() + "\n")
    assert list(published(bench).values()) == [1.5, 3.5]
    assert (bench.read(references.last_id), bench.kinds().count("revision")) == (3, 1)


def test_a_bad_file_is_named_until_it_is_mended_and_the_others_are_read(make_bench):
    bench = make_bench()
    folder = bench.lab.folder / "circular-t"
    (folder / "a.txt").write_text("59974 1.5\n")
    (folder / "b\udcff.txt").write_text("mjd,offset_ns\n59979,3.5\n70000,1\n")
    (folder / ".hidden").write_text("junk")
    for _ in range(2):
        assert list(published(bench).values()) == [3.5]
        assert (
            "a.txt: the file does not say" in bench.activity("reference", "circular_t").last_error
        )
    bench.configure({"references": {"circular_t": {"unit": "ns"}}})
    bench.restart()
    assert list(published(bench).values()) == [1.5, 3.5]


def test_a_missing_folder_stops_no_other_source(bench):
    (bench.lab.folder / "circular-t").rename(bench.lab.folder / "elsewhere")
    count = len(published(bench, "common_view"))
    (bench.lab.folder / "elsewhere").rename(bench.lab.folder / "gone")
    bench.run_days(2)
    assert "cannot be read" in bench.activity("reference", "circular_t").last_error
    assert len(published(bench, "common_view")) == count + 2


def test_missed_runs_lose_nothing(make_bench):
    daily, once = make_bench(), make_bench()
    for bench, runs in ((daily, 24), (once, 1)):
        bench.apply()
        for _ in range(runs):
            bench.run_days(24 // runs)
    assert daily.read(averages.ten_day, MASTER) == once.read(averages.ten_day, MASTER)
    assert daily.proposal.course.matches(once.proposal.course)


def test_corrections_keep_their_interval(make_bench):
    bench = make_bench({"steering": {"interval_days": 7}}).until_proposal()
    for _ in range(15):
        bench.approve()
        bench.run_days(1)
    assert bench.kinds().count("proposed") == 3
