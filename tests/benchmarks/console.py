"""The console with ten years stored: each page's time, and what readers cost acquisition."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import re
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
from long_history import TODAY, laboratory

from timesteer.config.file import load_config
from timesteer.instants import instant_of
from timesteer.laboratory.timebase import timebase_of
from timesteer.simulation.wiring import pseudo_terminals
from timesteer.store import readings, tables
from timesteer.store.readings import Quantity, SeriesKey

PAGES = ("", "proposals", "proposals/3653", "clocks", "sources", "history", "metrics")
READERS, READING_S = 20, 20
KINDS = ("proposed", "approved", "applying", "intent", "read_back", "pulling", "confirmed")


def fill_in_steering(run):
    """Copies of today's proposal and forecast for each earlier day, with commands and events."""
    run.resting = ()
    run.run_days(1)
    with run.daemon.context.database.write() as connection:
        proposal, forecast, command = (
            dict(connection.execute(table.select()).mappings().first())
            for table in (tables.proposals, tables.forecasts, tables.commands)
        )
        days = list(enumerate(range(TODAY - 3652, TODAY), 2))
        rows = {
            tables.proposals: [
                proposal | {"id": n, "state": "completed", "created_ns": instant_of(day)}
                for n, day in days
            ],
            tables.forecasts: [
                forecast | {"mjd": day, "outlook": forecast["outlook"] | {"mjd": day}}
                for _, day in days
            ],
            tables.commands: [
                command | {"id": -2 * (TODAY - day) + half, "time_ns": instant_of(day + half / 2)}
                for _, day in days
                for half in (0, 1)
            ],
            tables.events: [
                {"time_ns": instant_of(day), "actor": "a", "kind": k, "proposal_id": n, "detail": k}
                for n, day in days
                for k in KINDS
            ],
        }
        for table, each in rows.items():
            connection.execute(table.insert(), each)


def start(run):
    origin = {"host_ns": time.time_ns(), "virtual_ns": run.time.now_ns(), "speed": 1.0}
    quick = {f"tic-{name}": {"interval_s": 1} for name in run.lab.clocks}
    run.configure({"virtual_time": origin, "http": {"port": 0}, "counters": quick})
    run.lab.now_ns = timebase_of(load_config(run.config_path)).now_ns
    code = (
        "import sys, pathlib; from timesteer.config.file import load_config as load; "
        "from timesteer.console.server import *; c = load(pathlib.Path(sys.argv[1])); "
        "s = bind(c.http); serve(c, s, on_ready=lambda: print(address_of(s), flush=True))"
    )
    return subprocess.Popen([sys.executable, "-c", code, run.config_path], stdout=subprocess.PIPE)


def median_ms(client, page):
    times = [client.get(page).raise_for_status().elapsed.total_seconds() for _ in range(9)]
    return 1000 * np.median(times)


def read_hard(address, stop):
    count = 0
    with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
        while not stop.is_set():
            client.get(PAGES[count % len(PAGES)]).raise_for_status()
            count += 1
    return count


def measure(run):
    began = time.monotonic()
    with start(run) as daemon:
        try:
            address = re.search(r"http\S+", daemon.stdout.readline().decode())[0]
            print(f"start-up, until every job has run: {time.monotonic() - began:.1f} s")
            with httpx.Client(base_url=address, trust_env=False) as client:
                for page in PAGES:
                    print(f"/{page:16} {median_ms(client, page):5.0f} ms")
            first_ns, stop = run.lab.now_ns(), threading.Event()
            with ThreadPoolExecutor(READERS) as pool:
                counts = [pool.submit(read_hard, address, stop) for _ in range(READERS)]
                time.sleep(READING_S)
                stop.set()
            return first_ns, sum(each.result() for each in counts)
        finally:
            daemon.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, laboratory(Path(folder), 10, 5) as lab:
        fill_in_steering(lab)
        lab.daemon.close()
        with pseudo_terminals(lab.lab.devices, lab.lab.folder / "ports"):
            start_ns, served = measure(lab)
        span = start_ns, start_ns + READING_S * 10**9
        with lab.daemon.context.database.read() as connection:
            keys = [SeriesKey(name, Quantity.OFFSET) for name in lab.lab.clocks]
            days = [readings.between(connection, key, *span, origin_ns=0).days for key in keys]
        gap_s = 86_400 * max(np.diff(each).max() for each in days)
        print(
            f"{READERS} readers got {served} pages in {READING_S} s. Samples of each counter at ",
            end="",
        )
        print(f"1 Hz: {[len(each) for each in days]}; longest gap {gap_s:.2f} s")
