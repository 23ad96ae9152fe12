"""What tracks cost: a day of RINEX as a whole command, and a live receiver in the daemon."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gzip
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

from load import TIMESTEER, running, used
from metrology import seconds

from timesteer.formats.gnss.ubx import UbxDecoder
from timesteer.gnss.live import Tracker
from timesteer.gnss.tracking import Station
from timesteer.instants import day_of
from timesteer.simulation.emulators import sky
from timesteer.simulation.fast_forward import FastForward

REAL = Path(__file__).resolve().parents[3] / "shared/data/gnss"
MEASURED_S = 40


def real_day():
    folder = REAL / "nist"
    for pattern in ("*_obs.rnx.gz", "*.crx.gz"):
        command = [TIMESTEER, "tracks", next(folder.glob(pattern)), next(folder.glob("BRDC*"))]
        command += ["--signal", "L3P", "--position", "-1288398.68,-4721696.76,4078625.22"]
        taken = seconds(partial(subprocess.run, command, check=True, capture_output=True))
        print(f"tracks of a real day, {pattern}, start-up included: {taken:.2f} s", flush=True)
    data = gzip.decompress((REAL / "ubx/F9T-L2-5min.ubx.gz").read_bytes())
    print(
        f"decoding a real F9T's 299 s: {seconds(lambda: UbxDecoder().feed(data)) / 2.99:.3f} % CPU"
    )


def share(folder, *, receiver):
    """Of a core, for the whole daemon."""
    changes = {"http": {"port": 0}}
    with FastForward(folder, day_of(time.time_ns()) - 1, ["cs6"], changes, seed=1) as run:
        run.lab.now_ns = time.time_ns
        if receiver:
            run.configure(run.lab.install_raw_receiver("ublox", fed=False))
    with running(run) as daemon:
        before_s = used(daemon.pid)[0]
        time.sleep(MEASURED_S)
        after_s = used(daemon.pid)[0]
    assert '"failed"' not in (folder / "log").read_text()
    assert not receiver or run.lab.raw_receiver.outputs
    return 100 * (after_s - before_s) / MEASURED_S


def period_end(folder):
    """It comes every 16 minutes, and so not within the time that is measured."""
    with FastForward(folder, 60_000, ["cs6"], {}, seed=1) as run:
        run.lab.install_raw_receiver("ublox", fed=True)
    device, start = run.lab.raw_receiver, sky.second_at(60_000.3)
    device.every_s, device.outputs = 30, {(2, 0x15), (2, 0x13)}
    messages = UbxDecoder().feed(b"".join(map(device.output, range(start, start + 86_400))))
    tracker = Tracker(Station(sky.ANTENNA_M), ["L3C"], counted=False)
    began = time.process_time()
    ended = list(tracker.take(messages, [], 0))
    taken = (time.process_time() - began) / len(ended) + seconds(tracker.survey)
    return 100 * taken / 960


if __name__ == "__main__":
    if REAL.is_dir():
        real_day()
    with tempfile.TemporaryDirectory() as temporary:
        without, live = (share(Path(temporary, str(each)), receiver=each) for each in (False, True))
        ends = period_end(Path(temporary, "ends"))
    print(
        f"a live u-blox and its counter at 1 Hz: {live - without + ends:.2f} % CPU (the daemon "
        f"with them {live:.2f} %, without {without:.2f} %; tracks and position {ends:.2f} %)"
    )
