import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.replay.publications import Dated, Published
from timesteer.steering.normal_points import normal_points
from timesteer.steering.references import Reference, disagreement_ns, revision
from timesteer.steering.ties import Tie, tied_standard

MJD = 60_000 + np.arange(24 * 20) / 24
LINE = 300 * (MJD - MJD[0])
NOISY = LINE + np.random.default_rng(0).normal(0, 2, len(MJD))
LINK = Reference("ppp", 1.0, 5.0, sigma_ns=())


def errors(points):
    return points.offset_ns - 300 * (points.mjd - MJD[0])


def test_six_hours_make_a_point_and_the_newest_stay_hourly():
    points = normal_points(MJD, NOISY, 9.0)
    assert len(points.mjd) == 4 * 20 - 1 + 6 and points.mjd[-1] == pytest.approx(MJD[-1], abs=1e-9)
    assert np.median(points.sigma_ns) == pytest.approx(2 / 6**0.5, rel=0.15)
    assert np.std(errors(points) / points.sigma_ns) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("places", [[200], [200, 201], [0], [-1]])
def test_lone_outliers_are_left_out_even_at_the_ends(places):
    values = NOISY.copy()
    values[places] += 500
    assert np.abs(errors(normal_points(MJD, values, 9.0))).max() < 9


def test_a_step_is_left_for_the_estimator_to_judge():
    points = normal_points(MJD, NOISY + 500 * (np.arange(len(MJD)) >= len(MJD) - 3), 9.0)
    assert errors(points)[-4:] == pytest.approx([0, 500, 500, 500], abs=9)


def test_daily_values_stay_as_they_are():
    values = NOISY[::24] + 900 * (np.arange(20) == 9)
    points = normal_points(MJD[::24], values, 9.0)
    assert np.array_equal(points, [MJD[::24], values, np.full(20, 9.0)])


@given(
    st.lists(
        st.tuples(st.sampled_from([1, 1, 1, 5, 30, 300]), st.sampled_from([0, 1, -2, 3, 400])),
        max_size=60,
    ),
    st.floats(0, 1),
)
def test_a_replay_has_the_points_that_the_daemon_would_have_made(rows, share):
    mjd = 60_000 + np.cumsum([hours for hours, _ in rows]) / 24
    values, count = np.array([ns for _, ns in rows], float), round(share * len(rows))
    published = Published(LINK, Dated(mjd, values, mjd), normal_points(mjd, values, 1.0), None)
    points = published.said_at(mjd[count - 1] if count else 0, 0).points
    assert np.array_equal(points, normal_points(mjd[:count], values[:count], 1.0))


def link(mjd, offset_ns):
    return Reference("ppp", 1.0, 5.0, *(tuple(each) for each in normal_points(mjd, offset_ns, 1.0)))


def test_a_link_is_compared_with_daily_values_between_its_points():
    daily = Reference("utc", 0.5, 0.0, tuple(MJD[::120]), tuple(LINE[::120] + 60))
    assert disagreement_ns([link(MJD, NOISY), daily]) == pytest.approx(60, abs=2)


def test_late_values_refine_a_link_but_a_changed_one_revises_it():
    then = [link(np.delete(MJD[:-8], 100), np.delete(NOISY[:-8], 100))]
    assert revision(then, [link(MJD, NOISY)]) is None
    assert "ppp for MJD 60010" in revision(then, [link(MJD, NOISY + 20 * (MJD >= 60_010))])
    assert "changed" in revision(then, [link(MJD[MJD // 1 != 60_005], NOISY[MJD // 1 != 60_005])])


def test_a_tie_follows_the_corrections_between_midnights_and_never_crosses_a_gap_or_a_step():
    def steering_ns(mjd):
        return 8 * np.maximum(mjd - 0.25, 0)

    days = np.array([0.0, 1, 2, 4, 5])
    tie = Tie(days, 100 + steering_ns(days) + days, steering_ns, (4.5,))
    dates = np.array([0.25, 2, 3, 4, 4.2, 5.2])
    assert tie.at(dates) == pytest.approx([100.25, 116, np.nan, 134, np.nan, np.nan], nan_ok=True)
    assert tie.until_now(5.4, 146.6).at(dates)[-1] == pytest.approx(144.8)


def test_a_run_on_any_clock_tells_what_the_standard_gained_on_the_scale():
    days = np.arange(3.0)
    clock, scale = Tie(days, 5 * days), Tie(days, 2 * days)  # the clock loses 3 ns a day on it
    runs = np.array([[0.5, 1.0, -4 / 86_400e9, 1e-15], [1.5, 2.5, 0, 1e-15]])
    standard = tied_standard("fountain", runs, clock, scale)
    assert (standard.end_mjd, standard.gain_ns, standard.sigma_ns) == ((1.0,), (0.5,), (0.0432,))


def test_runs_whose_rounded_dates_overlap_follow_each_other():
    tie = Tie(np.arange(3.0), np.zeros(3))
    runs = np.array([[0.0, 1.00003, 0, 1e-15], [1.0, 2.0, 0, 1e-15]])
    assert tied_standard("fountain", runs, tie, tie).start_mjd == (0.0, 1.00003)
