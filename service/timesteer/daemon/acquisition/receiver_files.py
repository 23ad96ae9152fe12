"""The files of a raw receiver: each day's CGGTTS, and the orbits that outlast a restart."""

import json
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

from pydantic import TypeAdapter

from timesteer.formats.text import write_whole
from timesteer.gnss.messages import Ionosphere, LeapSeconds, Message
from timesteer.gnss.orbits import Ephemeris
from timesteer.store import files

_MOST_WAITING = 30  # files; their tracks are in the database too
_NAVIGATION = TypeAdapter(list[Ephemeris | Ionosphere | LeapSeconds])


class DayFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._waiting: dict[tuple[str, str], list[str]] = {}

    def add(self, name: str, header: str, rows: Sequence[str]) -> None:
        self._waiting.setdefault((name, header), []).extend(rows)
        for key in list(self._waiting)[:-_MOST_WAITING]:
            del self._waiting[key]

    def write(self) -> None:
        """After an OSError the rows wait for the next time."""
        for (name, header), rows in list(self._waiting.items()):
            files.make_folder(self._folder)
            path = self._folder / name
            old = path.read_text("ascii", "replace") if path.exists() else header
            if _settings(old) != _settings(header):  # its rows were made with other delays
                names = (path.with_name(f"{name}.old{n}") for n in count(1))
                path.rename(next(each for each in names if not each.exists()))
                old = header
            lines = old.splitlines()
            lines += [row for row in rows if row not in lines]
            write_whole(path, "".join(f"{line}\n" for line in lines).encode("ascii", "replace"))
            del self._waiting[name, header]


def _settings(text: str) -> list[str]:
    lines = text.splitlines()
    return [line for line in lines if line.startswith(("X =", "Y =", "Z =")) or " DLY =" in line]


def save_navigation(path: Path, messages: Iterable[Message]) -> None:
    files.make_folder(path.parent)
    write_whole(path, json.dumps(list(messages)).encode())


def load_navigation(path: Path) -> Sequence[Message]:
    """Nothing from a file that is missing or damaged: the satellites send it all again."""
    try:
        return _NAVIGATION.validate_json(path.read_bytes())
    except (OSError, ValueError):
        return []
