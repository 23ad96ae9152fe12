import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from timesteer.metrology.ensemble import (
    CLOCK_NOISE,
    ClockNoise,
    Ensemble,
    reductions,
    tau_weighted_deviation,
)
from timesteer.metrology.ensemble.clock_model import diffusions
from timesteer.metrology.stability import deviations
from timesteer.simulation.gps.run import initial_filter
from timesteer.simulation.noise import clock_states

ERRATA = [CLOCK_NOISE[name] for name in ["maser"] * 2 + ["caesium"] * 4 + ["rafs"] * 3]
CAESIUM, MASER = CLOCK_NOISE["caesium"], CLOCK_NOISE["maser"]
DAILY_NS = 1.47  # a Table 1 caesium's white FM


def allan(phase_ns, tau0_s, m=1):
    return deviations(1e-9 * np.array(phase_ns), tau0_s, "oadev", [m * tau0_s])[0].deviation


@pytest.mark.parametrize("name", CLOCK_NOISE)
def test_q_is_the_integral_of_the_differential_equation(name):
    slope, q = np.eye(3, k=1), np.diag(diffusions(CLOCK_NOISE[name]))
    van_loan = expm(2.5 * np.block([[-slope, q], [np.zeros((3, 3)), slope.T]]))
    expected = van_loan[3:, 3:].T @ van_loan[:3, 3:]
    assert CLOCK_NOISE[name].process_noise(2.5) == pytest.approx(expected, rel=1e-6, abs=0)


def test_simulated_clocks_have_the_allan_and_hadamard_deviations_of_their_qs():
    noise = ClockNoise(1e-24, 1e-32, 1e-43)
    phase = 1e-9 * clock_states([noise], 200_000, 1 / 96, np.random.default_rng(0))[0, :, 0]
    for tau in (900, 18_000, 900_000):
        found = deviations(phase, 900, "ohdev", [tau])[0].deviation
        assert found == pytest.approx(noise.hadamard_deviation(tau), rel=0.1, abs=0)
    assert MASER.allan_deviation(900) == pytest.approx(5.6e-15, rel=0.01, abs=0)


@given(st.integers(2, 6), st.integers(0, 1000))
def test_the_reductions_are_the_papers_formulas_as_corrected(count, seed):
    root = np.random.default_rng(seed).normal(size=(3 * count, 4 * count))
    full, stack = root @ root.T, np.kron(np.eye(3), np.ones((count, 1)))
    inverse, shape = np.linalg.inv(full), (3, count, 3, count)
    common = np.linalg.inv(stack.T @ inverse @ stack)
    reduced = full.reshape(shape).copy()
    weights = reductions.reduce_brown(reduced)
    assert reduced.reshape(full.shape) == pytest.approx(full - stack @ common @ stack.T, abs=1e-8)
    assert weights.ravel() == pytest.approx((common @ stack.T @ inverse)[0], abs=1e-8)
    expected = np.linalg.solve(full[:count, :count], np.ones(count))
    reduced = full.reshape(shape).copy()
    weights = reductions.phase_weights(reduced, np.ones(count, bool))
    reductions.reduce_greenhall(reduced, weights)
    s = np.eye(3 * count)
    s[:count, :count] -= expected / expected.sum()
    assert weights == pytest.approx(expected / expected.sum(), abs=1e-8)
    assert reduced.reshape(full.shape) == pytest.approx(s @ full @ s.T, abs=1e-8)


def test_the_erratas_check_on_nine_clocks_comes_out():
    truth = clock_states(ERRATA, 9600, 1 / 96, np.random.default_rng(0))
    normal, scales, ends = (np.eye(9) - 1 / 9) / 0.01**2, {}, {}
    for name in ("greenhall", "brown", "none"):
        kalman, scales[name] = initial_filter(ERRATA, 1.0, 1 / 96), []
        for states in truth.transpose(1, 0, 2)[1:]:
            kalman.predict(1 / 96)
            kalman.absorb(kalman.innovation(normal, normal @ states[0]))
            if name == "greenhall":
                weights = reductions.phase_weights(kalman.covariance)
                reductions.reduce_greenhall(kalman.covariance, weights)
                scales[name].append(weights @ (states - kalman.states)[0])
            elif name == "brown":
                scales[name].append(
                    np.vdot(reductions.reduce_brown(kalman.covariance), states - kalman.states)
                )
        ends[name] = np.append(np.diff(kalman.states[0]), kalman.states[1])
    assert tau_weighted_deviation(ERRATA, 900) == pytest.approx(3.9e-15, rel=0.02, abs=0)
    assert allan(scales["greenhall"][96:], 900) == pytest.approx(3.9e-15, rel=0.06, abs=0)
    assert allan(scales["brown"][96:], 900) == pytest.approx(7.2e-14, rel=0.1, abs=0)
    assert ends["greenhall"] == pytest.approx(ends["none"], abs=1e-4)
    assert ends["brown"] == pytest.approx(ends["none"], abs=1e-4)


class Laboratory:
    """Daily readings against true time, so that the ensemble's offset is its own error."""

    def __init__(self, clocks, days=200, seed=0):
        rng = np.random.default_rng(seed)
        self.clocks = dict(zip("abcdefghi", clocks, strict=False))
        phases = clock_states(clocks, days, 1.0, rng)[0] + rng.normal(0, 0.1, (days, len(clocks)))
        phases += rng.normal(0, 1e6, len(clocks)) + np.outer(
            np.arange(days), rng.normal(0, 500, len(clocks))
        )
        self.readings = dict(zip(self.clocks, -phases.T, strict=True))

    def run(self, before=lambda day, ensemble: ensemble, **options):
        ensemble, self.epochs = Ensemble(self.clocks, **options), []
        for day, row in enumerate(np.array(list(self.readings.values())).T):
            ensemble = before(day, ensemble) or ensemble
            values = {
                name: v for name, v in zip(self.readings, row, strict=True) if not np.isnan(v)
            }
            self.epochs.append(ensemble.step(60_000 + day, values))
        return np.array([epoch.offset_ns for epoch in self.epochs], float)

    def uses(self, clock, start, stop):
        return [epoch.members[clock].use for epoch in self.epochs[start:stop]]


def assert_no_step(scale, day):
    """Beyond one caesium's noise. The clocks are some 1e6 ns and 500 ns/day apart."""
    rates = np.diff(scale)
    assert np.abs(rates[10:] - np.median(rates)).max() < 3.5 * DAILY_NS
    assert abs(rates[day : day + 40].mean() - rates[day - 40 : day].mean()) < DAILY_NS


def test_five_caesiums_reach_the_bound_with_equal_weights():
    lab = Laboratory([CAESIUM] * 5, days=1200)
    bound = tau_weighted_deviation([CAESIUM] * 5, 86_400)
    assert allan(lab.run()[50:], 86_400) == pytest.approx(bound, rel=0.08, abs=0)
    assert [m.weight for m in lab.epochs[-1].members.values()] == pytest.approx([0.2] * 5, abs=0.01)
    assert [m.noise_ratio for m in lab.epochs[-1].members.values()] == pytest.approx(
        [1] * 5, abs=0.35
    )
    assert not any(m.use == "set aside" for epoch in lab.epochs for m in epoch.members.values())


def test_the_scale_does_not_depend_on_the_reference_nor_on_browns_reduction_being_added():
    lab = Laboratory([CAESIUM, MASER, CAESIUM])
    scale = lab.run()
    assert lab.run(reduction="greenhall") == pytest.approx(scale, abs=1e-6)
    steering = np.random.default_rng(1).normal(0, 1000, 200)
    lab.readings = {name: each + steering for name, each in lab.readings.items()}
    assert lab.run() - steering == pytest.approx(scale, abs=1e-6)


@pytest.mark.parametrize("newcomer", ["caesium", "maser", "rubidium"])
def test_a_clock_joins_without_a_step(newcomer):
    lab = Laboratory([CAESIUM] * 3 + [CLOCK_NOISE[newcomer]])
    lab.readings["d"] += 1e5 * np.arange(200)
    lab.readings["d"][:100] = np.nan
    scale = lab.run()
    assert_no_step(scale, 100)
    assert lab.uses("d", 100, 103) == ["joining", "joining", "used"]
    low, high = {"caesium": (0.2, 0.3), "maser": (0.85, 1), "rubidium": (-0.01, 0.01)}[newcomer]
    assert low < lab.epochs[-1].members["d"].weight < high
    lab.readings["d"][:] = np.nan
    assert lab.run()[:102] == pytest.approx(scale[:102], abs=1e-6)


@pytest.mark.parametrize("for_good", [False, True])
def test_the_heaviest_clock_leaves_and_returns_without_a_step(for_good):
    lab = Laboratory([MASER, CAESIUM, CAESIUM])
    lab.readings["a"][80 : None if for_good else 140] = np.nan

    def leave(day, ensemble):
        if for_good and day == 80:
            ensemble.set_clocks({"b": CAESIUM, "c": CAESIUM})

    scale = lab.run(leave)
    assert_no_step(scale, 80)
    assert_no_step(scale, 140)
    assert lab.epochs[100].members["b"].weight == pytest.approx(0.5, abs=0.02)
    assert for_good or lab.epochs[-1].members["a"].weight > 0.85


@given(st.integers(0, 10_000), st.floats(0, 0.4))
def test_readings_missed_at_random_make_no_step(seed, share):
    lab, rng = Laboratory([CAESIUM] * 4, days=50, seed=seed), np.random.default_rng(seed)
    for name in "bcd":
        lab.readings[name][rng.random(50) < share] = np.nan
    assert np.diff(lab.run()).std() < 1.4 * DAILY_NS
    for epoch in lab.epochs:
        assert sum(m.weight for m in epoch.members.values()) == pytest.approx(1)
        assert all(m.weight == 0 for m in epoch.members.values() if m.use != "used")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("fault", "days_aside"), [("outlier", 2), ("time step", 3), ("rate step", 3)]
)
@pytest.mark.parametrize("faulty", [CAESIUM, MASER])
def test_a_fault_of_one_clock_does_not_reach_the_scale(faulty, fault, days_aside, sign):
    lab, days = Laboratory([faulty] + [CAESIUM] * 3), np.arange(200) - 99
    shape = {"outlier": days == 1, "time step": days > 0, "rate step": days.clip(0)}[fault]
    lab.readings["a"] += sign * 100.0 * shape
    assert_no_step(lab.run(), 100)
    assert lab.uses("a", 99, 100 + days_aside) == ["used"] + ["set aside"] * days_aside
    assert lab.uses("a", 105, 107) == ["used"] * 2
    found = [(n, m.fault) for e in lab.epochs for n, m in e.members.items() if m.fault]
    assert found == [("a", "suspect"), ("a", fault)]


def learning(readings_ns, noise=CAESIUM):
    scale = Ensemble(dict.fromkeys("abcd", noise), learn=True)
    return [
        scale.step(day, dict(zip("abcd", row, strict=True))) for day, row in enumerate(readings_ns)
    ]


def walks(daily_ns, days=300, seed=0):
    return (np.random.default_rng(seed).normal(size=(days, 4)) * daily_ns).cumsum(axis=0)


def test_each_clocks_noise_is_learned_from_a_wrong_type():
    members = learning(walks([0.7, 1.0, 1.4, 12.0]))[-1].members.values()
    assert [m.white_fm_ns for m in members] == pytest.approx([0.7, 1.0, 1.4, 12.0], rel=0.25)
    assert [m.weight for m in members] == pytest.approx([0.57, 0.28, 0.14, 0], abs=0.1)


def test_a_clock_that_grows_noisier_is_named_as_such_and_loses_its_weight():
    daily_ns = np.full((300, 4), DAILY_NS)
    daily_ns[200:, 1] *= 20
    epochs = learning(walks(daily_ns))
    found = [(n, m.fault) for e in epochs[:215] for n, m in e.members.items() if m.fault]
    assert {name for name, _ in found} == {"b"} and found[-1] == ("b", "noisier")
    assert max(e.members["b"].weight for e in epochs[215:]) < 0.02


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rate_step_too_small_for_one_reading_is_found_in_several(sign):
    readings = walks(DAILY_NS)
    readings[:, 2] -= sign * 4.0 * (np.arange(300) - 200).clip(0)
    epochs = learning(readings)
    assert [m.fault for e in epochs[:215] if (m := e.members["c"]).fault] == [
        "suspect",
        "rate step",
    ]
    rates = [m.rate_ns_per_day for m in epochs[240].members.values()]
    assert rates[2] - np.mean(np.delete(rates, 2)) == pytest.approx(sign * 4, abs=1)


def test_a_declared_step_is_no_fault_and_does_not_move_the_scale():
    readings, scale = walks(DAILY_NS, 120), Ensemble(dict.fromkeys("abcd", CAESIUM))
    readings[100:, 0] -= 900 + 30 * np.arange(0.5, 20)
    epochs = []
    for day, row in enumerate(readings):
        if day == 100:
            scale.declare_step("a", 99.5, 1000, 25)
        epochs.append(scale.step(day, dict(zip("abcd", row, strict=True))))
    assert not any(m.fault for e in epochs for m in e.members.values())
    assert np.abs(np.diff([e.offset_ns for e in epochs[95:]])).max() < 3 * DAILY_NS


def test_of_two_clocks_that_disagree_the_lighter_gives_way():
    lab = Laboratory([CAESIUM, MASER])
    lab.readings["a"][100:] += 1000
    assert_no_step(lab.run(), 100)
    assert (lab.uses("a", 100, 101), lab.uses("b", 100, 101)) == (["set aside"], ["used"])


def test_a_clock_noisier_than_its_model_is_shown_as_such_and_not_shut_out():
    lab = Laboratory([ClockNoise(100 * CAESIUM.q1, CAESIUM.q2, CAESIUM.q3)] + [CAESIUM] * 3)
    lab.clocks["a"] = CAESIUM
    lab.run()
    assert lab.epochs[-1].members["a"].noise_ratio > 6
    assert lab.uses("a", 0, 200).count("set aside") < 5


def test_an_epoch_without_readings_has_no_scale_and_the_next_goes_on():
    lab = Laboratory([CAESIUM] * 3)
    whole = lab.run()
    for each in lab.readings.values():
        each[100:110] = np.nan
    scale = lab.run()
    assert np.isnan(scale[100:110]).all()
    assert scale[110:] == pytest.approx(whole[110:], abs=DAILY_NS)


def test_saving_and_restoring_at_every_epoch_changes_no_bit():
    lab = Laboratory([CAESIUM, MASER, CAESIUM, CAESIUM], days=60)
    lab.readings["c"][20:] += 500
    lab.readings["b"][:10] = lab.readings["d"][40:] = np.nan

    def leave(day, ensemble):
        if day == 40:
            ensemble.set_clocks({name: lab.clocks[name] for name in "abc"})

    def restart(day, ensemble):
        leave(day, ensemble)
        return Ensemble({}).restore(json.loads(json.dumps(ensemble.save())))

    assert lab.run(leave).tolist() == lab.run(restart).tolist()


@pytest.mark.parametrize("tau_days", [1 / 86_400, 1.0, 30.0])
def test_it_stays_sound_with_every_type_at_any_spacing(tau_days):
    clocks = list(CLOCK_NOISE.values())
    ensemble = Ensemble(CLOCK_NOISE, reading_noise_ns=0.001)
    rng = np.random.default_rng(0)
    phases = clock_states(clocks, 400, tau_days, rng)[0] + rng.normal(0, 0.001, (400, 6))
    epochs = [
        ensemble.step(n * tau_days, dict(zip(CLOCK_NOISE, -x, strict=True)))
        for n, x in enumerate(phases)
    ]
    assert [m.noise_ratio for m in epochs[-1].members.values()] == pytest.approx([1] * 6, abs=0.35)
    best_ns = min(np.diff(phases[50:], 2, axis=0).std(axis=0))
    assert np.diff([epoch.offset_ns for epoch in epochs[50:]], 2).std() < 1.2 * best_ns


def test_bad_arguments_are_named():
    ensemble = Ensemble({"a": CAESIUM})
    ensemble.step(1, {"a": 0})
    for arguments, cause in (
        ((1, {}), "must ascend"),
        ((2, {"b": 0}), "b: not among"),
        ((2, {"a": np.inf}), "infinite"),
    ):
        with pytest.raises(ValueError, match=cause):
            ensemble.step(*arguments)
    with pytest.raises(ValueError, match="q1 must be"):
        ClockNoise(2.16, 1e-37, 1e-53)
