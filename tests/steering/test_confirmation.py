import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.steering.confirmation import Verdict, check_slope


def verdict(slope, rate, change, hours=6.0, noise_ns=0.025, seed=0):
    days = np.arange(0, hours * 60) / 1440
    phase_ns = 1e5 + slope * days + np.random.default_rng(seed).normal(0, noise_ns, len(days))
    check = check_slope(
        days,
        phase_ns,
        rate_ns_per_day=rate,
        change_ns_per_day=change,
        wander_ns=0.2,
        patience_days=0.5,
    )
    return check and check.verdict


@pytest.mark.parametrize("sign", [1, -1])
def test_the_counter_tells_right_from_wrong_sign_and_no_effect(sign):
    rate = change = 3.0 * sign
    assert verdict(rate, rate, change) == Verdict.CONFIRMED
    assert verdict(-rate, rate, change) == Verdict.CONTRADICTED
    assert verdict(0.0, rate, change) == Verdict.CONTRADICTED


def test_nothing_is_said_too_early():
    assert verdict(3, 3, 3, hours=0.5) is None
    assert verdict(-3, 3, 3, hours=0.05) is None


def test_a_change_too_small_to_resolve_is_never_called_confirmed():
    assert verdict(20.1, 20.1, 0.1) is None
    assert verdict(20.1, 20.1, 0.1, hours=13) == Verdict.CONSISTENT


def test_a_noisy_counter_raises_no_false_alarm():
    verdicts = {
        verdict(3, 3, 3, hours, noise_ns=1.0, seed=seed)
        for seed in range(100)
        for hours in (0.08, 0.1, 0.2, 1, 13)
    }
    assert verdicts == {None, Verdict.CONFIRMED}


@given(
    st.sampled_from([-400, -100, -3, 0.5, 3, 100]),
    st.sampled_from([-388, -3, 0.2, 3, 200]),
    st.sampled_from([0.1, 0.3, 1, 6, 13]),
    st.integers(0, 3),
)
def test_the_old_rate_no_effect_and_the_opposite_sign_are_never_confirmed(rate, change, hours, n):
    slope = (rate - change, 0.0, -rate, rate - 2 * change)[n]
    found = verdict(slope, rate, change, hours)
    assert found != Verdict.CONFIRMED
    assert found == Verdict.CONTRADICTED or hours < 13 or abs(slope - rate) < 1
