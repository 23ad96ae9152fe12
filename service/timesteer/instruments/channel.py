"""Lines of text on top of a transport."""

import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from timesteer.instruments.transport import GarbleError, InstrumentError, SilenceError, Transport

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
ONLY_A_NUMBER = re.compile(rf"^\s*({NUMBER})\s*$", re.ASCII)
_LONGEST_LINE, _LONGEST_REPLY = 4096, 16_384
_LINE_END = re.compile(rb"[\r\n]")
_FLOW_CONTROL = b"\x11\x13\x00"
_MOST_DRAINS, _UNDOUBTED_BYTES, _MOST_STREAMED_LINES = 64, 1000, 12


@dataclass
class Notes:
    """What a driver keeps about its instrument. They outlast the driver, and the open port."""

    seen: set[str] = field(default_factory=set)  # states that it has once been in
    doubt: str | None = None  # what cannot be checked, for `probe` to tell


class Channel:
    """Commands end with `terminator`. Replies may end with CR, LF or both."""

    def __init__(self, transport: Transport, timeout_s: float) -> None:
        self.transport, self.timeout_s, self.terminator = transport, timeout_s, "\r"
        self.notes = Notes()
        self._buffer = b""
        self._at_line_start = False

    def send(self, command: str) -> None:
        """Send a command, after dropping all input: none of it can be the answer."""
        self.drain()
        self.transport.write((command + self.terminator).encode("ascii"))

    def ask(self, command: str, reply: re.Pattern[str]) -> re.Match[str]:
        """Send a query and wait for a line that fits. Echoes and stray lines are passed over."""
        self.send(command)
        last = None
        for line in self.lines(self.timeout_s):
            if match := reply.search(line):
                return match
            if line.strip("> ").upper() != command.upper():
                last = line
        raise self._failure(f"reply to {command}", last)

    def ask_twice(self, command: str, reply: re.Pattern[str]) -> float:
        """The number in the first group."""
        return agreed(command, lambda _: self.ask(command, reply)[1])

    def listen(self, reading: re.Pattern[str]) -> re.Match[str]:
        """Wait for a new line that fits, from an instrument that talks unasked."""
        last = None
        for _, last in zip(
            range(_MOST_STREAMED_LINES), self.new_lines(self.timeout_s), strict=False
        ):
            if match := reading.search(last):
                return match
        raise self._failure("reading", last)

    def pause(self, seconds: float) -> None:
        self.transport.pause(seconds)

    def drain(self) -> None:
        """Drop what has arrived. After much of it, more may have been lost in mid-line."""
        dropped, self._buffer = self._buffer, b""
        for _ in range(_MOST_DRAINS):
            if not (data := self.transport.read(0.0)):
                break
            dropped = dropped[-_UNDOUBTED_BYTES:] + data
        if dropped:
            self._at_line_start = (
                dropped.endswith((b"\r", b"\n")) and len(dropped) < _UNDOUBTED_BYTES
            )

    def new_lines(self, timeout_s: float) -> Iterator[str]:
        """Those that begin from now on. The tail of a number would read as another number."""
        self.drain()
        return self.lines(timeout_s, skip_one=not self._at_line_start)

    def lines(self, timeout_s: float, *, skip_one: bool = False) -> Iterator[str]:
        """The lines, other than blank ones, that are complete within the time-out."""
        deadline = time.monotonic() + timeout_s
        while True:
            while match := _LINE_END.search(self._buffer):
                line, self._buffer = self._buffer[: match.start()], self._buffer[match.end() :]
                self._at_line_start = True
                if line.strip() and not skip_one:
                    yield line.decode("ascii", errors="replace")
                skip_one = False
            if not self._receive(deadline, _LONGEST_LINE):
                return

    def until(self, prompt: re.Pattern[str], command: str) -> re.Match[str]:
        """Wait for a prompt, which no line end follows. The match holds all text before it."""
        deadline = time.monotonic() + self.timeout_s
        while not (match := prompt.search(self._buffer.decode("ascii", errors="replace"))):
            if not self._receive(deadline, _LONGEST_REPLY):
                raise self._failure(f"reply to {command}", None)
        self._buffer = b""
        return match

    def _receive(self, deadline: float, most: int) -> bool:
        if len(self._buffer) > most:
            self._buffer = b""
            raise InstrumentError("bytes arrive without a line end; check baud and framing")
        remaining = deadline - time.monotonic()
        data = self.transport.read(remaining) if remaining > 0 else b""
        self._buffer += data.translate(None, _FLOW_CONTROL)
        return bool(data)

    def _failure(self, what: str, last: str | None) -> InstrumentError:
        if last := last or self._buffer.strip(b"> ").decode("ascii", errors="replace"):
            return GarbleError(f"garbled {what}: {last[:60]!r}")
        return SilenceError(f"no {what} within {self.timeout_s:g} s")


def agreed(command: str, ask: Callable[[str], str | None]) -> float:
    """The number that two replies give. A line has no checksum, and no digit may be wrong."""
    first, second = (_to_float(ask(command)) for _ in range(2))
    if first != second:
        raise InstrumentError(f"two replies to {command} differ: {first:g} and {second:g}")
    return first


def _to_float(text: str | None) -> float:
    if not (ONLY_A_NUMBER.match(text or "") and abs(value := float(text or "")) < 1e30):
        raise InstrumentError(f"{text!r} is not a usable number")
    return value
