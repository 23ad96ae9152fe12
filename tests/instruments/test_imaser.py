"""The iMaser's health, and UDP on this machine only."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from tests.instruments.rack import Scripted, call, link_to, mounted, section_of
from timesteer.daemon.link import Links
from timesteer.instruments import InstrumentError
from timesteer.instruments.transport import Port
from timesteer.instruments.transports import open_port
from timesteer.simulation.emulators.imaser import IMaserEmulator


def listener():
    server = socket.socket(type=socket.SOCK_DGRAM)
    server.bind(("127.0.0.1", 0))
    server.settimeout(20)
    return server, f"udp://127.0.0.1:{server.getsockname()[1]}"


def test_each_value_is_its_channels_count_times_its_gain():
    device, link = mounted("health", "imaser", None)
    health = call(link, "health")
    expected = {
        "battery_a_v": 24.41,
        "hydrogen_pressure_v": 1.28205,
        "heater_1_v": 5.32247,
        "heater_8_v": 5.66428,
        "clock_temperature_c": 28.5597,
        "outer_ion_pump_ua": 150.183,
        "ion_pump_ua": 152.625,
        "oscillator_control_v": 3.19771,
    }
    assert ({name: health.values[name] for name in expected}, health.alarm) == (expected, None)
    device.locked, device.requests_to_lose = False, 2
    assert "out of lock" in call(link, "health").alarm


@pytest.mark.parametrize("digits", ["1" * 112, "1" * 114, "G" * 113])
def test_a_reply_of_another_form_is_not_read(digits):
    with pytest.raises(InstrumentError, match="garbled reply to MONIT"):
        call(link_to(Scripted({"MONIT;": f"${digits}\r\n"}), "health", "imaser"), "health")


def test_two_masers_are_asked_from_port_14000_and_each_is_heard_alone():
    with ExitStack() as stack, closing(Links(open_port)) as links, ThreadPoolExecutor(2) as pool:
        asked = []
        for locked in (True, False):
            server, address = listener()
            stack.enter_context(server)
            link = links.of(section_of("health", "imaser", port=address, timeout_s=20))
            asked.append((server, locked, pool.submit(call, link, "health")))
        for server, locked, (request, sender) in [(s, k, s.recvfrom(99)) for s, k, _ in asked]:
            device = IMaserEmulator()
            device.locked = locked
            server.sendto(device.exchange(request), sender)
            assert sender[1] == 14_000
        assert [future.result().alarm is None for *_, future in asked] == [True, False]


def test_a_local_port_that_is_taken_is_named_with_its_remedy():
    (maser, address), (other, _) = listener(), listener()
    with maser, other, pytest.raises(InstrumentError, match=r"local UDP port .* Stop the program"):
        open_port(Port(address, local_port=other.getsockname()[1]))


def test_an_address_needs_its_port():
    with pytest.raises(ValueError, match="such as udp://"):
        section_of("health", "imaser", port="udp://maser")
