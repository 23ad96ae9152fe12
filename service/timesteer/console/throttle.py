"""Slows the guessing of passwords."""

import time
from collections.abc import Callable

_FREE_TRIES = {"name": 5, "address": 20}
_FIRST_WAIT_S, _LONGEST_WAIT_S, _MEMORY_S = 5.0, 900.0, 3600.0


class Throttle:
    """Counts failures by account name and by address. The caller makes one attempt at a time."""

    def __init__(self, now_s: Callable[[], float] = time.monotonic) -> None:
        self._now_s = now_s
        self._failures: dict[tuple[str, str], tuple[int, float]] = {}  # how many, and the last

    def wait_s(self, name: str, address: str) -> float:
        waits = [0.0]
        for key in (("name", name), ("address", address)):
            count, last = self._failures.get(key, (0, 0.0))
            if (beyond := count - _FREE_TRIES[key[0]]) >= 0:
                delay = min(_FIRST_WAIT_S * 2 ** min(beyond, 20), _LONGEST_WAIT_S)
                waits.append(last + delay - self._now_s())
        return max(waits)

    def failed(self, name: str, address: str) -> None:
        now = self._now_s()
        self._failures = {k: v for k, v in self._failures.items() if now - v[1] < _MEMORY_S}
        for key in (("name", name), ("address", address)):
            self._failures[key] = self._failures.get(key, (0, 0.0))[0] + 1, now

    def succeeded(self, name: str) -> None:
        self._failures.pop(("name", name), None)
