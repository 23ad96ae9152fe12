import pytest

from timesteer.errors import InputError
from timesteer.instruments.hrog import HROG
from timesteer.operations import interventions


def order(bench, step_ns):
    bench.act(interventions.hold, "aligning")
    bench.act(interventions.order_step, bench.config, step_ns, "far from UTC")


@pytest.mark.parametrize("sign", [1, -1])
def test_an_ordered_step_is_sent_as_an_absolute_value_and_confirmed(bench, sign):
    bench.device.time_offset_ns = 40.0
    before_ns = bench.lab.utc_minus_lab_ns(bench.lab.now_mjd())
    order(bench, sign * 500.0)
    bench.apply()
    assert bench.settings_sent == [f"TOFFS {40 + sign * 500:.6f}"]
    assert bench.lab.utc_minus_lab_ns(bench.lab.now_mjd()) == pytest.approx(before_ns - sign * 500)
    with pytest.raises(InputError, match="not confirmed yet"):
        bench.resume("too early")
    bench.run_days(1)
    assert (bench.kinds()[-1], bench.holds) == ("confirmed", ["aligning"])
    truth_ns = bench.lab.utc_minus_lab_ns(bench.lab.now_mjd())
    assert bench.status.forecast.outlook.offset_ns[0] == pytest.approx(truth_ns, abs=25)


def test_a_step_the_wrong_way_is_reported_and_not_undone(bench):
    bench.device.effect = -1.0
    order(bench, 500.0)
    bench.apply()
    bench.run_days(1)
    assert "stepped by -500.0 ns. Check actuator.time_sign" in bench.holds[1]
    assert len(bench.settings_sent) == 1


def test_a_restart_after_the_write_does_not_step_twice(bench, monkeypatch):
    order(bench, 500.0)
    with monkeypatch.context() as patch:
        patch.setattr("timesteer.simulation.wiring.MemoryTransport.pause", lambda *_: 1 / 0)
        bench.apply()
    bench.restart()
    bench.run_days(1)
    bench.apply()
    assert (bench.settings_sent, bench.kinds()[-1]) == (["TOFFS 500.000000"], "confirmed")


def test_a_step_that_never_left_is_not_sent_again(bench, monkeypatch):
    order(bench, 500.0)
    with monkeypatch.context() as patch:
        patch.setattr(HROG, "_set", lambda *_: 1 / 0)
        bench.apply()
    bench.apply()
    assert bench.settings_sent == []
    assert "failed" in bench.holds[1]


def test_an_old_order_is_not_carried_out(bench):
    order(bench, 500.0)
    bench.measure(1)
    bench.apply()
    assert bench.settings_sent == []
    assert "not sent" in bench.holds[1]


@pytest.mark.parametrize("step_ns", [0.0, float("nan"), float("inf"), -2e6])
def test_a_senseless_step_is_refused(bench, step_ns):
    with pytest.raises(InputError, match="must be within"):
        order(bench, step_ns)


def test_a_step_needs_a_hold(bench):
    with pytest.raises(InputError, match="only during a hold"):
        bench.act(interventions.order_step, bench.config, 5.0, "why not")
