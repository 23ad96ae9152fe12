"""The HROG-10, and what is known of both models' replies."""

import pytest

from tests.instruments.rack import Scripted, call, link_to, mounted
from timesteer.instruments import InstrumentError


def hrog(driver="hrog-10", **keys):
    return mounted("actuator", driver, lambda *_: None, **keys)


@pytest.mark.parametrize("keys", [{}, {"carrier_hz": 10e6}, {"carrier_hz": 5e6}])
@pytest.mark.parametrize("echoes", [False, True])
def test_no_carrier_enters_an_hrog_10s_setting(keys, echoes):
    device, link = hrog(**keys)
    device.echoes = echoes
    assert call(link, "set_frequency_offset", -5.1e-14) == device.frequency_offset == -5.1e-14
    assert "FFOF -5.100000E-14" in device.heard and call(link, "fault") is None


def test_an_hrog_10_gets_more_than_seven_digits_only_where_a_step_needs_them():
    device, link = hrog()
    call(link, "set_frequency_offset", 1.23456789e-10)
    assert device.frequency_offset == 1.23456789e-10


@pytest.mark.parametrize("reply", ["FFOF? 5E-13", "FFOF 5e-13", "FFOF? +5.E-013 Hz/Hz"])
def test_a_reply_is_a_command_a_value_and_perhaps_a_unit(reply):
    link = link_to(Scripted({"FFOF?": f"SFFOF? 1E-14\n{reply}\n"}), "actuator", "hrog-10")
    assert call(link, "frequency_offset") == 5e-13


def test_the_echo_of_a_setting_is_not_its_read_back():
    device, link = hrog()
    device.echoes = device.locked = True
    assert call(link, "set_frequency_offset", 1e-13) == 0


@pytest.mark.parametrize("method", ["frequency_offset", "time_offset_ns", "fault"])
def test_a_query_is_tried_five_times(method):
    device, link = hrog()
    expected = call(link, method)
    device.queries_to_miss = 4
    assert call(link, method) == expected
    device.queries_to_miss = 5
    with pytest.raises(InstrumentError, match="no reply"):
        call(link, method)


@pytest.mark.parametrize("driver", ["hrog", "hrog-10"])
def test_one_that_does_not_know_id_is_steered_and_left_without_an_error(driver):
    device, link = hrog(driver)
    device.identity = None
    assert call(link, "set_frequency_offset", 2e-14) == device.frequency_offset == 2e-14
    assert device.exchange(b"*SRE\r").split() == [b"SRE", b"0"]


def test_what_answers_as_no_hrog_is_sent_no_setting():
    device = Scripted({"ID": ""})
    with pytest.raises(InstrumentError, match="no reply to FFOF"):
        call(link_to(device, "actuator", "hrog"), "set_frequency_offset", 1e-13)
    assert set(device.heard) == {"ID", "FFOF?"}
