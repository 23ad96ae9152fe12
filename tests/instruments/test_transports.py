"""Over real sockets and pseudo-terminals, on this machine only."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from tests.instruments.rack import RACK, call, section_of
from timesteer.daemon.link import Links
from timesteer.instruments import InstrumentError
from timesteer.instruments.transports import open_port
from timesteer.simulation.emulators.hrog import HROGEmulator
from timesteer.simulation.emulators.prologix import AR488Emulator, PrologixEmulator
from timesteer.simulation.emulators.scpi_counters import HP53131Emulator, Keysight53230AEmulator
from timesteer.simulation.wiring import MemoryTransport, pseudo_terminals, tcp_server


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.mark.parametrize("way", ["serial", "tcp", "visa", "prologix serial", "prologix tcp"])
def test_a_counter_is_read_over_each_transport(stack, tmp_path, way):
    pulse = [-7e-9]
    device, keys = Keysight53230AEmulator(lambda: pulse[0]), {}
    if "prologix" in way:
        device, keys = PrologixEmulator({3: device}), {"gpib_address": 3}
    if "serial" in way:
        stack.enter_context(pseudo_terminals({"line": device}, tmp_path))
        port = str(tmp_path / "line")
    else:
        port = stack.enter_context(tcp_server(device))
    if way == "visa":
        port = f"visa:TCPIP::127.0.0.1::{port.rpartition(':')[2]}::SOCKET"
    links = stack.enter_context(closing(Links(open_port)))
    link = links.of(section_of("counter", "53230a", port=port, timeout_s=20, **keys))
    assert call(link, "interval_ns") == pytest.approx(-7, abs=1e-3)
    pulse[0] = None
    with pytest.raises(InstrumentError, match="pulse is missing"):
        call(link, "interval_ns")
    pulse[0] = 8e-9
    assert call(link, "interval_ns") == 8


@pytest.mark.parametrize("driver", ["ticc", "53131a-talk"])
def test_a_talking_counter_is_heard_on_a_real_line(stack, tmp_path, driver):
    stack.enter_context(
        pseudo_terminals({"line": RACK["counter"][driver][0](lambda: 5e-9)}, tmp_path)
    )
    links = stack.enter_context(closing(Links(open_port)))
    link = links.of(section_of("counter", driver, port=str(tmp_path / "line"), timeout_s=20))
    assert [call(link, "interval_ns") for _ in range(3)] == [5] * 3


def test_a_connection_that_is_closed_or_refused_is_named():
    links = Links(open_port)
    with tcp_server(HP53131Emulator(lambda: 1e-9)) as address:
        link = links.of(section_of("counter", "53131a", port=address))
        call(link, "interval_ns")
    for cause in ("closed|reset|pipe", "refused"):
        with pytest.raises(InstrumentError, match=f"{address}: .*({cause})"):
            call(link, "interval_ns")


def test_visa_that_is_not_installed_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvisa", None)
    link = Links(open_port).of(
        section_of("counter", "53131a", port="visa:TCPIP::127.0.0.1::1::SOCKET")
    )
    with pytest.raises(InstrumentError, match="pip install"):
        call(link, "interval_ns")


def test_instruments_share_one_adapter_from_their_own_threads():
    opened, bus = [], {n: HP53131Emulator(lambda n=n: n * 1e-9) for n in (3, 4, 5)}
    adapter = PrologixEmulator(bus)
    links = Links(lambda port: opened.append(port) or MemoryTransport(adapter))
    each = {n: links.of(section_of("counter", "53131a", gpib_address=n)) for n in (3, 4, 5, 6)}
    with ThreadPoolExecutor(3) as pool:
        read = pool.map(lambda n: {call(each[n], "interval_ns") for _ in range(200)}, bus)
    assert list(read) == [{3}, {4}, {5}]
    with pytest.raises(InstrumentError, match="no reply"):
        call(each[6], "interval_ns")
    assert (call(each[3], "interval_ns"), len(opened)) == (3, 1)


def test_a_plus_sign_reaches_the_instrument_and_never_the_adapter():
    device = HROGEmulator(lambda *_: None)
    adapter = PrologixEmulator({9: device})
    section = section_of("actuator", "described", gpib_address=9, setup=["++mode 0"])
    link = Links(lambda _: MemoryTransport(adapter)).of(section)
    assert call(link, "set_frequency_offset", 1e-12) == pytest.approx(1e-12, abs=0)
    assert (device.heard[0], adapter.settings["mode"]) == ("++mode 0", "1")


@pytest.mark.parametrize("kind", [PrologixEmulator, AR488Emulator, "nameless"])
def test_an_adapters_eeprom_is_never_written(kind):
    bus = {n: HP53131Emulator(lambda n=n: n * 1e-9) for n in (3, 4)}
    adapter = PrologixEmulator(bus) if kind == "nameless" else kind(bus)
    adapter.version *= kind != "nameless"
    links = Links(lambda _: MemoryTransport(adapter))
    each = [links.of(section_of("counter", "53131a", gpib_address=n)) for n in bus]
    for _ in range(2):
        assert [call(link, "interval_ns") for link in each * 2] == [3, 4, 3, 4]
        links.close()
        adapter.saves = kind is not AR488Emulator  # as after a power cut
    assert adapter.eeprom_writes == 0


def test_an_adapter_that_cannot_stop_saving_is_sent_no_setting_twice():
    adapter = PrologixEmulator({3: HP53131Emulator(lambda: 3e-9)})
    adapter._savecfg = lambda _: "Unrecognized command\r\n"
    link = Links(lambda _: MemoryTransport(adapter)).of(
        section_of("counter", "53131a", gpib_address=3)
    )
    call(link, "interval_ns")
    writes = adapter.eeprom_writes
    assert ({call(link, "interval_ns") for _ in range(9)}, adapter.eeprom_writes) == ({3}, writes)
