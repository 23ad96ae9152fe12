"""Raw receivers in the daemon, judged by the emulators' true state."""

import re

import numpy as np
import pycggtts
import pytest
from prometheus_client import generate_latest

from tests.console.test_app import client_of
from tests.gnss import simulated
from timesteer.daemon.metrics import make_registry
from timesteer.daemon.probing import probe
from timesteer.formats.cggtts import parse_cggtts
from timesteer.gnss.schedule import periods_of
from timesteer.instants import iso_text
from timesteer.instruments.transport import InstrumentError
from timesteer.simulation.emulators import sky
from timesteer.simulation.emulators.sr620 import SR620Emulator
from timesteer.simulation.wiring import MemoryTransport
from timesteer.store import tracks

DAY, SECOND = 60_000, 10**9
NO_COUNTER = {"counters": None, "actuator": None, "steering": {"mode": "observe"}}


class Station:
    """A bench whose time stands half a minute before a period starts."""

    def __init__(self, bench, driver, *, fed, every_s=10, changes=None, **section):
        self.bench, self.step_s = bench, every_s
        start = next(each.start for each in periods_of(DAY) if each.minute > 370)
        bench.time.time_ns = (start - 38 - sky.LEAP_S + sky.UNIX_S_AT_ZERO) * SECOND + SECOND // 10
        bench.configure(bench.lab.install_raw_receiver(driver, fed=fed))
        bench.configure({"receivers": {"gps": section}} | (changes or {}))
        self.device = bench.lab.raw_receiver
        self.device.every_s, self.device.noise_m = every_s, 0.05
        bench.restart()

    def listen(self, seconds, each_step=lambda: None):
        readers = [r for r in self.bench.daemon.readers if r.name in ("pulse", "tic-gps", "gps")]
        for _ in range(seconds // self.step_s):
            self.bench.time.time_ns += self.step_s * SECOND
            each_step()
            for reader in readers:
                reader.poll()
        self.bench.daemon.store_readings()

    @property
    def tracks(self):
        return list(self.bench.read(tracks.between, "gps", 0, 2**62))

    @property
    def errors_ns(self):
        """Of the stored tracks, against the truth."""
        middles = [
            t.start_ns // SECOND + 390 + sky.LEAP_S - sky.UNIX_S_AT_ZERO for t in self.tracks
        ]
        truths = [
            self.device.lab_minus_gps_ns(at)
            + sky.orbit_error_ns(int(t.satellite[1:]), sky.mjd_at(at))
            for t, at in zip(self.tracks, middles, strict=True)
        ]
        assert len(truths) > 4
        return np.array([each.refsys_ns for each in self.tracks]) - truths

    @property
    def problem(self):
        activity = self.bench.activity("receiver", "gps")
        return activity.last_error if activity.failing else None

    def metric(self, name):
        text = generate_latest(make_registry(self.bench.daemon)).decode()
        return float(text.partition(f'\ntimesteer_{name}{{receiver="gps"}} ')[2].split()[0])


@pytest.fixture
def station(make_bench):
    return lambda *arguments, **options: Station(
        make_bench(common_view=False), *arguments, **options
    )


@pytest.mark.parametrize(
    ("driver", "fed", "signal"),
    [
        ("ublox", False, "L3C"),
        ("m8t", False, "L1C"),
        ("mosaic-t", False, "L3P"),
        ("polarx5tr", True, "L1C"),
    ],
)
def test_each_receiver_is_set_up_in_ram_and_gives_true_tracks_and_a_file(
    station, driver, fed, signal
):
    delays = {
        "cable_delay_ns": 200,
        "internal_delay_ns": dict.fromkeys(("C1", "C2", "P1", "P2"), 30),
    }
    lab = station(driver.replace("m8t", "ublox"), fed=fed, signals=[signal], **delays)
    lab.device.older, lab.device.delay_ns = driver == "m8t", 230.0
    lab.listen(810)
    assert lab.tracks == []
    lab.listen(20)
    assert lab.problem is None and np.abs(lab.errors_ns).max() < 0.5
    assert max(each.dsg_ns for each in lab.tracks) < 1 and not lab.device.saved
    assert lab.device.held_at == (None if fed else pytest.approx(sky.ANTENNA_M, abs=0.01))
    (path,) = (lab.bench.lab.folder / "cggtts/gps").iterdir()
    assert path.name == f"G{'M' if signal == 'L1C' else 'Z'}SI__60.000"
    assert list(parse_cggtts(path.read_text().splitlines(), "").tracks) == lab.tracks
    assert len(pycggtts.loads(path.read_text()).tracks) == len(lab.tracks)


def test_a_counters_log_serves_even_if_it_is_late_and_a_second_off(station, tmp_path, timesteer):
    log = tmp_path / "pulse.log"
    counter = {"driver": "log", "path": str(log), "unit": "ns", "port": None, "interval_s": 10}
    lab = station("ublox", fed=False, signals=["L3C"], changes={"counters": {"tic-gps": counter}})

    lines = []

    def write():
        now_ns = lab.bench.time.time_ns
        for lab.bench.time.time_ns in range(now_ns - 9 * SECOND, now_ns + 1, SECOND):
            wrapped_ns = (1e9 * lab.device.interval_s() - 1000) % 1e9
            lines.append(f"{iso_text(lab.bench.time.time_ns - SECOND)} {wrapped_ns:.3f}\n")
        if len(lines) % 550 == 0:
            with log.open("a") as file:
                file.writelines(lines[-550:])

    lab.listen(1110, write)
    exported = timesteer("export", "csv", "gps", "--values=raw", "--config", lab.bench.config_path)
    assert len(exported.out.splitlines()) == 1101
    shown = [
        client_of(lab.bench).get(f"/api/v1/{each}/gps").json() for each in ("readings", "tracks")
    ]
    assert [each["traces"][0]["count"] for each in shown] == [1100, len(lab.tracks)]
    assert np.abs(lab.errors_ns + 1000).max() < 0.5 and max(t.dsg_ns for t in lab.tracks) < 1


def test_orbits_and_the_days_file_outlast_a_restart_and_new_delays_begin_a_new_file(station):
    lab = station("polarx5tr", fed=True, every_s=30)
    lab.listen(900)
    first, output = len(lab.tracks), lab.device.output
    lab.device.output = lambda second: (
        lab.device.outputs.difference_update({"GPSNav", "GPSIon"}) or output(second)
    )
    lab.bench.restart()
    lab.listen(960)
    path = lab.bench.lab.folder / "cggtts/gps/GMSI__60.000"
    both = path.read_text()
    assert both.count(" FF ") == len(lab.tracks) > first + 4
    lab.bench.configure({"receivers": {"gps": {"cable_delay_ns": 12}}})
    lab.bench.restart()
    lab.listen(960)
    assert path.with_name(f"{path.name}.old1").read_text() == both
    assert "CAB DLY =   12.0" in path.read_text() and 4 < path.read_text().count(" FF ") < 12


def test_silence_a_power_cut_and_a_lost_antenna_are_reported_in_minutes_and_outlived(station):
    lab = station("ublox", fed=False, signals=["L3C"])
    lab.listen(30)
    assert lab.problem is None and lab.metric("receiver_satellites") > 4
    lab.device.silent = True
    lab.listen(120)
    assert "it is silent" in lab.bench.attention and lab.metric("receiver_satellites") == 0
    lab.device.silent, lab.device.antenna_connected = False, False
    lab.listen(400)
    assert "fewer than 4 satellites since 2023-02-25 06:" in lab.problem
    lab.device.antenna_connected = True
    lab.device.power_cycle()
    lab.listen(400)
    assert lab.tracks == [] and lab.problem
    lab.listen(840)
    assert lab.problem is None and np.abs(lab.errors_ns).max() < 0.5


def test_a_receiver_whose_time_stands_still_counts_as_silent(station):
    lab = station("mosaic-t", fed=True)
    lab.listen(30)
    frozen = lab.device.output(sky.second_at(DAY))
    lab.device.output = lambda _: frozen
    lab.listen(200)
    assert "no new observations" in lab.problem


def test_noise_and_an_unplugged_cable_cost_no_track(station):
    lab = station("mosaic-t", fed=True, every_s=5)
    rng, output, read = np.random.default_rng(2), lab.device.output, MemoryTransport.read
    lab.device.output = lambda second: (
        output(second)[: 99 if second % 30 == 0 else None] + rng.bytes(9)
    )
    lab.listen(400)
    with pytest.MonkeyPatch.context() as patch:

        def gone(*_):
            raise InstrumentError("the device has gone")

        patch.setattr(MemoryTransport, "read", gone)
        lab.listen(10)
    assert lab.problem == "the device has gone" and MemoryTransport.read is read
    lab.listen(420)
    assert lab.problem is None and np.abs(lab.errors_ns).max() < 0.5


@pytest.mark.parametrize(
    ("words", "changes", "counter"),
    [
        ("its clock runs free", {"counters": {"tic-gps": None}}, None),
        ("the counter has no reading", {}, "silent"),
        ("repeats one reading", {}, "stuck"),
        ("cancels only with the opposite sign", {}, "swapped"),
        ("100 ms from UTC(lab): is it the wrong edge", {}, "falling"),
        (
            "without position_m. The receiver finds [4479152.5",
            {"receivers": {"gps": {"position_m": None}}},
            None,
        ),
        ("no GPS satellite has C1 and C2", {"receivers": {"gps": {"signals": ["L3C"]}}}, None),
    ],
)
def test_what_keeps_a_receiver_from_giving_tracks_is_named(station, words, changes, counter):
    lab = station("mosaic-t", fed=False, every_s=10 if counter == "swapped" else 30)
    intervals = {"stuck": lambda: 2e-8, "falling": lambda: 0.1 + lab.device.interval_s()}
    intervals["swapped"] = lambda: -lab.device.interval_s()
    lab.bench.lab.pulse_counter = SR620Emulator(intervals.get(counter, lab.device.interval_s))
    lab.bench.lab.pulse_counter.silent = counter == "silent"
    lab.bench.configure(changes)
    lab.bench.restart()
    lab.listen(1020)
    assert lab.tracks == [] and words in lab.bench.attention


def test_a_wrong_position_and_a_folder_that_takes_no_file_are_reported(station):
    x, y, z = sky.ANTENNA_M
    lab = station(
        "mosaic-t", fed=True, every_s=30, position_m=[x, y + 30, z], output_folder="lab.toml/a"
    )
    lab.listen(4 * 960)
    assert "The position that fits is 447915" in lab.problem and "cannot be written" in lab.problem
    assert len(lab.tracks) > 20


@pytest.mark.parametrize("driver", ["ublox", "mosaic-t"])
def test_probe_shows_satellites_lock_and_position(station, driver):
    lab = station(driver, fed=False, every_s=1)
    lab.device.pass_a_second = lambda: setattr(
        lab.bench.time, "time_ns", lab.bench.time.time_ns + SECOND
    )

    def probed():
        (found,) = probe(lab.bench.config, lambda _: MemoryTransport(lab.device), "gps")
        return found.ok, found.result

    ok, result = probed()
    assert ok and result.startswith("locked; ") and " GPS satellites (C1 " in result
    assert "position [4479152.5" in result and "0.0 m from position_m; sawtooth" in result
    lab.device.antenna_connected = False
    assert probed()[0] is False and probed()[1].startswith("not locked; no satellite")
    lab.device.garbled = True
    assert "Check driver and baud" in probed()[1]


def test_a_laboratory_with_a_receiver_and_no_counter_observes(make_bench):
    bench = make_bench(common_view=False)
    bench.configure(bench.lab.install_common_view())
    bench.configure(NO_COUNTER | {"references": {"common_view": {"remote": None}}})
    bench.configure({"receivers": {"gps": {"silence_hours": 24}}})
    bench.restart()
    bench.run_days(8)
    status = bench.status
    truth_ns = bench.lab.utc_minus_lab_ns(bench.lab.now_mjd())
    assert status.forecast.outlook.offset_ns[0] == pytest.approx(truth_ns, abs=20)
    assert bench.job_errors == [] and status.rate_verdict.startswith("assumed")


@pytest.mark.parametrize("receiver", ["gps", "partner"])
def test_a_jump_is_reported_once_within_an_hour_of_its_tracks(make_bench, receiver):
    bench = make_bench(poll_hours=1)
    bench.run_days(1)
    device = {"gps": bench.lab.receiver, "partner": bench.lab.partner}[receiver]
    device.sparse, reference = False, device._reference
    bench.measure(17)
    bench.run_jobs()
    assert bench.details("track_jump") == []
    since = bench.lab.now_mjd()
    device._reference = lambda mjd: reference(mjd) + 987 * (mjd > since)
    for _ in range(2):
        bench.measure(1)  # the partner's file comes at midnight
        bench.daemon.run_job("references")
        (detail,) = bench.details("track_jump")
    assert f"tracks of {receiver} jumped by +98" in detail and detail in bench.attention
    text = generate_latest(make_registry(bench.daemon)).decode()
    assert f'timesteer_receiver_jumped{{receiver="{receiver}"}} 1.0' in text


HOURS = [(simulated.START + n, simulated.START + n + 1800) for n in (0, 1800)]
PLACED = {"receivers": {"gps": {"folder": "partner", "position_m": list(sky.ANTENNA_M)}}}


def test_a_folder_takes_rinex_in_any_order_and_waits_for_the_orbits(make_bench):
    bench = make_bench(PLACED, common_view=False)
    files = [
        simulated.observations(*HOURS[1]),
        simulated.orbits(*HOURS[0]),
        simulated.observations(*HOURS[0]),
    ]
    periods = []
    for number, text in enumerate(files):
        (bench.lab.folder / f"partner/{number}.rnx").write_text(text)
        bench.daemon.run_job("references")
        found = list(bench.read(tracks.between, "gps", 0, 2**62))
        periods.append(len({each.start_ns for each in found}))
        activity = bench.activity("receiver", "gps")
        assert (activity.failing and "navigation file" in activity.last_error) == (number == 0)
    assert periods == [0, 1, 3] and len({(t.satellite, t.start_ns) for t in found}) == len(found)
    assert [t.refsys_ns for t in found] == pytest.approx(
        [*map(simulated.true_refsys_ns, found)], abs=0.3
    )


HOUR = simulated.START, simulated.START + 3600
FOLDER_FAULTS = {
    "2 of 3 periods give no L1C track": (
        {},
        lambda: re.sub(r"> .* 00 [35]0 00", ">", simulated.observations(*HOUR)),
    ),
    "1 of 3 periods give no L3P track": (
        {"signals": ["L3P"]},
        lambda: (
            simulated.observations(HOUR[0], HOUR[0] + 2200)
            + simulated.observations(HOUR[0] + 2200, HOUR[1]).replace("C1W", "S1W")
        ),
    ),
    "3 of 3 periods give no L3E track": (
        {"signals": ["L3E", "L1C"]},
        lambda: simulated.observations(*HOUR),
    ),
    "C1 stands in": (
        {"signals": ["L3P"]},
        lambda: simulated.observations(*HOUR).replace("C1W", "S1W"),
    ),
    "its clock is +1 ms from UTC(lab)": ({}, lambda: simulated.observations(*HOUR, step_ns=1e6)),
    "The position that fits": (
        {"position_m": [each + 30 for each in sky.ANTENNA_M]},
        lambda: simulated.observations(*HOUR),
    ),
}


@pytest.mark.parametrize("words", FOLDER_FAULTS)
def test_what_is_wrong_with_a_folders_observations_stays_in_sight(make_bench, words):
    keys, text = FOLDER_FAULTS[words]
    bench = make_bench({"receivers": {"gps": PLACED["receivers"]["gps"] | keys}}, common_view=False)
    (bench.lab.folder / "partner/obs").write_text(text())
    (bench.lab.folder / "partner/nav").write_text(simulated.orbits(*HOUR))
    for _ in range(2):
        bench.daemon.run_job("references")
    assert words in bench.attention and len(bench.read(tracks.between, "gps", 0, 2**62)) > 4


def test_a_signal_without_its_terms_and_a_step_within_a_period_cost_no_other_track(make_bench):
    section = PLACED["receivers"]["gps"] | {"signals": ["L1C", "L3P"]}
    bench = make_bench({"receivers": {"gps": section}}, common_view=False)
    (bench.lab.folder / "partner/obs").write_text(simulated.observations(*HOUR, step_ns=987))
    (bench.lab.folder / "partner/nav").write_text(simulated.orbits(*HOUR).replace("GPSA", "QZSA"))
    bench.daemon.run_job("references")
    assert len(set(bench.read(tracks.between, "gps", 0, 2**62).start_ns)) == 3
    assert "no terms of the ionosphere" in bench.attention and "runs free" not in bench.attention


def test_import_takes_rinex_and_refuses_what_has_no_position_or_runs_free(make_bench, timesteer):
    bench = make_bench(PLACED, common_view=False)
    obs, nav, free = (bench.lab.folder / name for name in ("obs", "nav", "free"))
    obs.write_text(simulated.observations(*HOURS[0]))
    free.write_text(simulated.observations(*HOURS[1], fed=False))
    nav.write_text(simulated.orbits(*HOURS[0]))

    def run(*paths):
        return timesteer("import", *paths, "--config", bench.config_path)

    assert "Import it with the observations" in run(nav).err
    assert "its clock runs free" in run(nav, free).err
    assert len(bench.read(tracks.between, "gps", 0, 2**62)) == 0
    assert run(nav, obs).status == 0 and len(bench.read(tracks.between, "gps", 0, 2**62)) > 4
    bench.configure({"receivers": {"gps": {"position_m": None}}})
    assert "give receivers.gps.position_m" in run(obs, nav).err
