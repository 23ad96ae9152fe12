"""Whether a counter runs on the laboratory's reference, or on its own crystal."""

import re
from collections.abc import Callable
from typing import Literal, TypeAlias

from timesteer.instruments.channel import Channel
from timesteer.instruments.queries import ask_briefly
from timesteer.instruments.transport import InstrumentError

Timebase: TypeAlias = Literal["10MHz", "5MHz", "internal"]
REGISTER = re.compile(r"^\s*\+?(\d{1,5})\s*$", re.ASCII)
REMEDY = (
    "Check the cable, level and frequency at its reference input. "
    'To accept the error of its own crystal, set timebase = "internal"'
)
UNCHECKED = "it does not tell which timebase it uses. Check that on its front panel"
_READINGS_UNASKED = 60


class NoReferenceError(InstrumentError):
    def __init__(self) -> None:
        super().__init__(f"the counter has no external reference, so it is not read. {REMEDY}")


class TimebaseQuery:
    """One that a counter may not know. Until it has been answered, silence is no failure."""

    def __init__(
        self, channel: Channel, command: str, reply: re.Pattern[str], settle: Callable[[], object]
    ) -> None:
        """`settle` asks something else, so that a late answer is not taken for a reading."""
        self._channel, self._command, self._reply, self._settle = channel, command, reply, settle
        self._known, self._skips = False, 0

    def ask(self) -> str | None:
        if self._known:
            return self._channel.ask(self._command, self._reply)[1]
        if self._skips:
            self._skips -= 1
            return None
        if match := ask_briefly(self._channel, self._command, self._reply):
            self._known = True
            return match[1]
        self._skips = _READINGS_UNASKED
        self._settle()
        return None
