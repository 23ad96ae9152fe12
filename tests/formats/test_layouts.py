"""Known values in random layouts come back as they were, or are refused. None becomes another."""

import csv
import io
import random
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from timesteer.errors import InputError
from timesteer.formats import text
from timesteer.formats.conventions import Hints
from timesteer.formats.series import parse_series
from timesteer.formats.text import decode_lines

POWERS = {"s": 9, "ms": 6, "us": 3, "\u00b5s": 3, "ns": 0, "ps": -3}
VALUES = ["offset", "Phase", "time error", "UTC(k) - clock", "cs1", "TIE", "Reading", "Abweichung"]
WITH_UNITS = ["{}_{}", "{} ({})", "{} [{}]", "{}/{}", "{} in {}", "{}, {}", "{}[{}]"]
DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d/%m/%y",
    "%y-%m-%d",
    "%d %b %Y",
    "%Y%m%d",
]
CLOCKS = ["%H:%M:%S", "%H.%M.%S", "%I:%M:%S %p", "%H:%M:%S.000"]
EXTRAS = {
    "sigma_ns": lambda n, rng: f"{rng.uniform(0.1, 3):.2f}",
    "Std dev": lambda n, rng: f"{rng.uniform(0.1, 3):.2f}",
    "n": lambda n, rng: str(rng.randint(4, 12)),
    "index": lambda n, rng: str(n),
    "Temp (\u00b0C)": lambda n, rng: f"{rng.uniform(20, 25):.1f}",
    "Rate ppm": lambda n, rng: f"{rng.uniform(-5, 5):.2f}",
    "status": lambda n, rng: rng.choice(["OK", "OK", "warm"]),
    "note": lambda n, rng: rng.choice(["-", "-", "cable 2, moved", "see #4", "two\nlines"]),
    "foo": lambda n, rng: f"{rng.uniform(-500, 500):.1f}",
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]


def mjd(moment):
    return 40_587 + moment.timestamp() / 86_400


def date_columns(rng, moments, mark):
    """By title. Gives the lines that go above the titles too."""
    if (kind := rng.choice(["mjd", "sod", "unix", "one", "one", "two", "two"])) == "mjd":
        return {"MJD": [f"{mjd(each):.8f}".replace(".", mark) for each in moments]}, []
    if kind == "unix":
        return {"timestamp": [f"{each.timestamp():.0f}" for each in moments]}, []
    if kind == "sod":
        pairs = [divmod(round(each.timestamp()), 86_400) for each in moments]
        return {"mjd": [str(40_587 + d) for d, _ in pairs], "sod": [str(s) for _, s in pairs]}, []
    where = rng.choice(["none", "none", "stamp", "title", "cell", "heading"])
    zone = timezone(timedelta(minutes=0 if where == "none" else rng.choice([-360, 0, 60, 330])))
    local = [each.astimezone(zone) for each in moments]
    name = rng.choice([str(zone), str(zone).replace("UTC", "GMT"), f"{local[0]:%z}"])
    dates, clocks = (
        [f"{each:{form}}" for each in local] for form in map(rng.choice, (DATES, CLOCKS))
    )
    clocks = [f"{each} {name}" for each in clocks] if where == "stamp" else clocks
    ending = f" ({name})" * (where == "title")
    if kind == "one":
        title = rng.choice(["Date", "Date Time", "timestamp"]) + ending
        found = {title: list(map(" ".join, zip(dates, clocks, strict=True)))}
    else:
        found = {"Date": dates, rng.choice(["Time", "Uhrzeit", "Local time"]) + ending: clocks}
    found |= {"zone": [name] * len(moments)} if where == "cell" else {}
    return found, [f"# Time zone: {name}"] * (where == "heading")


def written(rng, moments, offsets_ns):
    """A file's bytes, and what its user would say of it."""
    delimiter = rng.choice(",,;\t| ")
    mark = rng.choice(".," if delimiter in ";\t " else ".....,")
    columns, heading = date_columns(rng, moments, mark)
    unit, title = rng.choice(list(POWERS)), rng.choice(VALUES)
    style = rng.choice(["f", "f", "e"])
    cells = [f"{ns.scaleb(-POWERS[unit]):{style}}".replace(".", mark) for ns in offsets_ns]
    where = rng.choice(["title", "title", "beside", "row", "heading", "option"])
    title = rng.choice(WITH_UNITS).format(title, unit) if where == "title" else title
    columns[title] = [f"{each} {unit}" for each in cells] if where == "beside" else cells
    heading += [f"# unit: {unit}"] * (where == "heading")
    for extra in rng.sample(list(EXTRAS), rng.choice([0, 0, 1, 2, 3])):
        made = (EXTRAS[extra](n, rng) for n in range(len(moments)))
        columns[extra] = [each.replace(".", mark) for each in made]
    titles = list(columns)
    if rng.random() < 0.5:
        rng.shuffle(titles)
    case = rng.choice([str, str, str.upper, str.lower])
    rows = [[case(each).replace("\u039c", "\u00b5") for each in titles]]
    rows += [[unit if each == title else "-" for each in titles]] * (where == "row")
    for row in zip(*map(columns.get, titles), strict=True):
        rows += [row, *[[]] * (rng.random() < 0.05)]
    file = io.StringIO()
    if delimiter == " " and "note" not in titles and rng.random() < 0.7:
        file.writelines(" ".join(row) + "\n" for row in rows)
    else:
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(rows)
    heading[:0] = rng.choice(
        [[], [], ["Clock record 2024", ""], ["# exported on 2024-05-06 12:00"]]
    )
    whole = "\n".join([*heading, file.getvalue()]).replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    given_unit = unit.replace("\u00b5", "u") if where == "option" else None
    return whole.encode(rng.choice(ENCODINGS)), Hints(given_unit)


def is_read(seed):
    """False if it is refused."""
    rng = random.Random(seed)
    start = datetime(2015, 1, 1, tzinfo=UTC) + timedelta(seconds=rng.randrange(3 * 10**8))
    step = timedelta(seconds=rng.choice([1, 600, 21_600, 86_400, 432_000]))
    moments = [start + n * step for n in range(rng.choice([3, 8, 40]))]
    size = rng.choice([10**3, 10**5, 10**8])
    offsets_ns = [Decimal(rng.choice([-1, 1]) * rng.randint(1, size)).scaleb(-3) for _ in moments]
    data, hints = written(rng, moments, offsets_ns)
    try:
        series = parse_series(decode_lines(data, "f"), "f", hints)
    except InputError:
        return False
    if "year is taken to be last" in " ".join(series.remarks):
        return False
    assert series.offset_ns.tolist() == list(map(float, offsets_ns))
    assert series.mjd.tolist() == pytest.approx(list(map(mjd, moments)), abs=1e-8, rel=0)
    return True


@settings(max_examples=200)
@given(st.integers(0, 2**32))
def test_a_random_layout_gives_its_values_or_a_refusal(seed):
    is_read(seed)


def test_most_layouts_are_read_even_if_each_line_is_in_a_block_of_its_own(monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 400)
    assert sum(map(is_read, range(60))) > 40


@pytest.mark.soak
def test_twenty_thousand_random_layouts():
    read = sum(map(is_read, range(20_000)))
    print(f"{read} of 20,000 layouts are read rightly, and the rest refused")
    assert read > 15_000
