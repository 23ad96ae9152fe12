"""NIST's observations, as UBX on a pseudo-terminal, into the daemon with a counter."""

import numpy as np
import pycggtts
import pytest

from tests.gnss.real import NIST, NIST_STATION, nist_day
from tests.gnss.replayed import ReplayedUblox
from timesteer.daemon.core import Daemon
from timesteer.gnss.signals import SIGNALS
from timesteer.gnss.tracking import make_tracks
from timesteer.instants import instant_of
from timesteer.instruments.transports import open_port
from timesteer.simulation.emulators.sr620 import SR620Emulator
from timesteer.simulation.wiring import pseudo_terminals
from timesteer.store import tracks

DAY, SECOND = 59_945, 10**9


@pytest.mark.parametrize("minutes", [48, pytest.param(1440, marks=pytest.mark.soak)])
def test_a_free_running_receiver_gives_the_tracks_of_the_rinex(shared, make_bench, minutes):
    recording, bench = nist_day(shared), make_bench(common_view=False, start_day=DAY - 1)
    delays = {"internal_delay_ns": {"C1": 31.0}, "cable_delay_ns": 275.5, "reference_delay_ns": 88}
    bench.configure(bench.lab.install_raw_receiver("ublox", fed=False))
    bench.configure({"receivers": {"gps": {"position_m": list(NIST), **delays}}})
    bench.time.time_ns = instant_of(DAY) - 18 * SECOND + SECOND // 10
    bench.restart()
    bench.daemon.close()
    receiver = ReplayedUblox(recording, bench.time.now_ns)
    receiver.delay_ns = 218.5  # which its own solution takes for clock offset
    devices = {"gps": receiver, "tic-gps": SR620Emulator(receiver.interval_s)}
    with pseudo_terminals(devices, bench.lab.folder / "ports"):
        bench.daemon = Daemon(bench.config, bench.time, open_port)
        readers = {each.name: each for each in bench.daemon.readers}
        readers["gps"].poll()
        for _ in range(2 * minutes - 1):
            bench.time.time_ns += 30 * SECOND
            assert readers["tic-gps"].poll() and readers["gps"].poll()
        bench.daemon.store_readings()
        bench.daemon.links.close()

    live = list(bench.read(tracks.between, "gps", 0, 2**62))
    periods = [p for p in recording.periods if p.mjd == DAY and p.minute + 13 < minutes]
    made = make_tracks(recording, periods, SIGNALS["L1C"], NIST_STATION).tracks
    means = np.mean([t.refsys_ns for t in live]), np.mean([t.refsys.middle_ns for t in made])
    print(f"{len(live)} of {len(made)} tracks; mean REFSYS {means[0]:.2f} and {means[1]:.2f} ns")
    assert len(live) >= 0.98 * len(made) > 20 and abs(means[0] - means[1]) <= 0.5
    assert not bench.activity("receiver", "gps").error_count
    with (bench.lab.folder / "cggtts/gps/GMSI__59.945").open("rb") as file:
        assert len(pycggtts.load(file).tracks) == len(live)
