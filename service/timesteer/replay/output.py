"""The phase that a list of corrections adds up to."""

from bisect import bisect_right


class Output:
    """UTC(lab) - master, as a microstepper makes it."""

    def __init__(self, start_mjd: float) -> None:
        self._mjd, self._phase_ns, self._rate = [start_mjd], [0.0], [0.0]
        self.steps_ns: list[float] = []  # every time step that it has made

    @property
    def rate_ns_per_day(self) -> float:
        return self._rate[-1]

    def phase_ns(self, mjd: float) -> float:
        index = max(0, bisect_right(self._mjd, mjd) - 1)
        return self._phase_ns[index] + self._rate[index] * (mjd - self._mjd[index])

    def change(self, mjd: float, rate_ns_per_day: float, step_ns: float = 0.0) -> None:
        if step_ns:
            self.steps_ns.append(step_ns)
        self._phase_ns.append(self.phase_ns(mjd) + step_ns)
        self._rate.append(rate_ns_per_day)
        self._mjd.append(mjd)  # last, so that another thread never finds a date without its values
