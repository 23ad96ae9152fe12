"""What every driver of a kind must do."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.instruments.rack import RACK, call, mounted, section_of
from timesteer.instruments import InstrumentError
from timesteer.instruments.drivers import LOG, MANUAL, built_in
from timesteer.simulation.wiring import MemoryTransport

counters = pytest.mark.parametrize("driver", RACK["counter"])
sensors = pytest.mark.parametrize("driver", RACK["sensor"])
actuators = pytest.mark.parametrize("driver", RACK["actuator"])
READS = {
    "counter": ("interval_ns", lambda: 5e-9),
    "sensor": ("read", lambda: (24.0, 50.0)),
    "actuator": ("frequency_offset", lambda *_: None),
    "health": ("health", lambda *_: None),
}
readers = pytest.mark.parametrize(("kind", "driver"), [(k, d) for k in READS for d in RACK[k]])


@pytest.mark.parametrize("kind", RACK)
def test_no_driver_escapes_this_suite(kind):
    drivers = built_in(kind)
    tried = [drivers[name] for name in RACK[kind]]
    assert {name for name, each in drivers.items() if each not in tried} <= {LOG, MANUAL}


@readers
@pytest.mark.parametrize("fault", ["silent", "garbled"])
@pytest.mark.parametrize("from_the_start", [True, False])
def test_a_fault_is_an_error_and_the_driver_recovers(kind, driver, fault, from_the_start):
    method, world = READS[kind]
    expected = call(mounted(kind, driver, world)[1], method)
    device, link = mounted(kind, driver, world)
    if not from_the_start:
        call(link, method)
    setattr(device, fault, True)
    with pytest.raises(InstrumentError):
        call(link, method)
    setattr(device, fault, False)
    assert call(link, method) == expected


@readers
def test_replies_may_come_a_byte_at_a_time(kind, driver, monkeypatch):
    method, world = READS[kind]
    expected = call(mounted(kind, driver, world)[1], method)
    whole = MemoryTransport.read

    def read(self, timeout_s):
        data = whole(self, timeout_s)
        data, self._received = (data[:1], data[1:]) if timeout_s else (data, b"")
        return data

    monkeypatch.setattr(MemoryTransport, "read", read)
    assert call(mounted(kind, driver, world)[1], method) == expected


@given(
    st.sampled_from([(k, d) for k in READS for d in RACK[k]]),
    st.lists(st.binary(max_size=30), max_size=8),
)
def test_junk_never_raises_anything_but_an_instrument_error(which, junk):
    method, world = READS[which[0]]
    device, link = mounted(*which, world)
    call(link, method)
    device.exchange = lambda data=b"": junk.pop() + b"\r\n" if junk else b""
    with suppress(InstrumentError):
        assert call(link, method) is not None


@counters
@pytest.mark.parametrize("interval_ns", [123.456, -123.456, 45_000_000.125, -0.5, 499_999_999.0])
def test_a_counter_folds_the_wrap_and_keeps_its_picoseconds(driver, interval_ns):
    device, link = mounted("counter", driver, lambda: interval_ns / 1e9)
    assert [call(link, "interval_ns") for _ in range(4)] == pytest.approx(
        [interval_ns] * 4, abs=1e-3
    )
    assert not getattr(device, "errors", None) and not getattr(device, "command_error", None)


@counters
def test_a_missing_pulse_is_no_reading_and_no_old_one_follows(driver):
    pulse = [1e-9]
    _, link = mounted("counter", driver, lambda: pulse[0])
    assert call(link, "interval_ns") == pytest.approx(1)
    pulse[0] = None
    with pytest.raises(InstrumentError):
        call(link, "interval_ns")
    pulse[0] = 2e-9
    assert call(link, "interval_ns") == pytest.approx(2)


@counters
def test_readings_that_piled_up_between_polls_are_not_used(driver):
    pulse = [1e-9]
    device, link = mounted("counter", driver, lambda: pulse[0])
    call(link, "interval_ns")
    for _ in range(100):
        device.pass_a_second()
    pulse[0] = 2e-9
    assert call(link, "interval_ns") == pytest.approx(2)


@sensors
@pytest.mark.parametrize("room", [(24.3, 45.6), (9.5, 5.0), (-3.5, 100.0), (0.0, 30.0)])
def test_a_sensor_gives_celsius_below_ten_and_below_zero_too(driver, room):
    reading = call(mounted("sensor", driver, lambda: room)[1], "read")
    assert tuple(vars(reading).values()) == pytest.approx(room, abs=0.01)


@sensors
def test_a_failed_probe_is_an_error(driver):
    device, link = mounted("sensor", driver, lambda: (24.0, 50.0))
    device.probe_failed = True
    with pytest.raises(InstrumentError, match=r"failed|absent"):
        call(link, "read")


@actuators
@pytest.mark.parametrize("steps", [0, 1, -1, 7, -1999])
def test_a_setting_is_absolute_and_the_value_really_set_comes_back(driver, steps):
    driven = []
    _, link = mounted("actuator", driver, lambda fraction, _: driven.append(fraction))
    offset = steps * section_of("actuator", driver).steering.resolution
    for _ in range(2):
        assert call(link, "set_frequency_offset", offset) == pytest.approx(offset, rel=1e-9, abs=0)
    assert driven == pytest.approx([offset] * 2, rel=1e-9, abs=0)
    assert call(link, "fault") is None


@actuators
def test_the_command_that_is_recorded_is_the_one_that_is_sent(driver):
    device, link = mounted("actuator", driver, lambda *_: None)
    call(link, "set_frequency_offset", -3e-12)
    assert call(link, "command_for", -3e-12) in device.heard


@actuators
@pytest.mark.parametrize("offset", [1e-6, -1e-6, float("nan"), float("inf")])
def test_nothing_beyond_the_range_is_sent(driver, offset):
    driven = []
    _, link = mounted("actuator", driver, lambda *values: driven.append(values))
    with pytest.raises(InstrumentError, match="range"):
        call(link, "set_frequency_offset", offset)
    assert driven == []


@actuators
def test_asking_changes_nothing_and_shows_a_setting_lost_to_a_power_cut(driver):
    driven = []
    device, link = mounted("actuator", driver, lambda fraction, _: driven.append(fraction))
    call(link, "set_frequency_offset", 5e-12)
    device.set_frequency(0.0)
    link.close()
    assert (call(link, "frequency_offset"), call(link, "fault"), len(driven)) == (0, None, 2)


@pytest.mark.parametrize("driver", RACK["multiplexer"])
def test_a_multiplexer_selects_its_input(driver):
    device, link = mounted("multiplexer", driver, None)
    for name in ("113", "112"):
        call(link, "select", name)
        assert device.closed["1"] == name
