import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from timesteer.errors import InputError
from timesteer.formats.samples import parse_samples

NAN = np.nan


def parse(text, *arguments, **options):
    return parse_samples(text.split("\n"), "f", *arguments, **options)


@pytest.mark.parametrize(
    "text",
    [
        "# unit: s\n1.5e-9\n-2.25e-9\n3e-9\n",
        "phase_ns\n1.5\n\u22122.25\n+3",
        'Phase [ns];\n"1,5";\n"-2,25";\n"3";\n;',
        "Clock 7, in us\n0,0015\n-0,00225\n0,003 # last",
        "Phase ns\n1.5\n-2.25\n3",
        "x/ns,note\n1.5,a\n-2.25,b\n3,",
        "t,phase_ns\n0,1.5\n10,-2.25\n20,3",
        "unit: ns\n1391174210 1.5\n1391174211 -2.25\n1391174212 3",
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
    assert "--unit" in parse("1e-9\n2e-9", 1).warnings[0]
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
        ("60000 1\n70000 2", 1, "places"),
    ],
)
def test_what_cannot_be_placed_in_time_is_refused(text, tau0, cause):
    with pytest.raises(InputError, match=f"f: .*{cause}"):
        parse(text, tau0, "s")


@given(st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=30), st.booleans())
def test_written_numbers_come_back_exactly(values, comma):
    text = "\n".join(f"{value:.17e}".replace(".", "," if comma else ".") for value in values)
    assert parse(text, 1, "s").values.tolist() == values


@given(st.text("0123456789.,;e- \t\n#Na", max_size=80), st.sampled_from([None, 1.0]))
def test_no_content_causes_anything_but_a_clear_error(text, tau0):
    try:
        assert not np.isinf(parse(text, tau0, "ns").values).any()
    except InputError as error:
        assert str(error).startswith("f")
