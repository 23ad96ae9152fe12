"""What instruments say of themselves, as it reaches `status`, `probe` and the alarms."""

import pytest

from tests.console.test_app import metrics
from timesteer.daemon.probing import probe
from timesteer.simulation.emulators.hp5071a import HP5071AEmulator
from timesteer.simulation.emulators.imaser import IMaserEmulator
from timesteer.simulation.wiring import MemoryTransport


@pytest.fixture
def watched(make_bench):
    """A laboratory whose master is watched, on the port that its actuator would have."""

    def make(driver, device):
        health = {"driver": driver, "port": "ports/hrog"}
        changes = {"clocks": {"cs6": {"health": health}}, "steering": {"mode": "observe"}}
        bench = make_bench(changes | {"actuator": None}, common_view=False)
        bench.lab.microstepper = device
        bench.restart()
        return bench

    return make


def poll(bench):
    bench.time.time_ns += 10**9
    for reader in bench.daemon.readers:
        reader.poll()
    bench.daemon.store_readings()


def probed(bench, name):
    return list(probe(bench.config, lambda _: MemoryTransport(bench.device), name))[-1]


def test_a_5071a_that_restarted_while_the_daemon_was_down_raises_its_alarm(watched):
    bench = watched("5071a", HP5071AEmulator(lambda *_: None))
    poll(bench)
    assert metrics(bench)["timesteer_clock_alarm", "cs6"] == 0
    bench.device.restart()
    bench.restart()
    poll(bench)
    assert "has restarted" in bench.attention and "reset the light" in bench.attention
    assert metrics(bench)["timesteer_clock_alarm", "cs6"] == 1
    assert "flashes" in probed(bench, "cs6").result


def test_an_imaser_out_of_lock_raises_its_alarm(watched):
    bench = watched("imaser", IMaserEmulator())
    bench.device.locked = False
    poll(bench)
    found = metrics(bench)
    assert found["timesteer_clock_ion_pump_amperes", "cs6"] == pytest.approx(152.625e-6)
    assert found["timesteer_clock_alarm", "cs6"] == 1 and "out of lock" in bench.attention
    assert found["timesteer_clock_hydrogen_pressure_volts", "cs6"] == 1.28205
    assert "hydrogen_pressure_v 1.28" in probed(bench, "cs6").result


def test_a_counter_without_its_reference_is_named_and_nothing_of_it_is_stored(make_bench):
    bench = make_bench(common_view=False)
    counter = bench.lab.counters["cs6"]
    counter.has_reference = False
    poll(bench)
    assert "tic-cs6 fails: the counter has no external reference" in bench.attention
    assert bench.status.series[0].newest is None
    found = list(probe(bench.config, lambda _: MemoryTransport(counter), "tic-cs6"))
    counter.unknown = {"ERRS?"}
    found += probe(bench.config, lambda _: MemoryTransport(counter), "tic-cs6")
    assert [(each.ok, "timebase" in each.result) for each in found] == [(False, True), (True, True)]
