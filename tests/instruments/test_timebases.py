"""A counter on its own crystal. The clock is ahead, so the interval is almost a second."""

import pytest

from tests.instruments.rack import call, mounted
from timesteer.instruments import InstrumentError

counters = pytest.mark.parametrize("driver", ["sr620", "53131a", "53230a", "cnt-91"])
QUERIES = {"ERRS?", "ROSC:SOUR?", "STAT:QUES:EVEN?"}
COMMANDS = {"ROSC:SOUR", "ROSC:SOUR:AUTO", "ROSC:EXT:CHEC", "DREL0"}


def counter(driver, **keys):
    device, link = mounted("counter", driver, lambda: -5e-9, **keys)
    device.pairs_with_next_pulse = True
    return device, link


def reads_truly(link):
    return call(link, "interval_ns") == pytest.approx(-5, abs=1e-3)


@counters
@pytest.mark.parametrize("from_the_start", [True, False])
def test_no_reading_passes_while_the_reference_is_missing(driver, from_the_start):
    device, link = counter(driver)
    assert from_the_start or reads_truly(link)
    device.has_reference = False
    for _ in range(3):
        with pytest.raises(InstrumentError, match=r'reference.*timebase = "internal"'):
            call(link, "interval_ns")
    device.has_reference = True
    assert reads_truly(link) and link.notes.doubt is None


@counters
def test_one_that_was_left_on_its_crystal_is_switched_to_the_reference(driver):
    device, link = counter(driver)
    device.source = "INT"
    assert reads_truly(link)


@counters
def test_the_crystal_may_be_chosen(driver):
    device, link = counter(driver, timebase="internal")
    device.has_reference, device.source = False, "EXT"
    assert call(link, "interval_ns") == pytest.approx(95, abs=1e-3)


def test_a_53230a_is_told_of_a_reference_of_5_mhz():
    device, link = counter("53230a", timebase="5MHz")
    assert reads_truly(link) and float(device.settings["ROSC:EXT:FREQ"]) == 5e6


@counters
@pytest.mark.parametrize("unknown", [QUERIES, QUERIES | COMMANDS], ids=["queries", "all"])
def test_one_that_cannot_be_asked_is_read_and_seldom_asked_again(driver, unknown):
    device, link = counter(driver)
    device.unknown = unknown
    assert all(reads_truly(link) for _ in range(20))
    assert "timebase" in link.notes.doubt
    assert 1 <= sum(line.lstrip(":") in QUERIES for line in device.heard) <= 2


def test_one_lost_answer_does_not_end_the_asking():
    device, link = counter("53131a")
    device.unknown = QUERIES
    assert reads_truly(link)
    device.unknown, device.has_reference = set(), False
    with pytest.raises(InstrumentError, match="reference"):
        for _ in range(100):
            call(link, "interval_ns")


def test_a_rel_that_was_left_on_an_sr620_is_cleared():
    device, link = counter("sr620")
    device.relative_to_s = 3e-8
    assert reads_truly(link) and {"*RST", "DREL 0"} <= set(device.heard)
