import gzip

import allantools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.metrology.errors import NotEnoughDataError
from timesteer.metrology.noise import NoiseLevels
from timesteer.metrology.stability import deviations
from timesteer.metrology.stability.confidence import degrees_of_freedom, interval
from timesteer.metrology.stability.statistics import KINDS
from timesteer.simulation.noise import phase_noise_ns

# NIST SP 1065, section 12.4, at tau = 1, 10 and 100
NIST_1000_POINTS = {
    "adev": (2.922319e-01, 9.965736e-02, 3.897804e-02),
    "oadev": (2.922319e-01, 9.159953e-02, 3.241343e-02),
    "mdev": (2.922319e-01, 6.172376e-02, 2.170921e-02),
    "tdev": (1.687202e-01, 3.563623e-01, 1.253382e00),
    "hdev": (2.943883e-01, 1.052754e-01, 3.910860e-02),
    "ohdev": (2.943883e-01, 9.581083e-02, 3.237638e-02),
    "totdev": (2.922319e-01, 9.134743e-02, 3.406530e-02),
}
NOISES = {
    2: NoiseLevels(white_pm_ns=1),
    0: NoiseLevels(white_fm=1e-22),
    -1: NoiseLevels(flicker_fm=1e-24),
    -2: NoiseLevels(random_walk_fm=1e-26),
}
_REAL = {}


def simulated(alpha, count, runs=1, seed=0):
    return 1e-9 * phase_noise_ns(NOISES[alpha], count, 1.0, np.random.default_rng(seed), runs)


@pytest.mark.parametrize("statistic", KINDS)
def test_the_5071a_record_gives_stable32s_table(shared, statistic):
    folder = shared / "data/stability"
    if not _REAL:
        _REAL["phase"] = np.loadtxt(gzip.open(folder / "5071A_phase.txt.gz"))  # noqa: SIM115
    lines = (folder / f"stable32_{statistic}.txt").read_text().splitlines()
    table = [line.split() for line in lines if line.strip() and not line.startswith("#")]
    found = deviations(_REAL["phase"], 1.0, statistic, "decade")
    for each, row in zip(found, table, strict=True):
        assert (f"{each.tau_s:.4e}", f"{each.deviation:.4e}") == (row[1], row[-1 - len(row) // 7])
        assert statistic == "mtie" or each.terms == int(row[2])  # for mtie, it prints N
        if len(row) == 7:
            printed = float(row[4]), float(row[6])
            assert each.alpha == int(row[3])
            assert (each.low, each.high) == pytest.approx(printed, rel=5e-4, abs=0)
            if each.degrees_of_freedom > 100:  # there its bounds are those of 68.0 %
                bounds = interval(each.deviation, each.degrees_of_freedom, 0.68)
                assert bounds == pytest.approx(printed, rel=5e-5, abs=0)


@pytest.mark.parametrize("statistic", NIST_1000_POINTS)
def test_nists_thousand_frequencies_give_its_values(statistic):
    numbers = [1234567890]
    while len(numbers) < 1000:
        numbers.append(16807 * numbers[-1] % 2147483647)
    found = deviations(np.array(numbers) / 2147483647, 1, statistic, [1, 10, 100], frequency=True)
    assert [each.deviation for each in found] == pytest.approx(NIST_1000_POINTS[statistic], 1e-6)


@pytest.mark.parametrize("statistic", KINDS)
def test_allantools_agrees_at_odd_taus(statistic):
    phase, taus = simulated(0, 700)[0] + 1e-11 * np.arange(700), [0.5, 1.5, 3.5, 31, 50.5]
    expected = getattr(allantools, statistic)(phase, rate=2.0, taus=taus)[1]
    from_phase = deviations(phase, 0.5, statistic, taus)
    from_frequency = deviations(np.diff(phase) / 0.5, 0.5, statistic, taus, frequency=True)
    for found in (from_phase, from_frequency):
        assert [each.deviation for each in found] == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("statistic", ["adev", "oadev", "mdev", "hdev", "ohdev"])
def test_degrees_of_freedom_agree_with_allantools(statistic):
    kind = KINDS[statistic]
    for alpha in range(-2, 3):
        for m in (1, 7, 60, 700, 1200):
            terms = deviations(np.arange(10_000.0) ** 3, 1, statistic, [m])[0].terms
            theirs = allantools.edf_greenhall(
                alpha, kind.order, m, 10_000, kind.overlapping, kind.modified
            )
            assert degrees_of_freedom(kind, alpha, m, terms) == pytest.approx(theirs, rel=1e-4)


def by_definition(statistic, phase, m):
    """`phase(i, j)` is x[j] - x[i], or NaN. Returns the deviation and the number of its terms."""
    kind, n = KINDS[statistic], phase.size
    if statistic == "mtie":
        spans = [
            [abs(phase(a, b)) for a in range(i, i + m + 1) for b in range(a + 1, i + m + 1)]
            for i in range(n - m)
        ]
        whole = [s for s in spans if not (np.isnan(s).any() if phase.broken else np.isnan(s).all())]
        return (np.nanmax(whole) if whole else np.nan), len(whole)
    weights = {1: [1], 2: [-1, 1], 3: [1, -2, 1]}[kind.order]
    terms = np.array(
        [
            sum(w * phase(i + k * m, i + k * m + m) for k, w in enumerate(weights))
            for i in range(n - kind.order * m)
        ]
    )
    if kind.modified:
        terms = np.array([terms[i : i + m].mean() for i in range(len(terms) - m + 1)])
    terms = terms[:: 1 if kind.overlapping else m]
    terms = terms[~np.isnan(terms)]
    square = (terms**2).sum() / max(1, len(terms)) / kind.divisor
    return square**0.5 / (1 if kind.in_seconds else m), len(terms)


@given(
    st.sampled_from([name for name in KINDS if name != "totdev"]),
    st.sets(st.integers(1, 38), max_size=6),
    st.integers(1, 9),
    st.booleans(),
)
def test_a_gap_spoils_only_the_terms_that_touch_it(statistic, gaps, m, frequency):
    values = np.random.default_rng(1).normal(size=40)
    values[list(gaps)] = np.nan

    def phase(i, j):
        return values[i:j].sum() if frequency else values[j] - values[i]

    phase.size, phase.broken = 40 + frequency, frequency
    expected, terms = by_definition(statistic, phase, m)
    if not terms:
        with pytest.raises(NotEnoughDataError):
            deviations(values, 1, statistic, [m], frequency=frequency)
        return
    (found,) = deviations(values, 1, statistic, [m], frequency=frequency)
    assert (found.deviation, found.terms) == (pytest.approx(expected), terms)


@pytest.mark.parametrize("frequency", [False, True])
def test_the_total_deviation_outlives_gaps_and_missing_ends(frequency):
    values = simulated(2 if frequency else 0, 5000)[0]
    (whole,) = deviations(values, 1, "totdev", [8], frequency=frequency)
    values[[0, 3, 2000, -1]] = np.nan
    (gapped,) = deviations(values, 1, "totdev", [8], frequency=frequency)
    assert whole.terms - 50 < gapped.terms < whole.terms - 4
    assert gapped.deviation == pytest.approx(whole.deviation, rel=0.01, abs=0)


@pytest.mark.parametrize("alpha", NOISES)
def test_each_noise_is_named_despite_drift_and_gaps(alpha):
    phase = simulated(alpha, 8000)[0]
    phase += phase.std() * 100 * np.linspace(0, 1, 8000) ** 2
    assert deviations(phase, 1, "oadev", [4])[0].alpha == alpha
    phase[5::97] = np.nan
    assert deviations(phase, 1, "oadev", [4])[0].alpha == alpha


@pytest.mark.parametrize("alpha", NOISES)
@pytest.mark.parametrize("statistic", ["adev", "oadev"])
def test_95_percent_intervals_hold_the_true_allan_deviation(statistic, alpha):
    truth = NOISES[alpha].allan_deviation(8)
    found = [
        deviations(x, 1, statistic, [8], confidence=0.95)[0] for x in simulated(alpha, 2000, 400)
    ]
    assert 0.92 <= np.mean([each.low < truth < each.high for each in found]) <= 0.98


def test_a_large_offset_and_rate_cost_no_digits():
    phase = simulated(0, 20_000)[0]
    for statistic in ("oadev", "mdev", "ohdev"):
        plain = deviations(phase, 1, statistic, [1000])[0].deviation
        moved = deviations(phase + 0.5 + 1e-6 * np.arange(20_000), 1, statistic, [1000])[
            0
        ].deviation
        assert moved == pytest.approx(plain, rel=1e-5, abs=0)


@given(
    st.sampled_from(list(KINDS)),
    st.lists(st.sampled_from([0.0, 1.0, -3.5, np.nan]), max_size=70),
    st.booleans(),
)
def test_any_record_gives_ordered_bounds_or_says_it_is_too_short(statistic, values, frequency):
    try:
        found = deviations(values, 1, statistic, "all", frequency=frequency)
    except NotEnoughDataError as error:
        assert "needs" in str(error)
        return
    assert all(
        e.deviation >= 0 and (e.low is None or e.low <= e.deviation <= e.high) for e in found
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 1, 2, 4], 0), "tau0 must be"),
        (([0, 1, 2, 4], 2, "oadev", [3]), "not a whole multiple"),
        (([0, 1, 2, 4], 1, "oadev", [float("nan")]), "not a whole multiple"),
        (([0, 1, 2, 4], 1, "allan"), "not one of"),
        (([0, 1, 2, 4], 1, "oadev", "many"), "octave"),
        (([0, 1, np.inf, 4], 1), "infinite"),
    ],
)
def test_a_bad_argument_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        deviations(*arguments)
