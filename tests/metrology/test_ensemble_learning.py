"""An ensemble that learns: wrong types, and verdicts with their dates and sizes."""

import itertools
import json

import numpy as np
import pytest

from timesteer.metrology.ensemble import CLOCK_NOISE, Ensemble, verdicts_of
from timesteer.metrology.ensemble.record import Record
from timesteer.simulation.noise import clock_states

CAESIUM, MASER = CLOCK_NOISE["caesium"], CLOCK_NOISE["maser"]
# Model-labelled, as the data's README gives them; a size is that by which the clock jumped ahead.
SEVEN_STEPS = {"mbm": (60484, 73), "bfkh": (60624, 11996), "hko": (60714, 1216)}
RETUNINGS = {
    "meerkat": (59297, 59485, 59702, 59954),
    "jodrell": (59250, 59270, 59485, 59615, 59748, 59957, 60089),
}


def run(readings, masers=(), mjd=None, *, learn=True, between=lambda scale: scale):
    clocks = {name: MASER if name in masers else CAESIUM for name in readings}
    scale, epochs = Ensemble(clocks, learn=learn), []
    for n, row in enumerate(zip(*readings.values(), strict=True)):
        scale = between(scale)
        date = 60_000.0 + n if mjd is None else float(mjd[n])
        epochs.append(scale.step(date, dict(zip(readings, map(float, row), strict=True))))
    return epochs


def walks(daily_ns, days, seed=0):
    steps = np.random.default_rng(seed).normal(size=(days, len(daily_ns))) * daily_ns
    return dict(zip("abcde", steps.cumsum(axis=0).T, strict=False))


def hadamard(phase_ns, m=1):
    x = np.array(phase_ns, float)
    return np.sqrt(
        np.nanmean((x[3 * m :] - 3 * x[2 * m : -m] + 3 * x[m : -2 * m] - x[: -3 * m]) ** 2)
    )


def scale_of(epochs):
    return [epoch.offset_ns for epoch in epochs]


def misfits(epochs):
    return {name: m.type_ratio for name, m in epochs[-1].members.items() if m.type_ratio}


def test_a_noisy_clock_called_a_maser_does_not_rule_the_scale_and_is_named():
    readings = walks([4.0, 1.5, 2.0], 120)
    epochs = run(readings, "a")
    assert hadamard(scale_of(epochs)) < hadamard(readings["b"])
    assert epochs[-1].members["a"].weight < 0.15
    assert misfits(epochs) == {"a": pytest.approx(20, rel=0.3)}


def test_masers_called_caesiums_earn_their_weight_and_are_named():
    epochs = run(walks([0.05, 0.05, 1.5, 1.5], 100))
    assert sum(epochs[-1].members[name].weight for name in "ab") > 0.95
    assert misfits(epochs).keys() == {"a", "b"} and max(misfits(epochs).values()) < 0.25


def test_a_lone_true_maser_is_believed_once_it_leads():
    epochs = run(walks([0.05, 1.5, 1.5], 100), "a")
    assert epochs[2].members["a"].weight == pytest.approx(1 / 3, abs=0.02)
    assert epochs[-1].members["a"].weight > 0.85
    assert not any(m.type_ratio for epoch in epochs for m in epoch.members.values())


def test_of_two_clocks_the_types_decide():
    assert run(walks([0.05, 1.5], 40), "a")[-1].members["a"].weight > 0.85


@pytest.mark.parametrize(("masers", "daily_ns"), [("", 1.5), ("d", 0.05)])
def test_a_clock_joins_without_a_step_of_time_or_rate(masers, daily_ns):
    readings = walks([1.5, 1.5, 1.5, daily_ns], 120)
    readings["d"] += 1e5 * np.arange(120)
    readings["d"][:60] = np.nan
    epochs = run(readings, masers)
    rates = np.diff(scale_of(epochs))
    assert np.abs(rates - np.median(rates)).max() < 4 and epochs[-1].members["d"].weight > 0.15
    assert abs(rates[70:].mean() - rates[:60].mean()) < 0.5


def test_the_first_guesses_of_drift_do_not_stay_in_the_scale():
    epochs = run(walks([1.0, 1.5, 3.0], 130))
    assert abs(2 * np.polyfit(np.arange(130), scale_of(epochs), 2)[0]) < 0.01


def test_a_clock_that_wanders_does_not_give_the_scale_its_rate():
    readings = walks([1.0, 1.0, 1.0], 300)
    readings["a"] += np.random.default_rng(1).normal(0, 0.5, 300).cumsum().cumsum()
    assert hadamard(scale_of(run(readings))[100:], 16) < 0.8 * hadamard(readings["b"][100:], 16)


def test_a_retuning_is_found_behind_noisy_links_and_drift():
    rng, days = np.random.default_rng(0), np.arange(140.0)
    links = dict(zip("abcd", (0.3, 1.5, 2.0, 4.0), strict=True))
    readings = {
        n: rng.normal(0, ns, 140) + rng.normal(0, 0.05) * days**2 for n, ns in links.items()
    }
    readings["b"] -= 8 * (days - 110).clip(0)
    (found,) = verdicts_of(run(readings, "abcd"))
    assert found[:2] == ("b", "rate step")
    assert (found.mjd, found.size) == (pytest.approx(60_110, abs=3), pytest.approx(8, abs=2))


@pytest.mark.parametrize(("learn", "sign"), [(False, 1), (True, -1)])
def test_each_verdict_has_its_date_and_size(learn, sign):
    readings, days = walks([1.5] * 5, 125), np.arange(125)
    readings["a"] -= sign * 60 * (days == 40)
    readings["b"] -= sign * 70 * (days >= 60)
    readings["c"] -= sign * 30 * (days - 80).clip(0)
    readings["d"] -= sign * (900 + 20 * (days - 99.5)) * (days >= 100)
    readings["e"][120:] += 40 * np.array([1, -1, 0.5, 2, -1])
    found = verdicts_of(run(readings, learn=learn))
    assert [(v.clock, v.fault, v.mjd - 60_000, v.unit) for v in found[:6]] == [
        ("a", "outlier", 40, "ns"),
        ("b", "time step", 60, "ns"),
        ("c", "rate step", 80, "ns/day"),
        ("d", "time step", 100, "ns"),
        ("d", "rate step", 100, "ns/day"),
        ("e", "noisier", 120, "times"),
    ]
    assert [sign * v.size for v in found[:5]] == pytest.approx([60, 70, 30, 900, 20], abs=5)
    assert 20 < found[5].size < 60 and all(0 < v.found_mjd - v.mjd <= 5 for v in found)


def test_a_gross_step_in_the_first_days_does_not_reach_the_scale():
    readings = walks([1.5] * 3, 20)
    readings["b"][6:] += 5000
    assert np.abs(np.diff(scale_of(run(readings)), 2)).max() < 10


def test_a_declared_step_is_not_learned_as_noise():
    readings, days = walks([1.5] * 3, 40), itertools.count()
    readings["a"][20:] -= 40

    def declare(scale):
        if next(days) == 20:
            scale.declare_step("a", 60_019.5, 45, 0)
        return scale

    assert run(readings, between=declare)[-1].members["a"].white_fm_ns < 2.2


def test_the_reference_and_restarts_change_nothing():
    readings = walks([3.0, 1.5, 1.5], 50)
    readings["c"][30:] += 500
    readings["b"][:5] = np.nan
    epochs = run(readings, "a")

    def restart(scale):
        return Ensemble({}, learn=True).restore(json.loads(json.dumps(scale.save())))

    assert scale_of(run(readings, "a", between=restart)) == scale_of(epochs)
    steering = np.random.default_rng(1).normal(0, 1000, 50)
    steered = run({name: each + steering for name, each in readings.items()}, "a")
    assert scale_of(steered) - steering == pytest.approx(scale_of(epochs), abs=1e-5)


def test_a_state_of_an_earlier_release_goes_on():
    readings, days = walks([1.5] * 3, 60), itertools.count()
    kept = [
        "joined",
        "timed_mjd",
        "judged",
        "mean_square",
        "weight",
        "recent",
        "misses",
        "noise_ns",
        "fault_mjd",
    ]

    def downgrade(scale):
        if next(days) != 40:
            return scale
        saved = {k: each for k, each in scale.save().items() if k not in ("record", "epochs")}
        then = {"white_factor": 1.2, "walk_factor": 3.0, "information": 20.0}
        saved["histories"] = [[n, {k: h[k] for k in kept} | then] for n, h in saved["histories"]]
        return Ensemble({}, learn=True).restore(saved)

    epochs = run(readings, between=downgrade)
    assert not verdicts_of(epochs) and np.abs(np.diff(scale_of(epochs), 2)).max() < 6


@pytest.mark.parametrize("tau_days", [1 / 86_400, 5.0, 30.0])
def test_it_stays_sound_with_every_type_at_any_spacing(tau_days):
    scale, rng = Ensemble(CLOCK_NOISE, reading_noise_ns=0.001, learn=True), np.random.default_rng(0)
    phases = clock_states(list(CLOCK_NOISE.values()), 80, tau_days, rng)[0]
    phases += rng.normal(0, 0.001, phases.shape)
    rows = [dict(zip(CLOCK_NOISE, -x, strict=True)) for x in phases]
    epochs = [scale.step(n * tau_days, row) for n, row in enumerate(rows)]
    assert hadamard(scale_of(epochs)[40:]) < 2 * min(map(hadamard, phases[40:].T))


def test_clocks_that_agree_exactly_are_no_trouble():
    assert scale_of(run(dict.fromkeys("abc", np.zeros(30)), "a")) == [0] * 30


def test_the_variances_of_differences_hold_on_uneven_dates():
    mjd = np.array([0.0, 1.0, 3.5, 4.0])
    found = Record(np.vstack([mjd, np.eye(4)])).differences([[]] * 4)
    taps, apart = found.values[:, 0], np.abs(mjd - mjd[:, None])
    assert taps @ np.vander(mjd, 3) == pytest.approx([0, 0, 0], abs=1e-12)
    expected = [taps @ each @ taps for each in (np.eye(4), -apart / 2, apart**3 / 12)]
    assert found.variances[:, 0] == pytest.approx(expected)


def real(shared, name):
    table = np.genfromtxt(shared / "data/ensembles" / name, delimiter=",", names=True)
    return table["mjd"], {n.removesuffix("_ns"): table[n] for n in table.dtype.names[1:]}


def best_of(mjd, readings):
    """Without the terms that reach across a step."""
    return min(
        hadamard(np.where(np.abs(mjd + 2.5 - SEVEN_STEPS.get(name, [0])[0]) < 5, np.nan, each))
        for name, each in readings.items()
    )


@pytest.mark.parametrize(
    "maser",
    [
        "lt",
        *(
            pytest.param(n, marks=pytest.mark.soak)
            for n in ["bim", "bfkh", "mbm", "nao", "hko", "siq"]
        ),
    ],
)
def test_seven_real_scales_beat_the_best_whichever_is_called_a_maser(shared, maser):
    mjd, readings = real(shared, "seven-labs.csv")
    epochs = run(readings, [maser], mjd)
    assert hadamard(scale_of(epochs)) < 0.65 * best_of(mjd, readings)
    assert {v.clock: (v.mjd, v.size) for v in verdicts_of(epochs) if v.fault == "time step"} == {
        name: (date, pytest.approx(size, abs=10)) for name, (date, size) in SEVEN_STEPS.items()
    }
    assert misfits(epochs).keys() == {maser}


@pytest.mark.soak
def test_any_three_real_scales_come_near_their_best(shared):
    mjd, readings = real(shared, "seven-labs.csv")
    ratios = []
    for names in itertools.combinations(readings, 3):
        three = {name: readings[name] for name in names}
        ratios += [hadamard(scale_of(run(three, [n], mjd))) / best_of(mjd, three) for n in names]
    over = sum(each > 1.05 for each in ratios)
    print(f"FIGURE triples: median {np.median(ratios):.2f}, worst {max(ratios):.2f}, {over} over")
    assert np.median(ratios) < 0.85 and max(ratios) < 1.16 and over <= 12


def test_real_masers_share_the_scale_and_their_retunings_are_found(shared):
    mjd, readings = real(shared, "four-masers.csv")
    epochs = run(readings, readings, mjd)
    found = verdicts_of(epochs)

    def is_found(clock, fault, date):
        return any(v[:2] == (clock, fault) and abs(v.mjd - date) <= 10 for v in found)

    assert sum(is_found(c, "rate step", d) for c, dates in RETUNINGS.items() for d in dates) >= 10
    assert is_found("gbt", "time step", 59660) and len(found) <= 32
    weights = np.array([[e.members[name].weight for name in readings] for e in epochs[10:]])
    assert weights.mean(axis=0).max() < 0.7
