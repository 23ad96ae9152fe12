"""The 5071A: its steering, and what it says of itself."""

import pytest

from tests.instruments.rack import call, mounted
from timesteer.instruments import InstrumentError

roles = pytest.mark.parametrize("kind", ["health", "actuator"])


def alarm(link, kind):
    return call(link, "health").alarm if kind == "health" else call(link, "fault")


@pytest.mark.parametrize("rounding", [round, int])
def test_the_5071a_takes_the_same_step_however_it_rounds_and_gets_its_panel_back(rounding):
    device, link = mounted("actuator", "5071a", lambda *_: None)
    device.rounding = rounding
    for steps in range(-40, 41):
        assert (
            round(call(link, "set_frequency_offset", steps * 6.331991e-15) / 6.331991e-15) == steps
        )
    assert not device.remote


def test_an_error_prompt_of_the_5071a_is_reported_and_cleared():
    device, link = mounted("actuator", "5071a", lambda *_: None)
    with link.use() as clock:
        with pytest.raises(InstrumentError, match="E-113"):
            clock._ask("NONSENSE")
        assert clock.frequency_offset() == 0
    assert "*CLS" in device.heard[-4:]


def test_the_5071a_reports_its_health_and_its_alarms():
    device, link = mounted("health", "5071a", None)
    health = call(link, "health")
    assert (list(health.values.values()), health.alarm) == ([1452, 14.4, 0.2, -12.34, 38.4], None)
    device.power = "BATT"
    assert "battery" in call(link, "health").alarm
    device.light = "OFF"
    assert "continuous operation" in call(link, "health").alarm
    assert not any(line.startswith("SYST:REM") for line in device.heard)


@roles
@pytest.mark.parametrize("between", ["nothing", "silence", "warm-up"])
def test_a_restart_is_an_alarm_until_the_light_is_reset(kind, between):
    device, link = mounted(kind, "5071a", lambda *_: None)
    assert alarm(link, kind) is None
    if between == "silence":
        device.silent = True
        with pytest.raises(InstrumentError):
            alarm(link, kind)
    elif between == "warm-up":
        device.light = "OFF"
        assert "is off" in alarm(link, kind)
    device.silent = False
    device.restart()
    for _ in range(2):
        assert "has restarted" in alarm(link, kind)
        link.close()
    device.light = "ON"
    assert alarm(link, kind) is None


@roles
def test_a_light_that_was_never_reset_is_no_alarm(kind):
    device, link = mounted(kind, "5071a", lambda *_: None)
    device.light = "ENAB"
    assert [alarm(link, kind) for _ in range(2)] == [None, None]


@roles
def test_a_warning_is_an_alarm_while_it_lasts(kind):
    device, link = mounted(kind, "5071a", lambda *_: None)
    device.summary = "Warning condition present"
    assert "Warning condition present" in alarm(link, kind)
    device.summary = "OPERATING NORMALLY     Power source: AC"
    assert alarm(link, kind) is None


def test_one_that_refuses_its_report_is_still_steered():
    device, link = mounted("actuator", "5071a", lambda *_: None)
    obey = device.obey
    device.obey = lambda line: obey(line.replace("PRINT", "NONSENSE"))
    assert (call(link, "fault"), call(link, "frequency_offset")) == (None, 0)
