import pytest

from timesteer.formats import series


@pytest.mark.parametrize("row", ["{} {}", "{},{}", "{};{}e-3"])
@pytest.mark.parametrize("unit", ["ns", "us"])
@pytest.mark.parametrize(
    "odd", [None, "60000.5 1", "60300 x", "99999 1", "60400.001 1e13", "60400,001 1,5", "# a note"]
)
def test_the_quick_way_gives_what_the_careful_one_gives(monkeypatch, row, unit, odd):
    lines = [row.format("mjd", f"offset_{unit}").removesuffix("e-3")]
    lines += [row.format(f"{60_000 + n / 10:.4f}", f"{n * 0.37 - 9:.4f}") for n in range(300)]
    lines[250:250] = [odd] * bool(odd)
    careful, lengths = series.parse_series(lines, "f"), []

    def counted(lines, *rest, original=series._parse):
        lengths.append(len(lines))
        return original(lines, *rest)

    monkeypatch.setattr(series, "_HEAD_LINES", 100)
    monkeypatch.setattr(series, "_parse", counted)
    assert series.parse_series(lines, "f") == careful
    assert lengths == ([100, len(lines)] if odd else [100])
