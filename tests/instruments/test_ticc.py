"""The TICC: its start-up, its modes and its channels' names."""

from types import SimpleNamespace

import pytest

from tests.instruments.rack import Talker, call, link_to, mounted
from timesteer.instruments import InstrumentError, channel


@pytest.fixture(autouse=True)
def virtual_seconds(monkeypatch):
    """Time-outs run on the device's seconds, so that its delays add up as they really do."""
    now = [0]
    monkeypatch.setattr(channel, "time", SimpleNamespace(monotonic=lambda: now[0]))
    for kind in (Talker, type(mounted("counter", "ticc", None)[0])):

        def pass_a_second(self, real=kind.pass_a_second):
            now[0] += 1
            real(self)

        monkeypatch.setattr(kind, "pass_a_second", pass_a_second)


def ticc(seconds=1e-6, **state):
    device, link = mounted("counter", "ticc", lambda: seconds)
    vars(device).update(state)
    return device, link


@pytest.mark.parametrize("is_new", [False, True])
@pytest.mark.parametrize("firmware", [2020, 2025])
@pytest.mark.parametrize("mode", ["timestamp", "interval", "timelab"])
def test_the_first_attempt_outlasts_the_start_up_and_sends_nothing(mode, firmware, is_new):
    device, link = ticc(-2.414131e-6, mode=mode, firmware=firmware, is_new=is_new, uptime_s=10**9)
    assert [call(link, "interval_ns") for _ in range(3)] == [-2414.131] * 3
    assert not device.in_menu and device.heard == []


def test_a_longer_time_out_lengthens_the_wait_for_the_start():
    lines = ["# wait\n"] * 50 + ["0.000001000000 TI(A->B)\n"] * 2
    assert call(link_to(Talker(*lines), "counter", "ticc", timeout_s=60), "interval_ns") == 1000


def test_lines_from_before_the_restart_do_not_cut_the_wait_short():
    device, link = ticc()
    real, stale = device.each_second, "\n7.1 chA\n7.2 chB\n8.1 chA\n"
    device.each_second = lambda: stale * (device._seconds == 1) + real()
    assert call(link, "interval_ns") == 1000


@pytest.mark.parametrize("names", ["CD", "BA", "ZA", "BC", "12"])
@pytest.mark.parametrize("firmware", [2020, 2025])
@pytest.mark.parametrize("mode", ["timestamp", "timelab"])
def test_renamed_channels_keep_their_order(mode, firmware, names):
    _, link = ticc(mode=mode, firmware=firmware, names=names)
    assert [call(link, "interval_ns") for _ in range(3)] == [1000] * 3


def test_without_the_banner_only_names_in_a_row_tell_their_order():
    assert call(ticc(names="CD", _seconds=100)[1], "interval_ns") == 1000
    with pytest.raises(InstrumentError, match="chM and chR is input A"):
        call(ticc(names="RM", _seconds=100)[1], "interval_ns")


@pytest.mark.parametrize(("mode", "cause"), [("timestamp", "only chA"), ("timelab", "no reading")])
def test_a_missing_pulse_is_named_and_the_banner_is_not_taken_for_garble(mode, cause):
    with pytest.raises(InstrumentError, match=cause):
        call(ticc(None, mode=mode, firmware=2020)[1], "interval_ns")


def test_periods_are_not_taken_for_timestamps():
    with pytest.raises(InstrumentError, match="period mode"):
        call(ticc(mode="period")[1], "interval_ns")


def test_one_that_lost_its_reference_is_reported_and_woken():
    device, link = ticc()
    call(link, "interval_ns")
    device.lose_reference()
    with pytest.raises(InstrumentError, match="10 MHz"):
        call(link, "interval_ns")
    assert call(link, "interval_ns") == 1000


@pytest.mark.parametrize("firmware", ["20200412", "20250916"])
@pytest.mark.parametrize("mode", ["timestamp", "timelab"])
def test_the_real_firmwares_output_is_read(shared, firmware, mode):
    text = (shared / f"data/captures/ticc-{firmware}-{mode}.txt").read_text()
    lines = text.splitlines(keepends=True)
    start, step = next(n for n, line in enumerate(lines) if line[0].isdigit()), 2 + ("lab" in mode)
    seconds = ["".join(lines[n : n + step]) for n in range(start, len(lines), step)]
    device = Talker("".join(lines[:start]), *[""] * 13, *seconds)
    assert call(link_to(device, "counter", "ticc"), "interval_ns") == 200
