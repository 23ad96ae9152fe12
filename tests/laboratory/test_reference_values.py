"""The chain from each kind of reference to UTC."""

import math

import numpy as np
import pytest

from tests.formats.test_publications import RAPID
from timesteer.instants import mjd_of
from timesteer.laboratory.reference_values import calibrated_values
from timesteer.simulation.emulators import receiver
from timesteer.simulation.publication import circular_t_text
from timesteer.store import references


def values(bench, name):
    bench.run_jobs()
    return {mjd_of(at): ns for at, ns in bench.read(calibrated_values, bench.config, name).items()}


def quiet_lab(make_bench, view, link, far_end_ns):
    """The master is perfect, and the far end is 40 ns early, so a wrong sign shows."""
    bench = make_bench()
    bench.lab.receiver_bias_ns = 0.0
    bench.lab.clocks["cs6"].utc_minus_clock_ns = lambda mjd: 100.0
    bench.lab.partner._reference = lambda mjd: 40.0
    (bench.lab.folder / "link").mkdir()
    bench.configure(
        {
            "references": {"common_view": {"link": "far", **view}},
            "links": {"far": {"folder": "link", **link}},
        }
    )
    bench.restart()
    bench.run_days(12)
    assert values(bench, "common_view") == {} and "link far has no value" in bench.attention
    (bench.lab.folder / "link/a").write_text(far_end_ns)
    return bench


@pytest.mark.parametrize("all_in_view", [False, True])
def test_the_chain_through_a_partner_gives_utc_minus_lab(make_bench, all_in_view):
    published = circular_t_text(60_010, "PAR", {59_999: -40.0, 60_004: -40.0})
    bench = quiet_lab(make_bench, {"all_in_view": all_in_view}, {"lab": "PAR"}, published)
    found = values(bench, "common_view")
    assert len(found) == 11 and np.mean(list(found.values())) == pytest.approx(100, abs=1)
    assert 0.1 < np.median(list(bench.read(references.sigmas, "common_view").values())) < 1.5


def test_the_chain_through_gps_time_gives_utc_minus_lab(make_bench, monkeypatch):
    epoch = receiver.ReceiverEmulator._epoch

    def with_gps_30_ns_late(self, *arguments):
        reference, self._reference = self._reference, lambda mjd: reference(mjd) + 30
        try:
            return epoch(self, *arguments)
        finally:
            self._reference = reference

    monkeypatch.setattr(receiver.ReceiverEmulator, "_epoch", with_gps_30_ns_late)
    rows = "".join(f"{mjd} {30 + 2 * math.sin(mjd / 9):.2f}\n" for mjd in range(60_000, 60_012))
    bench = quiet_lab(make_bench, {"remote": None}, {"system": "G"}, "mjd offset_ns\n" + rows)
    assert np.mean(list(values(bench, "common_view").values())) == pytest.approx(100, abs=1)


def test_rapid_utc_is_a_source_of_its_own_and_never_passes_for_circular_t(make_bench):
    bench = make_bench({"references": {"rapid": {"kind": "rapid-utc", "folder": "circular-t"}}})
    (bench.lab.folder / "circular-t/UTCr_2308").write_text(RAPID.replace("CD  ", "SIM "))
    assert (values(bench, "rapid"), values(bench, "circular_t")) == ({59_995: 1.5}, {})
    assert "has no UTC-UTC(SIM)" in bench.activity("reference", "circular_t").last_error
