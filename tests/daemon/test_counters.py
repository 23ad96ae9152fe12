"""One counter for many clocks, and another program's log."""

import pytest

from timesteer.simulation.emulators.hp34970a import HP34970AEmulator
from timesteer.store import readings
from timesteer.store.readings import Quantity, SeriesKey

INPUTS = {"cs5": "112", "cs6": "111", "cs9": "113"}


def stored(bench, clock):
    def query(connection):
        return dict(readings.dated(connection, SeriesKey(clock, Quantity.OFFSET), 0, 2**62))

    return bench.read(query)


@pytest.fixture
def scanning(make_bench):
    """A reading takes 20 s, the first after a switch is of the old input, and Cs9 runs at 1e-9."""
    channels = [{"clock": clock, "input": name} for clock, name in INPUTS.items()]
    tic = {"channels": channels, "multiplexer": {"driver": "34970a", "port": "ports/tic-cs5"}}
    counters = {"tic-cs6": tic, "tic-cs5": None, "tic-cs9": None}
    bench = make_bench(
        {"counters": counters}, clocks=("cs6", "cs5", "cs9"), common_view=False, poll_hours=0.1
    )
    switch = bench.lab.counters["cs5"] = HP34970AEmulator()
    start_ns, last = bench.time.time_ns, ["114"]
    bench.dead = set()
    bench.truth_ns = lambda clock, at: {"cs6": 5.0, "cs5": -70.0, "cs9": (at - start_ns) / 1e9}[
        clock
    ]

    def measure():
        bench.time.time_ns += 20 * 10**9
        name, last[0] = last[0], switch.closed["1"]
        clock = next((c for c, each in INPUTS.items() if each == name), "cs5")
        return (
            None
            if INPUTS[clock] == last[0] and clock in bench.dead
            else bench.truth_ns(clock, bench.time.time_ns) / 1e9
        )

    bench.lab.counters["cs6"]._measure = measure
    return bench


def test_a_scans_readings_come_to_the_masters_epoch(scanning):
    scanning.measure(1)
    for clock in INPUTS:
        found = stored(scanning, clock)
        assert list(found.values()) == pytest.approx(
            [scanning.truth_ns(clock, at) for at in found], abs=1e-3
        )
        assert list(found)[3:] == list(stored(scanning, "cs6"))[3:]
        assert len(found) == 10


def test_a_clock_without_a_pulse_costs_the_others_nothing(scanning):
    scanning.dead = {"cs5"}
    scanning.measure(0.5)
    assert [len(stored(scanning, clock)) for clock in INPUTS] == [0, 5, 5]
    assert scanning.activity("counter", "tic-cs6").last_error.startswith("cs5: no reply")


def test_a_described_multiplexer_may_be_on_the_counters_own_line(make_bench):
    switch = {"driver": "described", "command": "LEVL 2,{input}"}
    tic = {"channels": [{"clock": "cs6", "input": "0.7"}], "multiplexer": switch}
    bench = make_bench({"counters": {"tic-cs6": tic}})
    bench.measure(3)
    assert (len(stored(bench, "cs6")), bench.lab.counters["cs6"].settings["LEVL2"]) == (1, "0.7")
