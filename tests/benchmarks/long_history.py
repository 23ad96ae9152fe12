"""A virtual laboratory whose database holds years of daily values, written directly."""

import numpy as np

from timesteer.instants import instant_of
from timesteer.metrology.averages import Average
from timesteer.simulation.clocks import room_conditions
from timesteer.simulation.fast_forward import SLOW_JOBS, FastForward
from timesteer.store import averages, readings, references
from timesteer.store.readings import Quantity, SeriesKey

TODAY = 61_000


def laboratory(folder, years, clocks):
    """Its past ends where the simulation starts: all clocks on time, and the rate at zero."""
    names = [f"caesium{n}" for n in range(1, clocks + 1)]
    run = FastForward(folder, TODAY, names, {}, seed=1)
    run.install_common_view()
    run.resting, rng = SLOW_JOBS, np.random.default_rng(0)
    days = np.arange(TODAY - round(365.25 * years), TODAY + 1)
    utc_ns = {}
    for name in names:
        clock = run.lab.clocks[name]
        rate = (clock.utc_minus_clock_ns(TODAY + 200) - clock.utc_minus_clock_ns(TODAY)) / 200
        walk = rng.normal(rate, 1.47, len(days)).cumsum()
        utc_ns[name] = walk - walk[-1]
    daily = {SeriesKey(n, Quantity.OFFSET): utc_ns[n] - utc_ns[names[0]] for n in names}
    celsius, percent = np.array([room_conditions(day) for day in days]).T
    daily[SeriesKey("room", Quantity.TEMPERATURE)] = celsius
    daily[SeriesKey("room", Quantity.ABSOLUTE_HUMIDITY)] = 0.2178 * percent
    with run.daemon.context.database.write() as connection:
        for key, values in daily.items():
            number = readings.series_id(connection, key)
            rows = zip(days.tolist(), values.tolist(), strict=True)
            averages.replace_daily(connection, {(number, d): Average(v, 9, 0.1) for d, v in rows})
        for name, every, bias, noise in (("circular_t", 5, 0, 0.3), ("common_view", 1, -3, 1)):
            measured = utc_ns[names[0]] + rng.normal(bias, noise, len(days))
            rows = zip(days[:-1:every].tolist(), measured[:-1:every].tolist(), strict=True)
            values = {instant_of(day): (value, noise) for day, value in rows}
            references.append(connection, name, values, "simulated", run.time.now_ns())
    run.daemon.run_job("apply")
    return run
