from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.instruments.rack import Scripted
from timesteer.instruments import Channel, InstrumentError
from timesteer.instruments.hrog import HROG
from timesteer.instruments.sr620 import SR620
from timesteer.instruments.transport import Port
from timesteer.instruments.transports.serial_line import SerialTransport
from timesteer.instruments.vaisala import Vaisala
from timesteer.simulation.emulators.hrog import HROGEmulator
from timesteer.simulation.emulators.sr620 import SR620Emulator
from timesteer.simulation.emulators.vaisala import VaisalaEmulator
from timesteer.simulation.wiring import MemoryTransport, pseudo_terminals


def channel(device):
    return Channel(MemoryTransport(device), 1.0)


def counter_on(device):
    return SR620(channel(device), "10MHz", 1.0)


@pytest.mark.parametrize("next_pulse", [False, True])
@pytest.mark.parametrize("interval_ns", [123.456, -123.456, -45_000_000.125])
def test_counter_reads_the_same_whichever_pulse_it_pairs_with(interval_ns, next_pulse):
    device = SR620Emulator(lambda: interval_ns / 1e9)
    device.pairs_with_next_pulse = next_pulse
    assert counter_on(device).interval_ns() == pytest.approx(interval_ns, abs=1e-5)
    assert not device.command_error


def test_a_late_reading_is_not_taken_for_the_next():
    pulses = [None]
    device = SR620Emulator(lambda: pulses.pop(0) if pulses[0] else None)
    with pytest.raises(InstrumentError, match="no reply"):
        counter_on(device).interval_ns()
    pulses[:] = [1e-9, 2e-9]
    assert counter_on(device).interval_ns() == 2


@pytest.mark.parametrize("reply", ["9.91E37", "1.00000003622E7", "nan", "1.2.3", "1e-9;2e-9"])
def test_counter_refuses_what_is_no_interval(reply):
    with pytest.raises(InstrumentError):
        counter_on(Scripted({"STRT;*WAI;XAVG?": reply + "\r\n"})).interval_ns()


@pytest.mark.parametrize(
    ("reply", "celsius", "percent"),
    [
        ("P= 1013.2 hPa T= 31.1 'C RH= 38.3 %RH", 31.1, 38.3),
        (">RH= 98.4 %RH T= 31.1 'C", 31.1, 98.4),
        ("SEND\r\nRH= 16.03%RH T= 74.66'F", 23.7, 16.03),
        ("RH= 40.0 %RH Td= 1.0 'C T=  9.5 'C", 9.5, 40),
        ("RH=  5.0 %RH T= -3.5 \xb0C", -3.5, 5),
    ],
)
def test_sensor_reads_every_documented_layout(reply, celsius, percent):
    reading = Vaisala(channel(Scripted({"SEND": reply + "\r\n"})), None).read()
    assert (reading.temperature_c, reading.relative_humidity_percent) == pytest.approx(
        (celsius, percent)
    )


def test_a_failed_probe_is_an_error_not_a_value():
    device = VaisalaEmulator(lambda: (24.0, 50.0))
    sensor = Vaisala(channel(device), 3)
    assert sensor.read().temperature_c == 24
    device.probe_failed = True
    with pytest.raises(InstrumentError, match="failed measurement"):
        sensor.read()
    assert device.heard[-1] == "SEND 3"


def test_microstepper_returns_the_value_really_set():
    device = HROGEmulator(lambda *_: None)
    assert HROG(channel(device)).set_frequency_offset(-1.2345678e-13) == -1.23457e-13
    assert device.heard == ["ID", "FFOF -1.234567800000E-13", "FFOF?", "FFOF?"]


@pytest.mark.parametrize("offset", [3e-7, -3e-7, float("nan"), float("inf")])
def test_microstepper_is_never_sent_a_value_outside_its_range(offset):
    device = HROGEmulator(lambda *_: None)
    with pytest.raises(InstrumentError, match="range"):
        HROG(channel(device)).set_frequency_offset(offset)
    assert device.heard == ["ID"]


@pytest.mark.parametrize("unit", ["100ns", "100 ns", "100(ns)"])
def test_microstepper_replies_are_read_in_each_known_form(unit):
    replies = {"FFOF?": "FFOF?\r\n\r\nFFOF? 2.0E-10\r", "TOFFS?": f"TOFFS? {unit}\n"}
    driver = HROG(channel(Scripted(replies | {"*SRE": "*SRE\r*SRE 16\r"})))
    assert (driver.frequency_offset(), driver.time_offset_ns()) == (2e-10, 100)
    assert driver.fault() is None


def test_only_a_fault_that_persists_is_reported():
    device = HROGEmulator(lambda *_: None)
    driver = HROG(channel(device))
    device.faults = 5
    assert "external reference, PLL lock" in driver.fault()
    device.faults = 0
    assert driver.fault() is None


@given(st.text(st.characters(max_codepoint=255), max_size=40))
def test_junk_gives_an_instrument_error_or_a_sane_value(junk):
    line = junk + "\r\n"
    device = Scripted({"SEND": "RH= T=" + line, "FFOF?": "FFOF? " + line, "STRT;*WAI;XAVG?": line})
    with suppress(InstrumentError):
        assert abs(counter_on(device).interval_ns()) <= 5e8
    with suppress(InstrumentError):
        assert abs(Vaisala(channel(device), None).read().temperature_c) <= 100
    with suppress(InstrumentError):
        assert abs(HROG(channel(device)).frequency_offset()) < float("inf")


def test_endless_bytes_without_a_line_end_are_an_error():
    with pytest.raises(InstrumentError, match="check baud"):
        counter_on(Scripted({"*IDN?": "x" * 5000}))


def test_a_serial_port_has_one_owner_and_reports_being_unplugged(tmp_path):
    port = Port(str(tmp_path / "tic"), 9600, "8N2")
    with pseudo_terminals({"tic": SR620Emulator(lambda: 5e-9)}, tmp_path):
        transport = SerialTransport(port)
        counter = SR620(Channel(transport, 10.0), "10MHz", 1.0)
        assert counter.interval_ns() == 5
        with pytest.raises(InstrumentError, match="lock"):
            SerialTransport(port)
    with pytest.raises(InstrumentError, match="tic"):
        counter.interval_ns()
    transport.close()
    with pytest.raises(InstrumentError, match=r"tic: No such file or directory$"):
        SerialTransport(port)
