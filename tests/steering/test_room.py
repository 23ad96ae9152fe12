import numpy as np
import pytest
from scipy.signal import lfilter

from timesteer.steering.room import Exposure, Response, RoomEffect, effect_ns
from timesteer.steering.room_fit import fit_responses

DAYS = 60_000.0 + np.arange(700)
NO_STEPS = np.zeros(0)


def laboratory(seed, humidity=(0, 1), temperature=(0, 1), annual=0.0):
    """The room, and UTC - clock. Each effect is a coefficient and a delay."""
    rng, season = np.random.default_rng(seed), np.sin(np.arange(800) / 58.13)
    damp = 10 + 3 * season + lfilter([0.7], [1, -0.88], rng.normal(size=800))
    warm = 23 + lfilter([0.3], [1, -0.7], rng.normal(size=800))
    rate = 40 + 0.003 * np.arange(700) + annual * np.roll(season, 30)[:700] + rng.normal(0, 4, 700)
    for values, (size, delay) in ((damp, humidity), (warm, temperature)):
        rate += size * values[100 - delay :][:700]
    room = {"humidity": Exposure(DAYS, damp[100:]), "temperature": Exposure(DAYS, warm[100:])}
    return room, rate.cumsum() - rate / 2


def fitted(room, offset_ns, in_force=(), steps=NO_STEPS):
    found = fit_responses(DAYS[4::5], offset_ns[4::5], room, in_force, steps)
    return [(each.cause, each.ns_per_day, each.delay_days) for each in found]


def near(cause, size, delay):
    return cause, pytest.approx(size, rel=0.25), pytest.approx(delay, abs=2)


@pytest.mark.parametrize("effect", [(2, 45), (-4, 5), (1.5, 88)])
def test_humidity_is_found_with_its_own_delay(effect):
    assert fitted(*laboratory(1, effect)) == [near("humidity", *effect)]


def test_temperature_is_told_from_humidity():
    found = fitted(*laboratory(2, (2, 30), (-6, 2)))
    assert found == [near("humidity", 2, 30), near("temperature", -6, 2)]


def test_a_clock_that_ignores_its_room_gets_no_term_even_with_seasons_of_its_own():
    assert [fitted(*laboratory(seed, annual=6 * (seed % 2))) for seed in range(8)] == [[]] * 8


def test_a_response_stays_until_another_is_clearly_better():
    room, offset_ns = laboratory(1, (2, 45))
    [(_, size, delay)] = fitted(room, offset_ns)
    close, wrong = (Response("humidity", size + 0.02, days, 10.0) for days in (delay, 20))
    assert fitted(room, offset_ns, (close,)) == [("humidity", size + 0.02, delay)]
    assert fitted(room, offset_ns, (wrong,)) == [("humidity", size, delay)]


def test_a_time_step_does_not_hide_the_room():
    room, offset_ns = laboratory(1, (2, 45))
    assert fitted(room, offset_ns + 5000 * (DAYS > 60_333)) == [near("humidity", 2, 45)]


def test_too_short_a_record_says_so():
    room, offset_ns = laboratory(1, (2, 45))
    assert fit_responses(DAYS[:70], offset_ns[:70], room, (), NO_STEPS) is None


def test_the_effect_ahead_is_known_as_far_as_the_delay_reaches():
    room, responses = laboratory(1)[0], (Response("humidity", 2.0, 20, 10.0),)
    past = {"humidity": room["humidity"].until(60_400)}
    dates = 60_400.25 + np.arange(40)
    errors = RoomEffect.around(dates[0], responses, past).offset_at(dates)
    errors -= effect_ns(responses, room, dates)
    assert np.abs(errors[:21]).max() < 1e-3 < np.abs(errors[-1]) < 200
