"""The plots of a year of raw readings and tracks: the API's answers, and cold pages in Chromium.

One clock is read each second and three every ten, with their rows mixed as the daemon stores them.
The oldest days are in the archive. The arguments, if any, are the kinds of database.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import re
import shutil
import sqlite3
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import httpx
import numpy as np
import psycopg
from fastapi.testclient import TestClient
from playwright.sync_api import sync_playwright
from sqlalchemy import true

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests import postgresql
from tests.console.browsing import launch
from tests.storage import process
from timesteer.config.file import load_config
from timesteer.console.app import make_app
from timesteer.daemon.core import Daemon
from timesteer.daemon.jobs import outlines
from timesteer.daemon.service import Service
from timesteer.instants import day_of, iso_text
from timesteer.laboratory import daily
from timesteer.laboratory.timebase import HostTime
from timesteer.store import archives, progress, readings
from timesteer.store.archive_files import SeriesArchive

TARGET_S, DAYS, ARCHIVED_DAYS, DAY_S = 1.0, 366, 5, 86_400
CLOCKS, SPIKE_S, SPIKE_NS = ("cs1", "cs2", "cs3", "cs4"), 200 * DAY_S + 4560, 5
COUNTED = "WITH RECURSIVE counted(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM counted WHERE n < {})"
NOISE = {
    "sqlite": "(random() + 0.0 + random()) / 5e19",
    "postgresql": "(random() - random()) / 2.7",
}
# In each ten seconds, ten readings of the first clock and one of each other.
READINGS = f"""
    INSERT INTO readings (series_id, time_ns, value, raw) {{counted}}
    SELECT series, ({{start}} + s) * CAST(1000000000 AS BIGINT),
           s * 0.0015 + {{noise}} + CASE WHEN s = {SPIKE_S} THEN {SPIKE_NS} ELSE 0 END, 0.5
    FROM (SELECT CASE WHEN n % 13 < 10 THEN 1 ELSE n % 13 - 8 END AS series,
                 n / 13 * 10 + CASE WHEN n % 13 < 10 THEN n % 13 ELSE 0 END AS s FROM counted) rows
"""
# In each 16 minutes, three signals of nine satellites.
TRACKS = """
    INSERT INTO tracks (receiver, start_ns, satellite, signal, length_s, elevation_deg, refsys_ns,
                        line) {counted}
    SELECT 'gps', ({start} + n / 27 * 960) * CAST(1000000000 AS BIGINT),
           'G' || (10 + (n / 3 % 9 + n / 500) % 23), substr('L1CL1PL2P', 1 + n % 3 * 3, 3), 780,
           10 + n / 3 * 37 % 80, n % 3 * 15 + 20 * {noise}, '{line}'
    FROM counted
"""
DRAWN_MS = """async () => {
    do await new Promise(requestAnimationFrame);
    while (!document.getElementById("summary")?.textContent);
    await new Promise(requestAnimationFrame);
    return performance.now();
}"""


def fill(daemon, url, start_s, seconds):
    """The daily values are left out, since no plot rests on them."""
    database, noise = daemon.context.database, NOISE["postgresql" if url else "sqlite"]
    with database.write() as connection:
        keys = [readings.SeriesKey(clock, readings.Quantity.OFFSET) for clock in CLOCKS]
        numbers = [readings.series_id(connection, key) for key in keys]
    assert numbers == [1, 2, 3, 4]
    with closing(psycopg.connect(url) if url else sqlite3.connect(database.path)) as plain:
        if url:
            plain.execute("SET session_replication_role = replica")  # checks no foreign key
        for sql, rows in ((READINGS, seconds // 10 * 13), (TRACKS, seconds // 960 * 27)):
            counted = COUNTED.format(rows - 1)
            plain.execute(sql.format(counted=counted, start=start_s, noise=noise, line="x" * 127))
        if url:
            plain.execute("ANALYZE")
        plain.commit()
    for key, number in zip(keys, numbers, strict=True):
        for day in range(ARCHIVED_DAYS):
            span = tuple((start_s + each * DAY_S) * 10**9 for each in (day, day + 1))
            with database.read() as connection:
                ids, rows = archives.first_rows(connection, number, span, true(), DAY_S)
            files = SeriesArchive(daemon.context.config.database.archive, key, []).keep(rows)
            with database.turns() as turn:
                archives.remove(turn, ids, span[1], files)
    with database.write() as connection:
        progress.set_mark(connection, daily.MARK, [readings.settled_id(connection), 0])


def views(start_s):
    def part(first_day, days):
        ends = (iso_text(int(start_s + d * DAY_S) * 10**9) for d in (first_day, first_day + days))
        return "from={}&to={}".format(*ends)

    spans = {"a year": "span=year", "a month": part(190.01, 30.98), "a week": part(197.01, 6.98)}
    spans |= {"two days": part(199.01, 1.98), "an hour": part(200.03, 1 / 24)}
    spans["two archived days"] = part(2.01, 1.98)
    subjects = {"1 s": "readings/cs1", "10 s": "readings/cs2", "tracks": "tracks/gps"}
    return {
        f"{title}, {span}": f"{path}?{query}&slope=remove"
        for title, path in subjects.items()
        for span, query in spans.items()
        if not (title == "tracks" and "archived" in span)
    }


def timed(client, address, start_s):
    """Seconds, and the points that it stands for. The spike must be the highest of them."""
    began = time.monotonic()
    reply = client.get(f"/api/v1/{address}").raise_for_status()
    seconds, view, spike_ns = time.monotonic() - began, reply.json(), (start_s + SPIKE_S) * 10**9
    if address.startswith("readings") and view["from_ns"] < spike_ns < view["to_ns"]:
        times_ns, values = (np.array(view["traces"][0][key]) for key in ("time_ns", "value"))
        rise = view["line"]["slope_per_day"] * (times_ns - spike_ns) / (DAY_S * 1e9)
        assert times_ns[np.argmax(values - rise)] == spike_ns, address
    return seconds, sum(trace["count"] for trace in view["traces"])


def draw_outlines(daemon):
    def is_done(connection):
        today = day_of(time.time_ns())
        return all(row[2] == today for row in progress.mark(connection, "outlines due"))

    runs = []
    while True:
        began = time.monotonic()
        outlines.run(daemon.context)
        runs.append(time.monotonic() - began)
        with daemon.context.database.read() as connection:
            if is_done(connection):
                sizes = "SELECT source, sum(length(points)) FROM outlines GROUP BY 1 ORDER BY 1"
                sizes = connection.exec_driver_sql(sizes).all()
                break
    print(f"outlines: {len(runs)} runs, {sum(runs):.0f} s in all, the longest {max(runs):.0f} s;")
    print("  " + ", ".join(f"{source} {size / 1e6:.1f} MB" for source, size in sizes))


@contextmanager
def serving(config):
    (err := config.with_name("run.err")).write_text("")
    with process.running(config, "run", err=err) as daemon:
        while not (found := re.search(r'http://[^"]+', err.read_text())):
            assert daemon.poll() is None, err.read_text()
            time.sleep(0.1)
        with httpx.Client(base_url=found[0], trust_env=False, timeout=60) as client:
            while not client.get("/healthz").is_success:
                time.sleep(0.2)
            yield client


def evict(folder):
    """From the system's cache. PostgreSQL keeps its own 128 MB."""
    os.sync()
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def cold_page_s(browser, address):
    """From the start of navigation to the first frame with the plot, with an empty cache."""
    with closing(browser.new_page()) as page:
        page.goto(address, wait_until="commit")
        return page.evaluate(DRAWN_MS) / 1000


def laboratory(folder, url):
    """Returns its configuration, and the second at which its record starts."""
    sections = {"receivers": {"gps": {"folder": "gps"}}, "database": {"url": url} if url else {}}
    config = process.write_config(folder, CLOCKS, **sections)
    (folder / "gps").mkdir()
    start_s = (int(time.time()) // DAY_S - DAYS) * DAY_S
    addresses = views(start_s)
    with Daemon(load_config(config), HostTime(), None, durable=False) as daemon:
        fill(daemon, url, start_s, int(time.time()) - start_s)
        client = TestClient(make_app(Service(daemon)), base_url="http://127.0.0.1")
        for title in (each for each in addresses if "year" in each):
            print(f"{title}, with no outlines: {timed(client, addresses[title], start_s)[0]:.1f} s")
        draw_outlines(daemon)
    return config, start_s


def measure(config, start_s, files):
    """Returns the longest time of a year."""
    addresses, years = views(start_s), []
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with serving(config) as client, sync_playwright() as playwright:
        browser = chromium and launch(playwright, chromium)
        print(f"{'':26}{'points':>11}  API, from disk  API, median of 5  cold page, longest of 3")
        for title, address in addresses.items():
            evict(files)
            first_s, count = timed(client, address, start_s)
            usual_s = np.median([timed(client, address, start_s)[0] for _ in range(5)])
            pages = [
                cold_page_s(browser, f"{client.base_url}{address}")
                for _ in range(3 * bool(browser))
            ]
            page_s = max(pages, default=np.nan)
            print(
                f"{title:26}{count:11,}{first_s:14.2f} s{usual_s:16.2f} s{page_s:23.2f} s",
                flush=True,
            )
            years += [first_s, *pages] * ("year" in title)
    print(f"The load of the machine was {os.getloadavg()[0]:.1f}.")
    return max(years)


if __name__ == "__main__":
    for kind in sys.argv[1:] or ["sqlite", *["postgresql"] * bool(postgresql.programs())]:
        with ExitStack() as stack:
            folder = files = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            url = None
            if kind == "postgresql":
                cluster = stack.enter_context(postgresql.running(postgresql.programs()))
                url, files = cluster.new_database(), cluster.folder
            print(f"Plots of raw readings and tracks, on {kind}", flush=True)
            longest_s = measure(*laboratory(folder, url), files)
            met = "met" if longest_s < TARGET_S else "NOT met"
            print(f"The target of {TARGET_S:g} s for a year is {met}: {longest_s:.2f} s.")
