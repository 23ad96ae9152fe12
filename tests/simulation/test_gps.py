import numpy as np
import pytest

from timesteer.simulation.gps import geometry, study
from timesteer.simulation.gps.run import Case, clocks_of, run


def test_48_clocks_stay_linked_and_every_satellite_passes_over_schriever_daily():
    seen = np.array([geometry.in_view(epoch / 96) for epoch in range(96)])
    assert seen.shape[1:] == (17, 31)
    assert len(clocks_of("C")) == 48
    assert seen.any(axis=1).all() and seen[:, 0].any(axis=0).all()
    assert 6 < seen.sum(axis=2).mean() < 8  # about 22 % of the orbits' sphere is above 20 degrees


def test_pi1_is_about_a_rafs_white_noise_over_half_a_day():
    rafs_ns = (1e-24 * 43_200) ** 0.5 * 1e9
    assert rafs_ns < run(Case("M", study.GREENHALL), 20, seed=2).pi1_ns < 2 * rafs_ns


@pytest.mark.soak
@pytest.mark.parametrize("seed", [1, 2])
def test_the_conclusions_that_the_manual_calls_reproduced_are(seed):
    found = study.conclusions({case: run(case, 100, seed) for case in study.CASES})
    print(*found, sep="\n")
    assert {each.claim for each in found if not each.reproduced} <= {
        "PI1 barely depends on the model (Brown)",
        "Greenhall's scale is close to the tau-weighted bound (C)",
        "A tenth of it barely helps",
    }
