"""What the drivers of receivers share. They write to RAM only, and anew at each opening."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, TypeVar

from timesteer.formats.gnss.frames import Decoder
from timesteer.gnss.earth import Position
from timesteer.gnss.messages import Message
from timesteer.gnss.signals import SignalName
from timesteer.instruments.channel import Channel

_Answer = TypeVar("_Answer")
_MOST_READS, _TEXT_KEPT = 32, 16_384
NO_ANSWER = "it does not answer its set-up"


class Setup(NamedTuple):
    counted: bool  # a counter measures its pulse; otherwise its timing is left as it is
    position: Position | None  # at which it is then held; without one it finds its own


class Receiver(ABC):
    """One that refuses its set-up is still listened to: it may have been set up by other means."""

    baud: ClassVar[int]
    signals: ClassVar[tuple[SignalName, ...]]
    decoder: Decoder

    def __init__(self, channel: Channel, setup: Setup) -> None:
        self._transport, self._timeout_s = channel.transport, channel.timeout_s
        self._messages: list[Message] = []
        self._heard = b""  # since the last command
        self.bytes_heard = 0
        self.doubt = self._set_up(setup)

    def receive(self, timeout_s: float) -> list[Message]:
        """All that has come, with what came during the set-up."""
        for count in range(_MOST_READS):
            if not self._read(0.0 if count or self._messages else timeout_s):
                break
        messages, self._messages = self._messages, []
        return messages

    def _read(self, timeout_s: float) -> bytes:
        if data := self._transport.read(timeout_s):
            self.bytes_heard += len(data)
            self._messages += self.decoder.feed(data)
        return data

    def _ask(self, command: bytes, answer: Callable[[], _Answer | None]) -> _Answer | None:
        self._heard, deadline = b"", time.monotonic() + self._timeout_s
        self._transport.write(command)
        while (left_s := deadline - time.monotonic()) > 0 and (data := self._read(left_s)):
            self._heard = self._heard[-_TEXT_KEPT:] + data
            if (found := answer()) is not None:
                return found
        return None

    @abstractmethod
    def _set_up(self, setup: Setup) -> str | None:
        """What went wrong with it."""
