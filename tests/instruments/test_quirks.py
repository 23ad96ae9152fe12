"""What is peculiar to one device. The examples are those of the makers' manuals."""

import sys
import tomllib

import pytest

from tests.instruments.rack import Scripted, Talker, call, link_to, mounted, section_of
from timesteer.instruments import InstrumentError
from timesteer.instruments.drivers import find_driver
from timesteer.instruments.vaisala_modbus import with_crc
from timesteer.simulation.emulators.sa45s import SA45sEmulator


@pytest.mark.parametrize(
    ("line", "interval_ns"),
    [("0.123,4 us", 123.4), ("0.999,999,876,5 s ", -123.5), ("-0.5 ns", -0.5)],
)
def test_the_53131as_commas_group_digits(line, interval_ns):
    assert (
        call(link_to(Talker(line + "\r\n"), "counter", "53132a-talk"), "interval_ns") == interval_ns
    )


def test_a_53131a_on_another_function_says_so():
    device, link = mounted("counter", "53131a-talk", lambda: 1e-9)
    device.function = "frequency"
    with pytest.raises(InstrumentError, match="prints MHz"):
        call(link, "interval_ns")


def test_the_tail_of_a_line_is_never_read_as_a_number():
    device = Talker("1.000 us\r\n1", "23.000 us\r\n", "2.000 us\r\n")
    link = link_to(device, "counter", "53131a-talk")
    assert [call(link, "interval_ns") for _ in range(2)] == [1000, 2000]


def test_a_described_counter_may_listen_in_its_own_unit():
    keys = {"query": None, "setup": [], "pattern": r"dt=(\S+)", "unit": "ps"}
    link = link_to(Talker("hello\n", "n=7 dt=-1250 ok\n", "dt=x\n"), "counter", "described", **keys)
    assert call(link, "interval_ns") == -1.25
    with pytest.raises(InstrumentError, match="not a number"):
        call(link, "interval_ns")


def test_a_53230a_left_without_a_time_out_gets_one_and_a_refused_set_up_is_reported():
    device, link = mounted("counter", "53230a", lambda: None)
    with pytest.raises(InstrumentError, match="pulse is missing"):
        call(link, "interval_ns")
    device.known = device.known - {"TRIG:SLOP"}
    with pytest.raises(InstrumentError, match="refused its set-up: -113"):
        call(link, "interval_ns")


def test_a_multiplexer_that_does_not_switch_is_noticed():
    device, link = mounted("multiplexer", "34970a", None)
    device.stuck = True
    with pytest.raises(InstrumentError, match="did not close channel 112"):
        call(link, "select", "112")


def test_a_prs10_that_follows_a_pulse_ignores_settings_and_says_why():
    device, link = mounted("actuator", "prs10", lambda *_: None)
    device.locked_to_pulse = True
    assert call(link, "set_frequency_offset", 1e-10) == 0
    assert "PL 0" in call(link, "fault")


@pytest.mark.parametrize(
    ("byte", "bit", "cause"),
    [(2, 1, "synthesizer"), (4, 1, "off"), (4, 2, "disabled"), (4, 4, "high"), (4, 8, "low")],
)
def test_a_prs10_that_is_out_of_lock_says_why_while_that_lasts(byte, bit, cause):
    device, link = mounted("actuator", "prs10", lambda *_: None)
    device.conditions[byte - 1] = bit
    assert cause in call(link, "fault")
    call(link, "frequency_offset")
    device.conditions[byte - 1] = 0
    assert call(link, "fault") is None


def test_the_manuals_example_steers_an_sa45s_and_spares_its_memory(request):
    manual = (request.config.rootpath / "docs/instruments.md").read_text()
    example = manual.split("### Microchip SA.45s")[1].split("```toml\n")[1].split("```")[0]
    device = SA45sEmulator(lambda *_: None)
    link = link_to(device, "actuator", **tomllib.loads(example)["actuator"])
    for steps in (-123, -123, 0, 1, 1_999_999):
        read_back = call(link, "set_frequency_offset", steps * 1e-12)
        assert round(read_back * 1e12) == round(device.frequency_offset * 1e12) == steps
    assert (device.heard[0], device.memory_writes) == ("!FA-123000", 0)
    device.set_frequency(0.0)
    assert call(link, "frequency_offset") == 0


def test_modbus_frames_are_those_of_vaisalas_manual():
    assert with_crc(bytes.fromhex("F0 03 00 00 00 02")).hex(" ") == "f0 03 00 00 00 02 d1 2a"
    device, link = mounted("sensor", "vaisala-modbus", lambda: (20.0, 30.56))
    assert (
        device.exchange(bytes.fromhex("F003 0000 0002 D12A")).hex(" ")
        == "f0 03 04 7a e1 41 f4 62 05"
    )
    device.echoes = True
    assert call(link, "read").relative_humidity_percent == 30.56
    with pytest.raises(InstrumentError, match="no Modbus reply"):
        call(link_to(device, "sensor", "vaisala-modbus", address=7), "read")


@pytest.mark.parametrize("reply", ["25.629,29.32", "1,1,25.629,C,29.32,%,2003,9,16,11,2,38"])
def test_both_forms_of_the_1620a_are_read(reply):
    reading = call(link_to(Scripted({"MEAS? 1": reply + "\r"}), "sensor", "1620a"), "read")
    assert tuple(vars(reading).values()) == (25.629, 29.32)


def test_another_package_adds_the_manuals_example_driver(tmp_path, monkeypatch, request):
    manual = (request.config.rootpath / "docs/instruments.md").read_text()
    (tmp_path / "acme_driver.py").write_text(manual.split("```python\n")[1].split("```")[0])
    (tmp_path / "acme-1.dist-info").mkdir()
    (tmp_path / "acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1\n")
    points = "[timesteer.drivers]\nacme = acme_driver:DRIVER\nbroken = no_such_module:DRIVER\n"
    (tmp_path / "acme-1.dist-info/entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    request.addfinalizer(find_driver.cache_clear)
    request.addfinalizer(lambda: sys.modules.pop("acme_driver", None))
    link = link_to(Scripted({"READ 2": "21.5 40.0\r"}), "sensor", "acme", options={"head": 2})
    assert call(link, "read").temperature_c == 21.5
    with pytest.raises(ValueError, match="no_such_module:DRIVER cannot be loaded"):
        section_of("sensor", "broken")
    with pytest.raises(ValueError, match="must be one of sr620"):
        section_of("counter", "acme")
