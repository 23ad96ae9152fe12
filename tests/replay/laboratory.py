"""The files of a simulated laboratory that someone else has steered, and the truth behind them."""

import numpy as np
from scipy.signal import lfilter

from timesteer.replay.schedules import issued_on

FIRST_MJD = 59_000
_NS_PER_DAY = 86_400e9


class Files:
    """Hourly. `clocks` gives each one's white noise in a day; the first is the master."""

    def __init__(self, days, clocks, *, link=False, fountain=False, damp=None, seed=1):
        rng, count = np.random.default_rng(seed), 24 * days
        self.mjd = mjd = FIRST_MJD + np.arange(count) / 24
        weather = lfilter([0.15], [1, -0.995], rng.normal(size=count + 2400)).clip(-8, 8)
        self.utc_minus = {}
        for name, white_ns in clocks.items():
            size, delay_days = (damp or {}).get(name, (0, 0))
            rate = rng.normal(0, 10) + rng.normal(0, 0.02 / 24**0.5, count).cumsum()
            rate += size * weather[2400 - 24 * delay_days :][:count]
            self.utc_minus[name] = (rate / 24 + rng.normal(0, white_ns / 24**0.5, count)).cumsum()
        self.master_ns = master_ns = next(iter(self.utc_minus.values()))
        lab_ns = np.interp(mjd, mjd[::720], master_ns[::720] + 30)  # UTC(lab) - master
        readings = [lab_ns + each - master_ns for each in self.utc_minus.values()]
        fifth = slice(24 * 4, None, 24 * 5)
        issued = np.array([issued_on(date, "monthly") for date in mjd[fifth]])
        real_ns = master_ns - lab_ns
        published_ns = real_ns[fifth] + rng.normal(0, 0.3, len(issued))
        # By name: the titles, when each row is known, its dates, its values, and a wrong size.
        self.tables = {
            "clocks": (",".join(["mjd", *(f"{n}_ns" for n in clocks)]), mjd, [mjd], readings, 1),
            "utc": ("mjd,offset_ns", issued, [mjd[fifth]], [published_ns], 3),
        }
        kind = "maser" if max(clocks.values()) < 0.5 else "caesium"
        channels = ", ".join(f'{{ clock = "{name}" }}' for name in clocks)
        self.config = f'[lab]\ncode = "SIM"\nmaster = "{next(iter(clocks))}"\n'
        self.config += "".join(f'[clocks.{name}]\ntype = "{kind}"\n' for name in clocks)
        self.config += '[counters.tic]\ndriver = "log"\npath = "*.log"\nunit = "ns"\n'
        self.config += f"channels = [{channels}]\n"
        self.config += '[references.utc]\nkind = "circular-t"\nfolder = "utc"\n'
        if link:
            link_ns = real_ns + 6 + rng.normal(size=count) + 0.7 * np.sin(2 * np.pi * mjd)
            link_ns[::177] += 80
            self.tables["ppp"] = ("mjd,offset_ns", mjd + 1 / 24, [mjd], [link_ns], 3)
            self.config += '[references.ppp]\nkind = "time-transfer"\nfolder = "ppp"\n'
        if fountain:  # from 3 h to 21 h, on four days in five
            first = np.flatnonzero(np.arange(days) % 5) * 24 + 3
            frequency = -(master_ns[first + 18] - master_ns[first]) / 0.75 / _NS_PER_DAY
            frequency += rng.normal(2e-16, 4e-16, len(first))
            dates = [mjd[first], mjd[first + 18], np.full(len(first), 4e-16)]
            titles = "start_mjd,end_mjd,sigma,fractional_frequency"
            self.tables["fountain"] = (titles, dates[1], dates, [frequency], 1e-15)
            self.config += '[references.fountain]\nkind = "frequency-standard"\n'
            self.config += f'folder = "fountain"\nclock = "{next(iter(clocks))}"\n'
        if damp:
            titles = "mjd,temperature_c,relative_humidity_percent"
            humidity = (10 + weather[2400:]) / 0.2174
            self.tables["room"] = (titles, mjd, [mjd, np.full(count, 24.0)], [humidity], 0.5)
            self.config += '[sensors.room]\ndriver = "vaisala"\nport = "room"\n'
        self.config += '[steering]\nmode = "observe"\nbound_ns = 1000\n'

    def write(self, folder, false_after_mjd=np.inf):
        """Gives the arguments that import each file. What is known only later can be falsified."""
        folder.mkdir(exist_ok=True)
        (folder / "lab.toml").write_text(self.config)
        commands = []
        for name, (titles, known_mjd, dates, values, size) in self.tables.items():
            false = (known_mjd > false_after_mjd + 1e-6) * size
            table = np.column_stack([*dates, *(each + false for each in values)])
            np.savetxt(folder / f"{name}.csv", table, "%.14g", ",", header=titles, comments="")
            source = ["--as", name] * (name != "clocks")
            commands.append(["import", folder / f"{name}.csv", *source])
        return [[*words, "--config", folder / "lab.toml"] for words in commands]

    def error_ns(self, corrections, days):
        """The true rms of UTC - UTC(lab) over the last days, had these corrections been made."""
        start, rate, step = np.array(corrections).T
        dates = np.append(start, self.mjd[-1] + 2)
        phase = step[0] + np.interp(self.mjd, dates, np.append(0, (rate * np.diff(dates)).cumsum()))
        return float(np.sqrt(np.mean((self.master_ns - phase)[-24 * days :] ** 2)))
