import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.errors import InputError
from timesteer.formats.conventions import Hints
from timesteer.formats.samples import parse_samples

NAN = np.nan


def parse(text, tau0=None, unit=None, *, frequency=False, **hints):
    return parse_samples(text.split("\n"), "f", tau0, Hints(unit, **hints), frequency=frequency)


@pytest.mark.parametrize(
    "text",
    [
        "# unit: s\n1.5e-9\n-2.25e-9\n3e-9\n",
        "phase_ns\n1.5\n\u22122.25\n+3",
        'Phase [ns];\n"1,5";\n"-2,25";\n"3";\n;',
        "Clock 7, in us\n0,0015\n-0,00225\n0,003 # last",
        "Phase ns\n1.5\n-2.25\n3",
        "x/ns,note\n1.5,a\n-2.25,b\n3,",
        "# in ns\nX_Value,Untitled\n0.0,1.5\n10.0,-2.25\n20.0,3",
        "t,phase_ns\n0,1.5\n10,-2.25\n20,3",
        "unit: ns\n1391174210 1.5\n1391174220 -2.25\n1391174230 3",
        "mjd,offset_ns\n60000.00000,1.5\n60000.00012,-2.25\n60000.00023,3",
        "date;offset_ns\n2024-01-01 00:00:20;3\n2024-01-01 00:00:00;1,5\n2024-01-01 00:00:10;-2,25",
    ],
)
def test_each_layout_gives_the_same_phases(text):
    samples = parse(text, 10)
    assert samples.values * 1e9 == pytest.approx([1.5, -2.25, 3])
    assert (samples.tau0_s, samples.warnings) == (10, [])


def test_a_damaged_row_is_a_gap_so_that_later_rows_keep_their_time():
    samples = parse("1\nNaN\n3\n4x\n\n5", 1, "s")
    assert samples.values == pytest.approx([1, NAN, 3, NAN, 5], nan_ok=True)
    assert [text[:22] for text in samples.warnings] == [
        "f:4: taken as a gap: '",
        "f:5: empty rows are pa",
    ]


def test_a_column_without_a_unit_is_in_seconds_with_a_warning_and_frequencies_need_none():
    assert "--unit" in parse("1e-9\n2e-9", 1).remarks[1]
    assert parse("60000 1e-13\n60001 2e-13", frequency=True).values.tolist() == [1e-13, 2e-13]
    assert parse("1e-13\n2e-13", 1, frequency=True).warnings == []


@pytest.mark.parametrize(
    ("step_s", "decimals"), [(1, 5), (1, 8), (30, 5), (960, 4), (86_400, 0), (432_000, 0), (0.1, 9)]
)
def test_the_spacing_and_the_gaps_are_found_from_rounded_dates(step_s, decimals):
    places = np.delete(np.arange(3000), np.r_[7, 1000:1200])
    samples = parse(
        "\n".join(f"{60_000 + n * step_s / 86_400:.{decimals}f} {n}" for n in places), None, "ns"
    )
    assert (samples.tau0_s, samples.warnings) == (step_s, [])
    assert np.flatnonzero(~np.isnan(samples.values)).tolist() == places.tolist()


def test_rows_between_the_steps_are_left_out_with_a_warning():
    samples = parse("60000 0\n60001 1\n60001.4 9\n60002 2\n60003 3\n60004 4", None, "s")
    assert samples.values.tolist() == [0, 1, 2, 3, 4]
    assert "1 of 6 rows lie between" in samples.warnings[0]


@pytest.mark.parametrize(
    ("text", "tau0", "cause"),
    [
        ("1\n2\n3", None, "--tau0"),
        ("none\nat all", 1, "no row holds a number"),
        ("5 1\n3 2\n4 3", 1, "several columns"),
        ("60000 1", None, "one date"),
        ("60000 1\n60000.00001 1\n60000.00002 1\n70000 2", 1, "places"),
    ],
)
def test_what_cannot_be_placed_in_time_is_refused(text, tau0, cause):
    with pytest.raises(InputError, match=f"f: .*{cause}"):
        parse(text, tau0, "s")


@given(
    st.lists(st.floats(2, 1e3) | st.floats(-1e3, -1e-300), min_size=1, max_size=30), st.booleans()
)
def test_written_numbers_come_back_exactly(values, comma):
    text = "\n".join(f"{value:.17e}".replace(".", "," if comma else ".") for value in values)
    samples = parse(text, 1, frequency=True)
    assert samples.values.tolist() == values or "nines" in samples.warnings[0]


@given(st.text("0123456789.,;e- \t\n#Na", max_size=80), st.sampled_from([None, 1.0]))
def test_no_content_causes_anything_but_a_clear_error(text, tau0):
    try:
        assert not np.isinf(parse(text, tau0, "ns").values).any()
    except InputError as error:
        assert str(error).startswith("f")


NOISE = np.random.default_rng(1).normal(0, 1e-10, 300).round(12)


def stamped(seconds, digits=0):
    """Rows of frequencies whose values are their own numbers, with stamps cut to so many digits."""
    stamps = np.datetime64("2024-03-01T23:59:00") + (1000 * np.asarray(seconds)).astype("m8[ms]")
    rows = (f"{str(at)[: 19 + digits + bool(digits)]},{n + 1}" for n, at in enumerate(stamps))
    return "\n".join(["time,y", *rows])


PLACES = np.delete(np.arange(300), [50, 120, 121, 122])
JITTER = np.random.default_rng(2).random(len(PLACES))


@pytest.mark.parametrize(
    ("seconds", "digits", "tau0", "step"),
    [
        (PLACES + 0.45 * JITTER, 3, None, 1),
        (PLACES + 0.7 * JITTER**4, 3, 1, 1),
        (1.013 * PLACES + 0.01 * JITTER, 3, 1, 1),
        (10 * PLACES + 2.5 * JITTER, 0, None, 10),
        (PLACES + 0.9 + 0.2 * JITTER, 0, 1, 1),
        (1.022 * PLACES, 0, 1.022, 1.022),
        (2.5 * PLACES, 0, None, 2.5),
        (0.8 * PLACES + 0.1, 0, 0.8, 0.8),
        (960 * PLACES - 240 * (PLACES > 50) - 240 * (PLACES > 122), 0, None, 960),
    ],
    ids=["jitter", "late", "sleeping", "10 s", "cut", "slow gate", "2.5 s", "fast gate", "CGGTTS"],
)
def test_every_row_finds_its_place_though_its_stamp_is_late_or_coarse(seconds, digits, tau0, step):
    samples = parse(stamped(seconds, digits), tau0, frequency=True)
    assert (samples.tau0_s, samples.warnings) == (step, [])
    found = np.flatnonzero(~np.isnan(samples.values))
    assert samples.values[found].tolist() == list(range(1, len(PLACES) + 1))
    assert np.abs(found - PLACES).max() <= 1 and (found == PLACES).mean() > 0.97


def test_a_slow_gate_is_found_from_a_short_record():
    samples = parse(stamped(1.1 * np.arange(50)), None, frequency=True)
    assert (samples.tau0_s, samples.values.tolist()) == (1.1, list(range(1, 51)))


def test_ten_rows_in_each_second_need_their_spacing():
    text = stamped(np.arange(3, 95) / 10)
    assert parse(text, 0.1, frequency=True).values.tolist() == list(range(1, 93))
    with pytest.raises(InputError, match=r"several rows have each stamp.*--tau0"):
        parse(text, frequency=True)


@pytest.mark.parametrize(
    ("text", "step", "words"),
    [
        ("time,x_s\n1709251200,1\n1709251210,2\n1709251220,3", 10, "so --tau0 1 is not used"),
        ("t (s),x_s\n0,1\n10,2\n20,3", 10, "so --tau0 1 is not used"),
        ("t,x_s\n0,1\n10,2\n20,3", 1, "--tau0 1 is wrong"),
        ("# Tau: 1.0e+01\n# unit: s\n1\n2\n3", 1, "a spacing of 10 s, but --tau0 1"),
    ],
)
def test_a_spacing_that_contradicts_the_file_is_reported(text, step, words):
    samples = parse(text, 1)
    assert (samples.tau0_s, samples.values.tolist()) == (step, [1, 2, 3])
    assert words in samples.remarks[1]


def test_the_heading_may_give_the_spacing():
    assert parse("# data interval 0.5 s\n1\n2\n3", None, "s").tau0_s == 0.5


@pytest.mark.parametrize(
    ("title", "frequency", "cause"),
    [
        ("fractional_frequency", False, "--frequency"),
        ("Freq (Hz)", False, "--frequency"),
        ("# Type: Frequency", False, "--frequency"),
        ("phase_ns", True, "Leave --frequency out"),
    ],
)
def test_what_the_file_says_that_it_holds_goes_before_the_option(title, frequency, cause):
    with pytest.raises(InputError, match=cause):
        parse(f"{title}\n1\n2\n3", 1, None if frequency else "s", frequency=frequency)


def test_a_rate_with_a_unit_becomes_fractional():
    assert parse("rate_ns_per_day\n8.64", 1, frequency=True).values == pytest.approx([1e-13], abs=0)


@pytest.mark.parametrize(
    ("period", "rate"), [(1, 0), (1e-7, 1.7e-9), (2e-7, -3e-9), (1e-7, 0), (1e-7, 3e-8)]
)
def test_a_counters_wraps_are_taken_out(period, rate):
    phases = NOISE + rate * np.arange(len(NOISE))
    samples = parse("\n".join(f"{each:.12f}" for each in phases % period), 1, "s")
    assert np.ptp(samples.values - phases) < 1e-15
    assert f"wrap at {period:g} s" in samples.remarks[1]


@pytest.mark.parametrize(("start", "turn"), [(1_720_000_000, 10**10), (5, 100)])
def test_timestamps_keep_every_digit_and_a_missed_pulse_is_a_gap(start, turn):
    rows = [f"{(start + n) % turn}.{round((0.25 + NOISE[n]) * 1e12)} chA" for n in PLACES]
    samples = parse("\n".join(rows), None, "s")
    assert np.flatnonzero(~np.isnan(samples.values)).tolist() == PLACES.tolist()
    assert np.ptp(samples.values[PLACES] - NOISE[PLACES]) < 1e-15
    assert "f:51: missed pulses are taken as gaps: 4 in all." in samples.remarks


def test_channels_that_take_turns_are_never_one_record_in_silence():
    rows = [
        f"{n}.{round((a + NOISE[n]) * 1e12)} ch{c}"
        for n in range(30)
        for a, c in ((0.25, "A"), (0.3, "B"))
    ]
    with pytest.raises(InputError, match="chA, chB"):
        parse("\n".join(rows), 1, "s")
    assert np.ptp(parse("\n".join(rows), 1, "s", columns=("chB",)).values - NOISE[:30]) < 1e-15
    assert "2 series take turns" in parse("\n".join(r[:-4] for r in rows), 1, "s").remarks[-1]


def test_a_count_beside_timestamps_is_no_phase_and_an_overflow_makes_no_timestamps():
    rows = (f"{n} {1_720_000_000 + n}.{round((0.25 + NOISE[n]) * 1e12)}" for n in range(30))
    assert np.ptp(parse("\n".join(rows), 1, "s").values - NOISE[:30]) < 1e-15
    samples = parse("\n".join([*(f"{2e-7 + each:.8E}" for each in NOISE[:30]), "9.91E+37"]), 1, "s")
    assert samples.values[:30] == pytest.approx(2e-7 + NOISE[:30], abs=1e-15)
