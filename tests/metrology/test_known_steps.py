import numpy as np
import pytest

from timesteer.metrology.known_steps import Step, without_steps

MJD = 60_000 + 5.0 * np.arange(80)
SOUND = np.random.default_rng(0).normal(50, 1, 80).cumsum() + 0.01 * (MJD - MJD[0]) ** 2


def stepped(step):
    return SOUND - (step.step_ns + step.rate_ns_per_day * (MJD - step.mjd)) * (step.mjd <= MJD)


def test_a_size_that_the_record_bears_out_stands():
    step = Step(60_202, 500, -7)
    assert without_steps(MJD, stepped(step), [step]) == pytest.approx(SOUND)


@pytest.mark.parametrize("told", [Step(60_202, 400, -5), Step(60_199.5, 500, -7)])
def test_a_rough_size_or_date_is_mended(told):
    mended = without_steps(
        MJD, stepped(Step(60_202 if told.mjd > 60_200 else 60_200.3, 500, -7)), [told]
    )
    assert np.abs(np.diff(mended - SOUND)).max() < 4


def test_steps_outside_the_record_change_nothing():
    assert without_steps(MJD, SOUND, [Step(59_000, 9, 9), Step(61_000, 9, 9)]) is SOUND
