"""Finding a receiver's frames among noise, NMEA and frames of other kinds."""

import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from timesteer.gnss.messages import Message

HEADER_BYTES = 8


class Decoder(ABC):
    """Bytes in, in pieces of any size; messages out.

    Only frames that are needed are looked for, each with a limit to its length. After a bad one the
    search goes on from its second byte. So damage costs only the frame that it is in, and no more
    than one frame is ever kept.
    """

    start: ClassVar[re.Pattern[bytes]]

    def __init__(self) -> None:
        self.waiting = b""
        self.frames = self.damaged = 0

    def feed(self, data: bytes, *, last: bool = False) -> list[Message]:
        data, at, messages = self.waiting + data, 0, list[Message]()
        while (found := self.start.search(data, at)) and found.start() + HEADER_BYTES <= len(data):
            at = found.start()
            length = self._length(data[at : at + HEADER_BYTES])
            if length and at + length > len(data) and not last:
                self.waiting = data[at:]
                return messages
            frame = data[at : at + length]
            if length and len(frame) == length and self._is_sound(frame):
                self.frames, at = self.frames + 1, at + length
                try:
                    messages += list(self._messages(frame))
                except (struct.error, ValueError, OverflowError):
                    self.damaged += 1
            else:
                self.damaged, at = self.damaged + 1, at + 1
        self.waiting = data[max(at, len(data) - HEADER_BYTES + 1) :]
        return messages

    @abstractmethod
    def _length(self, header: bytes) -> int:
        """Of the whole frame; zero if this header cannot be right."""

    @abstractmethod
    def _is_sound(self, frame: bytes) -> bool: ...

    @abstractmethod
    def _messages(self, frame: bytes) -> Iterator[Message]: ...
