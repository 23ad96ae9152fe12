"""Other actuators than the HROG-5 under the real daemon, and commissioning. Simulated."""

import numpy as np
import pytest

from tests.bench import START_DAY
from tests.console.test_app import metrics
from tests.instruments.rack import RACK
from timesteer.errors import InputError
from timesteer.instruments import InstrumentError
from timesteer.operations import interventions
from timesteer.simulation.clocks import Clock, ClockParameters
from timesteer.simulation.fast_forward import SLOW_JOBS
from timesteer.store import averages
from timesteer.store.readings import Quantity, SeriesKey

MASTER = SeriesKey("cs6", Quantity.OFFSET)
WIDE = {"max_change_ns_per_day": 200, "max_cumulative_ns_per_day": 400}
MANUAL = {"actuator": {"driver": "manual", "port": None, "resolution": 1e-16}}


@pytest.fixture
def make_lab(make_bench):
    def make(driver, changes=None, **options):
        emulator, keys = RACK["actuator"][driver]
        tables = {"actuator": {"driver": driver, **keys}, "limits": WIDE}
        if driver in ("5071a", "prs10"):
            tables["counters"] = {"tic-cs6": None}
        bench = make_bench(tables, **options)
        bench.lab.microstepper, bench.resting = emulator(bench.lab._drive), SLOW_JOBS
        bench.configure(changes or {})
        bench.restart()
        return bench

    return make


def steer(bench, days):
    for _ in range(days):
        bench.approve()
        bench.run_days(1)
    assert (bench.holds, bench.job_errors) == ([], [])


def errors_ns(bench, days):
    now = bench.lab.now_mjd()
    return np.array([bench.lab.utc_minus_lab_ns(mjd) for mjd in np.arange(now - days, now, 1 / 48)])


@pytest.mark.parametrize("driver", ["hrog-10", "described", "5071a"])
def test_each_actuator_brings_the_scale_in(make_lab, driver):
    bench = make_lab(driver).until_proposal()
    assert abs(errors_ns(bench, 1)[-1]) > 100
    steer(bench, 20)
    assert np.abs(errors_ns(bench, 8)).max() < 25


def test_a_steered_clocks_free_record_is_rebuilt_from_the_corrections(make_lab):
    bench = make_lab("5071a", clocks=("cs6", "cs5")).until_proposal()
    steer(bench, 6)
    bench.restart()
    steer(bench, 6)
    mjd, rebuilt_ns = bench.read(averages.daily, MASTER, 0, np.inf)
    assert mjd.tolist() == list(range(START_DAY + 1, START_DAY + 23))
    assert rebuilt_ns == pytest.approx([bench.lab.output.phase_ns(day) for day in mjd], abs=1e-3)
    assert abs(rebuilt_ns[-1]) > 200
    assert bench.status.ensemble.members["cs6"].use == "used"
    assert bench.status.rate_verdict == "read-back-only"


def test_observe_mode_follows_a_steered_clock_without_opening_its_port(make_lab):
    bench = make_lab("5071a", {"steering": {"mode": "observe"}}).until_proposal()
    truth_ns = bench.lab.utc_minus_lab_ns(bench.lab.now_mjd())
    assert bench.status.forecast.outlook.offset_ns[0] == pytest.approx(truth_ns, abs=20)
    assert bench.device.heard == []


@pytest.mark.parametrize("frequency", [3.0, -14.0])
def test_a_coarse_step_leaves_no_standing_error(make_lab, frequency):
    """The PRS10's step is 86 ns/day. These clocks need -0.3 and 1.4 of it."""
    bench = make_lab("prs10", {"steering": {"bound_ns": 1000}})
    quiet = ClockParameters(frequency, 0, 0, 0, 0.05)
    bench.lab.clocks["cs6"] = Clock(quiet, bench.lab.now_mjd(), np.random.default_rng(0))
    bench.lab.receiver_bias_ns = 0.0
    steer(bench.until_proposal(), 45)
    assert abs(errors_ns(bench, 15).mean()) < 2
    assert np.abs(errors_ns(bench, 15)).max() < 86.4 / 4


@pytest.mark.parametrize("driver", ["5071a", "prs10"])
def test_a_setting_lost_to_a_power_cut_holds_steering_and_enters_the_record(make_lab, driver):
    bench = make_lab(driver, {"steering": {"bound_ns": 1000}}).until_proposal()
    bench.approve()
    bench.measure(3)
    bench.device.set_frequency(0.0)
    bench.apply()
    assert "lost power" in bench.holds[0]
    bench.run_days(2)
    mjd, rebuilt_ns = bench.read(averages.daily, MASTER, 0, np.inf)
    assert rebuilt_ns[-1] == pytest.approx(bench.lab.output.phase_ns(mjd[-1]), abs=1e-3)
    with pytest.raises(InputError, match="Only an HROG"):
        bench.act(interventions.order_step, bench.config, 5.0, "why")


def test_a_5071a_is_steered_and_watched_on_one_line_and_its_alarm_blocks(make_lab):
    health = {"driver": "5071a", "port": "ports/hrog"}
    bench = make_lab("5071a", {"clocks": {"cs6": {"health": health}}}).until_proposal()
    assert metrics(bench)["timesteer_clock_electron_multiplier_volts", "cs6"] == 1452
    assert bench.device.heard.count("*IDN?") == 1
    bench.device.power = "BATT"
    bench.measure(3)
    bench.approve()
    assert "cs6 reports an alarm" in bench.proposal.note and "battery" in bench.attention
    assert (bench.device.frequency_offset, metrics(bench)["timesteer_clock_alarm", "cs6"]) == (0, 1)


def set_by_hand(bench, rate=None):
    rate = bench.act(interventions.confirm, bench.config, rate)
    bench.device.set_frequency(rate / 86_400e9)
    bench.apply()


@pytest.fixture
def manual(make_bench):
    bench = make_bench(MANUAL)
    bench.run_jobs()
    bench.daemon.store_readings()
    assert "timesteer confirm --rate-ns-per-day" in bench.attention
    set_by_hand(bench, 0.0)
    bench.until_proposal().approve()
    return bench


def test_a_manual_actuator_waits_for_its_operator_through_pull_and_hold(manual):
    course, number = manual.proposal.course, manual.proposal.id
    manual.measure(3)
    manual.restart()
    manual.run_jobs()
    assert f"{course.pull_rate_ns_per_day:+.3f} ns/day" in manual.attention
    assert (manual.state_of(number), metrics(manual)["timesteer_settings_waiting",]) == (
        "applying",
        1,
    )
    set_by_hand(manual)
    assert manual.setting.time_ns == manual.time.now_ns()
    manual.measure(24 * course.pull_days - 1)
    manual.apply()
    assert (manual.status.rate_verdict, manual.status.asked) == ("confirmed", None)
    manual.measure(2)
    manual.apply()
    set_by_hand(manual)
    assert manual.lab.output.rate_ns_per_day == pytest.approx(course.hold_rate_ns_per_day)
    assert (manual.state_of(number), manual.device.heard, manual.holds) == ("completed", [], [])


def test_the_counter_catches_an_operator_who_confirms_without_setting(manual):
    manual.act(interventions.confirm, manual.config, None)
    manual.apply()
    manual.measure(24)
    manual.apply()
    assert "The counter sees" in manual.holds[0]
    assert "for a rate of +0.000 ns/day" in manual.attention


def test_a_request_that_nobody_answers_lapses_with_its_proposal(manual):
    number = manual.proposal.id
    manual.run_days(3)
    assert (manual.state_of(number), manual.proposal.state) == ("withdrawn", "waiting")
    with pytest.raises(InputError, match="No setting is asked for"):
        manual.act(interventions.confirm, manual.config, None)


def test_commissioning_measures_the_scale_and_leaves_rate_and_time_as_they_were(make_bench):
    bench = make_bench()
    bench.device.set_frequency(-2e-13)
    start = bench.lab.now_mjd()
    result = bench.commission()
    assert result.passed and result.scale == pytest.approx(1, abs=0.01)
    assert bench.device.frequency_offset == -2e-13
    dates = np.linspace(start, bench.lab.now_mjd(), 201)
    moved = [bench.lab.output.phase_ns(mjd) + 17.28 * (mjd - start) for mjd in dates]
    assert (max(moved), moved[-1]) == pytest.approx((2, 0), abs=0.01)
    bench.run_days(1)
    assert (bench.status.commissioned, bench.status.rate_verdict, bench.holds) == (
        True,
        "confirmed",
        [],
    )


@pytest.mark.parametrize(
    ("effect", "verdict"), [(-1, "sign is wrong"), (0, "no effect"), (2, "scale is wrong")]
)
def test_commissioning_names_the_fault_and_restores(make_bench, effect, verdict):
    bench = make_bench()
    bench.device.effect = effect
    assert verdict in bench.commission().verdict
    assert (bench.device.frequency_offset, bench.status.commissioned) == (0, False)


def test_a_steered_clock_is_commissioned_against_another(make_lab):
    with pytest.raises(InputError, match="No counter measures another clock"):
        make_lab("5071a").commission()
    bench = make_lab("5071a", clocks=("cs6", "cs5"))
    assert "Undecided" in bench.commission(excursion_ns=0.5).verdict
    assert bench.commission(excursion_ns=60).passed
    bench.device.effect = -1
    assert "sign is wrong" in bench.commission(excursion_ns=60).verdict
    assert not bench.status.commissioned


def test_a_commissioning_that_is_cut_short_is_undone_at_the_next_start(make_bench, monkeypatch):
    bench = make_bench()

    def unplug(*_):
        bench.device.silent = True
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(InstrumentError):
        patch.setattr("timesteer.daemon.actuation.commissioning._measure", unplug)
        bench.commission()
    assert bench.device.frequency_offset > 0
    bench.device.silent = False
    bench.restart()
    bench.apply()
    assert (bench.device.frequency_offset, bench.holds) == (0, [])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"steering": {"mode": "observe"}}, "observe mode"),
        (MANUAL, "with a port"),
        ({"steering": {"bound_ns": 1}}, "bound_ns"),
    ],
)
def test_commissioning_is_refused_before_anything_is_sent(make_bench, changes, cause):
    bench = make_bench(changes)
    with pytest.raises(InputError, match=cause):
        bench.commission()
    assert bench.device.heard == []


def test_automatic_mode_refuses_an_actuator_until_it_has_passed_as_it_is_now(make_bench):
    bench = make_bench(
        {"steering": {"mode": "automatic"}, "automatic": {"max_change_ns_per_day": 50}}
    )
    bench.run_jobs()
    bench.run_days(10)
    bench.run_days(1)
    assert "commission" in bench.proposal.note and "commission" in bench.attention
    assert bench.settings_sent == []
    assert bench.commission().passed
    bench.run_days(1)
    assert bench.proposal.automatic_ns
    bench.configure({"actuator": {"sign": -1}})
    bench.restart()
    bench.run_jobs()
    assert (bench.proposal.state, bench.proposal.automatic_ns) == ("waiting", None)
