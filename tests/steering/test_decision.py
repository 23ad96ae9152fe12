import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_are

from timesteer.steering.control import optimal_pull_days, pull_days_left, wanted_pull_days
from timesteer.steering.decision import steer
from timesteer.steering.estimator import Estimator
from timesteer.steering.explanation import explain
from timesteer.steering.guards import check_rates
from timesteer.steering.lifecycle import (
    ProposalState,
    may_become,
    next_decision_mjd,
    review_reason,
    turn_mjd,
)
from timesteer.steering.references import Reference
from timesteer.steering.screening import Step
from timesteer.steering.settings import UNLIMITED, Limits, Settings
from timesteer.steering.situation import Course, Situation

NOW = 60_100.0
LIMITS = Limits(100.0, 10.0, 30.0)
SETTINGS = Settings(LIMITS, white_fm_ns=1.0, bound_ns=100.0, dead_band_ns_per_day=0.1, pull_days=2)
OFTEN = replace(SETTINGS, pull_days=None, interval_hours=6)
ESTIMATOR = Estimator()


@cache
def utc(shift_ns=0.0):
    """UTC - master runs at 20 ns/day, and is zero now."""
    mjd = NOW + np.arange(-60.0, 0)
    offset_ns = 20 * (mjd - NOW) + np.random.default_rng(0).normal(shift_ns, 0.1, 60)
    return Reference("utc", 1.0, 0.0, tuple(mjd), tuple(offset_ns))


def situation(late_ns=0.0, rate=20.0, **fields):
    return Situation(Course.steady(NOW, -late_ns, rate), **{"references": (utc(),), **fields})


def failed(guards):
    return {guard.name for guard in guards if not guard.passed}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_late_scale_is_made_faster_and_then_held(sign):
    decision = steer(situation(late_ns=sign * 8), SETTINGS, ESTIMATOR)
    course = decision.plan.course
    assert (course.pull_rate_ns_per_day, course.pull_days) == pytest.approx(
        (20 + sign * 4, 2), abs=0.1
    )
    assert course.hold_rate_ns_per_day == pytest.approx(20, abs=0.05)
    assert decision.without.offset_ns[7] == pytest.approx(sign * 8, abs=0.3)
    assert np.abs(decision.offset_with_plan_ns[2:10]).max() < 0.1
    words = " ".join(explain(decision, situation(), SETTINGS))
    assert ("is late" if sign > 0 else "is early") in words
    assert "without this correction" in words


@pytest.mark.parametrize(("response", "interval"), [(0.3, 1), (3, 1), (10, 1), (3, 7)])
def test_the_gain_is_that_of_the_riccati_equation(response, interval):
    cost = solve_discrete_are([[1]], [[-interval]], [[1]], [[response**2]])[0, 0]
    gain = interval * cost / (response**2 + interval**2 * cost)
    assert 1 / optimal_pull_days(response, interval) == pytest.approx(gain)


def test_presets_pull_as_the_manual_says():
    def pulls(delay_days, **changes):
        names = ("tight", "balanced", "smooth", 0.0)
        return [
            wanted_pull_days(replace(UNLIMITED, response=n, **changes), delay_days) for n in names
        ]

    assert pulls(1.25) == [1, 4, 11, 1]
    assert pulls(12) == [2, 4, 11, 1]
    assert pulls(1.25, interval_days=7) == [7, 8, 14, 7]
    assert pulls(1.25, interval_hours=6) == [0.25, 3.25, 10.25, 0.25]


@pytest.mark.parametrize("seed", range(5))
def test_ten_days_of_data_give_a_cautious_plan_near_the_true_rate(seed):
    mjd, rng = NOW - np.arange(10.0, 0, -1), np.random.default_rng(seed)
    values = 20 * (mjd - NOW) + rng.normal(0, 1.5, 10).cumsum() + rng.normal(0, 1, 10)
    now = situation(references=(Reference("gps", 1.5, 5.0, tuple(mjd), tuple(values)),))
    decision = steer(now, replace(SETTINGS, white_fm_ns=3.0, pull_days=None), Estimator())
    assert decision.allowed and decision.plan.course.pull_days >= 4
    assert decision.plan.course.hold_rate_ns_per_day == pytest.approx(20, abs=2.5)
    assert "less than a month" in explain(decision, now, SETTINGS)[1]


def test_a_change_within_the_dead_band_is_not_needed():
    assert not steer(situation(), SETTINGS, ESTIMATOR).needed


@given(st.floats(-5000, 5000), st.floats(5, 500))
def test_a_week_without_the_daemon_never_overshoots_the_bound(late_ns, bound_ns):
    decision = steer(situation(late_ns), replace(UNLIMITED, bound_ns=bound_ns), ESTIMATOR)
    after_a_week_ns = late_ns + 7 * (20 - decision.plan.course.pull_rate_ns_per_day)
    assert -np.sign(late_ns) * after_a_week_ns <= bound_ns


@given(
    st.floats(-1e5, 1e5),
    st.floats(-95, 95),
    st.lists(st.floats(-15, 15), max_size=3),
    st.sampled_from([0, 8.64e-5, 0.547]),
)
def test_the_law_never_asks_for_what_the_guards_refuse(late_ns, rate, earlier, resolution):
    now = situation(late_ns, rate, recent_rates_ns_per_day=tuple(rate + e for e in earlier))
    decision = steer(now, replace(SETTINGS, resolution_ns_per_day=resolution), ESTIMATOR)
    assert failed(decision.guards) <= {"room_to_steer"}


def test_limits_that_bar_the_needed_rate_are_said_to():
    partly = steer(situation(rate=-5.0), SETTINGS, ESTIMATOR)
    assert partly.allowed
    assert "more corrections must follow" in explain(partly, situation(rate=-5.0), SETTINGS)[1]
    used_up = steer(situation(rate=-5.0, recent_rates_ns_per_day=(-35.0,)), SETTINGS, ESTIMATOR)
    assert failed(used_up.guards) == {"room_to_steer"}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("rates", "recent", "expected"),
    [
        ([0.0], [0.0], set()),
        ([10.0], [0.0], set()),
        ([10.01], [0.0], {"rate_change"}),
        ([6.0, -6.0], [0.0], {"rate_change"}),
        ([100.5], [99.0], {"total_rate"}),
        ([31.0], [0.0, 9.0, 18.0, 27.0], {"cumulative_change"}),
        ([math.nan], [0.0], {"finite", "total_rate", "rate_change", "cumulative_change"}),
        ([0.0, math.inf], [0.0], {"finite", "total_rate", "rate_change", "cumulative_change"}),
        ([0.0], [math.nan, 0.0], {"finite", "cumulative_change"}),
    ],
)
def test_rate_guards_hold_for_both_signs_zero_nan_and_infinity(rates, recent, expected, sign):
    guards = check_rates([sign * r for r in rates], [sign * r for r in recent], LIMITS)
    assert failed(guards) == expected


@given(st.floats(), st.floats())
def test_whatever_passes_the_rate_guards_is_within_the_limits(rate, present):
    if not failed(check_rates([rate], [present], LIMITS)):
        assert abs(rate) <= 100
        assert abs(rate - present) <= 10


def test_infinity_fails_even_without_limits():
    assert "finite" in failed(check_rates([math.inf], [0.0], UNLIMITED.limits))


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"last_plan_mjd": NOW - 0.4}, "spacing"),
        ({"last_plan_mjd": NOW + 5}, "spacing"),
        ({"last_plan_mjd": math.nan}, "spacing"),
        ({"course": Course.steady(NOW + 370, 7400, 20)}, "reference_age"),
        ({"course": Course.steady(NOW - 2, -40, 20)}, "host_date"),
        ({"course": Course.steady(NOW, math.nan, 20)}, "finite"),
        ({"host_date_fault": "it jumped"}, "host_date"),
        ({"reading_age_hours": 1.5}, "master_healthy"),
        ({"reading_age_hours": math.nan}, "master_healthy"),
        ({"actuator_fault": "no reference"}, "master_healthy"),
        ({"references": (utc(), replace(utc(60.0), bias_ns=100.0))}, "reference_agreement"),
        ({"references": (utc(), replace(utc(-60.0), bias_ns=100.0))}, "reference_agreement"),
    ],
)
def test_each_other_guard_blocks_on_its_own_cause(fields, expected):
    decision = steer(replace(situation(), **fields), SETTINGS, Estimator())
    assert expected in failed(decision.guards)
    assert not decision.allowed


def test_a_late_start_ends_on_the_planned_line():
    planned = Course(NOW, 0.0, 25.0, 2.0, 20.0)
    assert pull_days_left(planned, NOW, 0.0) == 2
    assert pull_days_left(planned, NOW + 1, 20.0) == 2  # it waited at the resting rate
    assert pull_days_left(planned, NOW + 1, 25.0) == 1  # an older pull did half the work
    assert pull_days_left(planned, NOW + 2, 60.0) == 0
    assert pull_days_left(planned, NOW + 2, -900.0) == 4


def test_automatic_mode_leaves_large_changes_and_steps_to_an_operator():
    now = situation(late_ns=8)
    decision = steer(now, SETTINGS, ESTIMATOR)
    assert review_reason(decision, now, 5.0) is None
    assert "automatic limit" in review_reason(decision, now, 3.0)
    step = Step("circular_t", NOW - 9, "time step", "unknown", 40.0)
    assert "stepped" in review_reason(replace(decision, steps=(step,)), now, 5.0)
    outvoted = replace(decision, steps=(replace(step, culprit="reference"),))
    assert review_reason(outvoted, now, 5.0) is None


@pytest.mark.parametrize("hours", [1, 2, 3, 4, 6, 8, 12])
@pytest.mark.parametrize("hour_utc", [0, 7, 23])
def test_decisions_fall_at_the_hour_of_proposals_and_each_interval_after(hours, hour_utc):
    settings, mjd = replace(SETTINGS, interval_hours=hours), NOW + hour_utc / 24
    for turn in range(1, 50):
        last, mjd = mjd, next_decision_mjd(mjd, settings, hour_utc)
        assert mjd == pytest.approx(NOW + (hour_utc + turn * hours) / 24, rel=0, abs=1e-9)
        assert turn_mjd(mjd, settings, hour_utc) == mjd
        assert turn_mjd(mjd - 1e-6, settings, hour_utc) == pytest.approx(last, rel=0, abs=1e-9)


def test_plans_that_are_days_apart_count_from_the_hour_of_proposals():
    weekly = replace(SETTINGS, interval_days=7)
    assert [next_decision_mjd(NOW + d, weekly, 6) - NOW for d in (0.2, 0.25, 1.2)] == [
        6.25,
        7.25,
        7.25,
    ]


@pytest.mark.parametrize(
    ("late_ns", "changes", "days"),
    [(1, {}, 0.25), (4, {}, 0.5), (-6, {}, 0.75), (2, {"bound_ns": 20}, 0.75)],
)
def test_a_pull_takes_as_few_intervals_as_are_safe(late_ns, changes, days):
    decision = steer(situation(late_ns), replace(OFTEN, **changes), ESTIMATOR)
    assert decision.allowed and decision.plan.course.pull_days == days
    assert decision.offset_with_plan_ns[1] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("resolution", [0, 8.64e-5, 0.547])
@pytest.mark.parametrize(("late_ns", "rate"), [(1.5, 20), (-5, 20), (2, 22.5), (-0.5, 22)])
def test_a_longer_pull_is_preferred_to_a_review(late_ns, rate, resolution):
    now, free = situation(late_ns, rate), replace(OFTEN, resolution_ns_per_day=resolution)
    quick = steer(now, free, ESTIMATOR)
    gentle = steer(now, replace(free, automatic_change_ns_per_day=3.0), ESTIMATOR)
    assert review_reason(quick, now, 3.0) and not review_reason(gentle, now, 3.0)
    assert gentle.allowed and "review" in gentle.plan.slowed_by
    assert gentle.offset_with_plan_ns[3] == pytest.approx(quick.offset_with_plan_ns[3], abs=0.01)


@pytest.mark.parametrize(("late_ns", "rate"), [(2, 16), (-2, 24), (0.1, 24)])
def test_a_running_pull_that_leaves_no_room_is_ended_in_two_turns_without_review(late_ns, rate):
    now = situation(late_ns, rate)
    decision = steer(now, replace(OFTEN, automatic_change_ns_per_day=3.0), ESTIMATOR)
    course = decision.plan.course
    assert decision.allowed and not review_reason(decision, now, 3.0) and course.pull_days <= 0.25
    assert abs(course.pull_rate_ns_per_day - rate) == pytest.approx(3)


def test_an_offset_that_would_take_days_longer_still_goes_to_review():
    now = situation(late_ns=20)
    decision = steer(now, replace(OFTEN, automatic_change_ns_per_day=3.0), ESTIMATOR)
    assert decision == steer(now, OFTEN, ESTIMATOR) and review_reason(decision, now, 3.0)


@given(
    st.floats(-30, 30),
    st.floats(10, 30),
    st.sampled_from([0, 8.64e-5, 0.547, 4]),
    st.sampled_from([1, 8]),
)
def test_within_a_day_too_the_law_keeps_the_guards_and_the_week(late_ns, rate, step, hours):
    settings = replace(OFTEN, interval_hours=hours, automatic_change_ns_per_day=3.0, bound_ns=20)
    decision = steer(
        situation(late_ns, rate), replace(settings, resolution_ns_per_day=step), ESTIMATOR
    )
    course = decision.plan.course
    assert failed(decision.guards) <= {"room_to_steer"} and 0 <= course.pull_days <= 30
    if not step and abs(rate - 20) < 5:  # a coarse step, or the limits, may force more
        assert np.sign(late_ns) * (7 * (course.pull_rate_ns_per_day - 20) - late_ns) <= 20


def test_only_an_approved_proposal_can_be_applied_and_only_a_waiting_one_approved():
    assert [state for state in ProposalState if may_become(state, ProposalState.APPLYING)] == [
        ProposalState.APPROVED
    ]
    assert [state for state in ProposalState if may_become(state, ProposalState.APPROVED)] == [
        ProposalState.WAITING
    ]
