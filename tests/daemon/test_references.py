"""Files that arrive in folders, and downloads from a server on the loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.formats.test_publications import reply
from tests.laboratory.test_reference_values import values
from timesteer.daemon.acquisition import downloads
from timesteer.instants import instant_of
from timesteer.simulation.emulators import receiver
from timesteer.simulation.publication import circular_t_text
from timesteer.store import tracks


def test_the_real_corrupt_reply_leaves_no_false_value_and_a_lasting_trace(make_bench, shared):
    bench = make_bench({"lab": {"code": "AZ"}}, start_day=61_300)
    (bench.lab.folder / "circular-t/az.json").symlink_to(shared / "data/bipm/bipm_utc_az.json")
    found = values(bench, "circular_t")
    assert min(found) >= 60_949 and 0 not in found.values()
    assert "is corrupt" in bench.activity("reference", "circular_t").last_error
    assert "skipped" in bench.kinds()


def test_a_growing_file_is_read_as_it_grows_and_an_odd_header_is_noted_once(make_bench):
    bench = make_bench({"receivers": {"deep": {"folder": "deep", "subfolders": True}}})
    (bench.lab.folder / "deep/23056").mkdir(parents=True)
    header = receiver.header().replace("CH = 12", "CH = 13")
    text = header + "".join(receiver.row(n, 60_000, 2, 5.0) for n in (1, 2, 3))
    for size, count in (
        (0, 0),
        (9, 0),
        (len(header) - 30, 0),
        (len(header) + 150, 1),
        (len(text), 3),
    ):
        (bench.lab.folder / "deep/23056/GZ60.000").write_text(text[:size])
        bench.run_jobs()
        assert len(bench.read(tracks.between, "deep", 0, 2**62)) == count
    assert (bench.activity("receiver", "deep").error_count, bench.kinds().count("note")) == (0, 1)


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            answer = server.files.get(self.path.partition("?")[0], 404)
            if answer == "hang":
                server.released.wait()
                return
            self.send_response(answer if isinstance(answer, int) else 200)
            self.end_headers()
            self.wfile.write(b"" if isinstance(answer, int) else answer.encode())

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.released = {}, [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.released.set()
        server.shutdown()


def download(bench, hours=0.0):
    bench.time.time_ns += round(hours * 3600e9)
    (reader,) = (each for each in bench.daemon.readers if each.kind == "download")
    for _ in range(12):
        assert reader.poll()
    return bench.activity("download", reader.name)


def api_lab(make_bench, server):
    url = server.url + "/get-data.html?scale=utc&lab={LAB}&mjd1={mjd1}&mjd2={mjd2}"
    return make_bench(
        {"lab": {"code": "cd"}, "references": {"circular_t": {"url": url}}}, common_view=False
    )


def test_nothing_is_fetched_unless_it_is_asked_for(bench):
    assert not [reader for reader in bench.daemon.readers if reader.kind == "download"]


def test_each_different_reply_is_kept_raw_and_a_revision_is_used(make_bench, server):
    bench, first, second = (
        api_lab(make_bench, server),
        reply([59_994], [1.5]),
        "#\r\n59994 2.5 0.3\r\n",
    )
    server.files["/get-data.html"] = first
    assert not download(bench).failing
    assert server.asked == ["/get-data.html?scale=utc&lab=CD&mjd1=59930&mjd2=60000"]
    download(bench, 5.9)
    download(bench, 0.2)
    assert (len(server.asked), values(bench, "circular_t")) == (2, {59_994: 1.5})
    server.files["/get-data.html"] = second
    download(bench, 6.1)
    assert values(bench, "circular_t") == {59_994: 2.5}
    kept = sorted((bench.lab.folder / "circular-t").iterdir())
    assert [path.read_bytes() for path in kept] == [first.encode(), second.encode()]


def test_a_time_transfers_download_replaces_its_shorter_self(make_bench, server):
    link = {"kind": "time-transfer", "folder": "ppp", "url": server.url + "/ppp.csv"}
    bench = make_bench({"references": {"ppp": link}}, common_view=False)
    server.files["/ppp.csv"] = "mjd,offset\n59999.25,1e-9\n"
    assert "in which unit" in download(bench).last_error  # only the BIPM's are known to be in ns
    for rows in ("59999.25,1.5\n", "59999.25,1.5\n59999.5,2.5\n"):
        server.files["/ppp.csv"] = "mjd,offset_ns\n" + rows
        assert not download(bench, 1.1).failing
    assert values(bench, "ppp") == {59_999.25: 1.5, 59_999.5: 2.5}
    assert len(list((bench.lab.folder / "ppp").glob("*.csv"))) == 1


@pytest.mark.parametrize(
    "text", ["<html>Maintenance</html>", "# no rows\n", reply([], [])], ids=range(3)
)
def test_a_reply_without_values_alerts_and_is_kept_aside(make_bench, server, text):
    bench, server.files["/get-data.html"] = api_lab(make_bench, server), text
    assert "The reply is kept in" in download(bench).last_error
    assert (bench.lab.folder / "circular-t/refused/get-data.html").read_text() == text
    server.files["/get-data.html"] = reply([59_994], [1.5])
    assert not download(bench, 0.1).failing and values(bench, "circular_t")
    assert not bench.activity("reference", "circular_t").failing


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(503, "answers 503"), (404, "no such file"), ("hang", "timed out"), ("x" * 2000, "is over")],
    ids=range(4),
)
def test_a_failing_server_is_tried_ever_more_rarely(make_bench, server, monkeypatch, answer, cause):
    monkeypatch.setattr(downloads, "TIMEOUT_S", 0.1 if answer == "hang" else 20)
    monkeypatch.setattr(downloads, "LARGEST_BYTES", 1000)
    bench, server.files["/get-data.html"] = api_lab(make_bench, server), answer
    counts = [download(bench, minutes / 60).error_count for minutes in (0, 4, 2, 9, 2, 19, 2)]
    assert counts == [1, 1, 2, 2, 3, 3, 4]
    assert cause in download(bench).last_error


def test_daily_files_are_fetched_by_their_names_until_they_are_final(make_bench, server):
    url = server.url + "/{yy}{ddd}/GZPA__{mjd_dotted}"
    bench = make_bench(
        {"receivers": {"web": {"folder": "web", "url": url, "download_days": 5}}}, common_view=False
    )
    old, today = (receiver.header() + receiver.row(1, day, 2, 5.0) for day in (59_996, 60_000))
    server.files = {"/23052/GZPA__59.996": old, "/23056/GZPA__60.000": today}
    assert not download(bench).failing
    server.files["/23056/GZPA__60.000"] += receiver.row(2, 60_000, 18, 5.0)
    download(bench, 1.1)
    bench.run_jobs()
    assert [server.asked.count(path) for path in server.files] == [1, 2]
    assert len(bench.read(tracks.between, "web", 0, instant_of(60_001))) == 3


def test_issues_of_circular_t_are_fetched_by_their_number(make_bench, server):
    bench = make_bench(
        {"references": {"circular_t": {"url": server.url + "/cirt.{issue}"}}}, start_day=61_295
    )
    server.files["/cirt.464"] = circular_t_text(61_292, "SIM", {61_279: -1.3})
    assert not download(bench).failing
    assert (server.asked, values(bench, "circular_t")) == (
        ["/cirt.462", "/cirt.463", "/cirt.464"],
        {61_279: -1.3},
    )
