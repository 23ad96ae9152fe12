"""UBX and SBF: real captures against RTKLIB's RINEX, and streams that are damaged on the way."""

import gzip
import io
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pysbf2 import SBFReader
from pyubx2 import UBXReader

from tests.gnss.simulated import START, observations, orbits, raw_bytes
from timesteer.errors import InputError
from timesteer.formats.gnss import ubx
from timesteer.formats.gnss.files import read_messages
from timesteer.formats.gnss.rinex_observations import read_observations
from timesteer.formats.gnss.rinex_orbits import read_orbits
from timesteer.formats.gnss.sbf import SbfDecoder
from timesteer.gnss.earth import LIGHT_M_PER_NS
from timesteer.gnss.messages import ClockBias, Epoch, Fix, Ionosphere, LeapSeconds, Pulse
from timesteer.gnss.orbits import Ephemeris, Satellites
from timesteer.gnss.recording import Recording
from timesteer.simulation.emulators.septentrio import SeptentrioEmulator
from timesteer.simulation.emulators.ublox import UbloxEmulator

COLD, F9T = "ubx/16dBatt_no_interference_coldstart.ubx", "ubx/F9T-L2-5min.ubx"
DECODERS = {UbloxEmulator: ubx.UbxDecoder, SeptentrioEmulator: SbfDecoder}


@cache
def decoded(shared, name):
    doubts = []
    messages = list(read_messages(shared / f"data/gnss/{name}.gz", doubts))
    assert doubts == []
    return messages


def only(kind, messages):
    return [each for each in messages if isinstance(each, kind)]


def flat(epochs):
    return {
        (each.second, round(each.fraction_s, 7), code, satellite): range_m
        for each in epochs
        for code, ranges in each.ranges_m.items()
        for satellite, range_m in ranges.items()
        if each.is_dated
        and int(satellite[1:]) <= (30 if satellite[0] == "E" and code == "E1" else 99)
    }


@pytest.mark.parametrize("name", [COLD, F9T, "sbf/log_0000.sbf"])
def test_real_pseudoranges_are_those_of_rtklib(shared, name):
    """That version of RTKLIB leaves out a Septentrio's Galileo satellites above 30."""
    ours = flat(only(Epoch, decoded(shared, name)))
    theirs = flat(only(Epoch, decoded(shared, f"{name[:-4]}.convbin.obs")))
    assert len(ours) > 300 and ours.keys() == theirs.keys()
    assert max(abs(range_m - theirs[key]) for key, range_m in ours.items()) <= 0.000501


@pytest.mark.parametrize(("name", "count"), [(COLD, 9), ("sbf/log_0000.sbf", 34)])
def test_real_orbits_are_those_of_rtklib(shared, name, count):
    ours = {each[:6]: each[6:] for each in only(Ephemeris, decoded(shared, name))}
    converted = decoded(shared, f"{name[:-4]}.convbin.nav")
    assert len(only(Ephemeris, converted)) == count
    for each in only(Ephemeris, converted):
        assert ours[each[:6]] == pytest.approx(each[6:], rel=1e-11, abs=0)
    for model in only(Ionosphere, converted):
        (own,) = only(Ionosphere, decoded(shared, name))
        assert own.alpha + own.beta == pytest.approx(model.alpha + model.beta, rel=5e-4)


def test_galileos_orbits_of_a_real_u_blox_fit_its_ranges_and_its_own_clock(shared):
    """RTKLIB's file has none of them. The rest is troposphere, ionosphere and the Earth's turn."""
    messages = decoded(shared, COLD)
    epoch, clock, fix = (only(kind, messages)[-1] for kind in (Epoch, ClockBias, Fix))
    known = {each.satellite: each for each in only(Ephemeris, messages) if each.healthy}
    ranges = {name: m for name, m in epoch.ranges_m["E1"].items() if name in known}
    satellites = Satellites([known[name] for name in ranges], [epoch.second] * len(ranges))
    ranges_ns = np.array([*ranges.values()])[:, None] / LIGHT_M_PER_NS
    sent_s = epoch.fraction_s - 1e-9 * (ranges_ns + satellites.clock_ns(0 * ranges_ns))
    flight_ns = np.linalg.norm(satellites.at(sent_s)[0] - fix.position, axis=-1) / LIGHT_M_PER_NS
    rest_ns = ranges_ns + satellites.clock_ns(sent_s) - flight_ns - 1e9 * epoch.fraction_s
    assert len(ranges) >= 8 and np.abs(rest_ns - clock.bias_ns).max() < 250


def test_pulses_clocks_and_positions_are_those_of_the_makers_libraries(shared):
    with gzip.open(shared / f"data/gnss/{COLD}.gz") as file:
        frames = {raw[2:4]: raw for raw, _ in UBXReader(file, parsing=False)}
    pulse, clock = (UBXReader.parse(frames[kind]) for kind in (ubx.TIM_TP, ubx.NAV_CLOCK))
    ours = {type(each): each for each in decoded(shared, COLD)}
    assert ours[Pulse] == (pulse.week * 604_800 + pulse.towMS // 1000, None, True, True)
    assert ours[ClockBias] == (round(clock.iTOW / 1000), clock.clkB)
    data = b"".join(path.read_bytes() for path in (shared / "data/captures").glob("*.sbf"))
    ours = {type(each): each for each in SbfDecoder().feed(data)}
    with (shared / "data/captures/mosaic-x5-pvtgeodetic.sbf").open("rb") as file:
        solution = next(iter(SBFReader(file)))[1]
    assert ours[ClockBias].bias_ns == pytest.approx(1e6 * solution.RxClkBias)
    assert (ours[Pulse].early_ns, ours[LeapSeconds]) == (pytest.approx(-5.406, abs=1e-3), (18,))


@cache
def frames_of(kind):
    """Cut apart by someone else's reader."""
    reader = UBXReader if kind is UbloxEmulator else SBFReader
    data = io.BytesIO(raw_bytes(kind, range(START + 1, START + 5), every_s=1))
    frames = [raw for raw, _ in reader(data, parsing=False) if not raw.startswith(b"$G")]
    assert len(frames) >= 12
    return frames[:16]


NOISE = st.one_of(
    st.binary(max_size=40),
    st.sampled_from(
        [
            b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n",
            b"\xd3\x00\x13" + bytes(22),
            b"\xb5\x62\x02\x15\xf0\x1f",  # the start of the longest frame there may be
            b"$@\0\0\xbb\x0f\x00\x40",
            b"\xb5",
        ]
    ),
)
FATES = st.tuples(
    st.sampled_from(["whole", "whole", "cut", "headless", "flipped"]), st.integers(0, 9999), NOISE
)


@pytest.mark.parametrize("kind", DECODERS)
@settings(max_examples=40)
@given(fates=st.lists(FATES, min_size=16, max_size=16), size=st.integers(1, 700))
def test_cut_damaged_or_interleaved_frames_lose_only_themselves(kind, fates, size):
    stream, whole = b"", b""
    for frame, (fate, place, noise) in zip(frames_of(kind), fates, strict=False):
        at = place % len(frame)
        # A frame that lacks only its padding, or its first byte, may be made whole by chance.
        stream += (
            noise
            + {
                "whole": frame,
                "cut": frame[:at] + bytes([frame[at] ^ 0x55]),
                "headless": frame[max(2, at) :],
                "flipped": frame[:at] + bytes([frame[at] ^ 1 << place % 8]) + frame[at + 1 :],
            }[fate]
        )
        whole += frame * (fate == "whole")
    decoder = DECODERS[kind]()
    found = [m for at in range(0, len(stream), size) for m in decoder.feed(stream[at : at + size])]
    assert found + decoder.feed(b"", last=True) == DECODERS[kind]().feed(whole)


@pytest.mark.parametrize("kind", DECODERS)
@settings(max_examples=15)
@given(pieces=st.lists(NOISE, min_size=1, max_size=4))
def test_endless_noise_takes_no_more_memory_than_one_frame(kind, pieces):
    decoder, noise = DECODERS[kind](), b"".join(pieces) + bytes(3000)
    for _ in range(12):
        assert decoder.feed(noise) == [] and len(decoder.waiting) < 2**14
    assert only(Epoch, decoder.feed(b"".join(frames_of(kind)) + bytes(2**14)))


@given(kind=st.sampled_from(sorted(ubx._PAYLOADS)), data=st.data())
def test_nonsense_under_a_right_checksum_raises_nothing(kind, data):
    size = data.draw(st.sampled_from(ubx._PAYLOADS[kind][:9]))
    decoder = ubx.UbxDecoder()
    Recording(decoder.feed(ubx.frame(kind, data.draw(st.binary(min_size=size, max_size=size)))))
    assert decoder.frames == 1


@given(
    place=st.integers(0, 99_999),
    text=st.text(" .-0123456789DG>e\n", max_size=4),
    cut=st.integers(0, 30),
)
def test_any_edit_of_a_rinex_file_is_read_or_refused_and_spares_the_other_records(place, text, cut):
    for read, whole in (
        (read_observations, observations(START, START + 300)),
        (read_orbits, orbits(START, START - 1)),
    ):
        at = place % len(whole)
        clean = list(read(whole.splitlines(), "file", []))
        try:
            found = list(read((whole[:at] + text + whole[at + cut :]).splitlines(), "file", []))
        except InputError as error:
            assert at < whole.index("END OF HEADER") + 14 and str(error).startswith("file")
        else:
            in_header = at < whole.index("END OF HEADER")
            assert in_header or sum(each not in found for each in clean) <= 2
