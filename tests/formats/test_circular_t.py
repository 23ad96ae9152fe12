import pytest

from timesteer.errors import InputError
from timesteer.formats.circular_t import is_circular_t, parse_circular_t
from timesteer.formats.text import read_lines

ISSUE = """CIRCULAR T 999
1 - Difference between UTC and UTC(k)
       MJD                   61249    61254    61259     uA    uB    u
AB   (Some Place)             -0.0        -     12.5    0.2    NC     -  (1,2)
ABC  (Else-where)                -        -        -
CUT  (Short)                   1.0      2.0    0.2   1.0   1.0
5 - Links
LINK (Nowhere)                 1.0      2.0      3.0    0.2   1.0   1.0
""".splitlines()


def test_a_dash_is_no_value_and_zero_is_one():
    series = parse_circular_t(ISSUE, "f", "ab")
    assert (series.mjd, series.offset_ns) == ((61_249, 61_259), (0, 12.5))
    assert parse_circular_t(ISSUE, "f", "ABC").mjd == ()


def test_an_uncertainty_is_never_taken_for_a_missing_value():
    with pytest.raises(InputError, match="f:6: expected 3 values"):
        parse_circular_t(ISSUE, "f", "CUT")


def test_later_sections_are_not_searched():
    with pytest.raises(InputError, match="no row for the laboratory LINK"):
        parse_circular_t(ISSUE, "f", "LINK")


def test_every_laboratory_of_the_real_issues_is_read(shared):
    for name in ("cirt.454", "cirt.464"):
        lines = read_lines(shared / "data/bipm" / name)
        end = next(n for n, line in enumerate(lines) if line.startswith("2 - "))
        labs = [line[:4].strip() for line in lines[:end] if line[4:6] == " (" and line[0].isalpha()]
        assert is_circular_t(lines)
        assert sum(bool(parse_circular_t(lines, name, lab).mjd) for lab in labs) > 70
    series = parse_circular_t(lines, name, "PTB")
    assert series.mjd == tuple(range(61_249, 61_280, 5))
    assert series.offset_ns == (-0.6, -0.9, -0.9, -1.2, -1.1, -1.3, -1.3)
