"""Letting a command finish what it must, whichever signal asks it to stop."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# With Ctrl-Z, and a read or write from the background, which would only freeze the process.
_NAMES = "HUP INT QUIT TERM USR1 USR2 ALRM XCPU PWR TSTP TTIN TTOU"


class StoppedError(Exception):
    """Its text is the signal's name."""


@contextmanager
def stopping_when_asked() -> Iterator[Callable[[], None]]:
    """Gives a function that raises StoppedError once a signal has come. Nothing else does."""
    received: list[int] = []

    def check() -> None:
        if received:
            raise StoppedError(signal.Signals(received[0]).name)

    numbers = filter(None, (getattr(signal, f"SIG{name}", None) for name in _NAMES.split()))
    before = {
        number: signal.signal(number, lambda got, _: received.append(got))
        for number in numbers
        if signal.getsignal(number) != signal.SIG_IGN  # as under nohup
    }
    try:
        yield check
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
