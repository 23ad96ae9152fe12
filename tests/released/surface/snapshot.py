"""The public surface as lines of `SUBJECT` or `SUBJECT: FACT`, and which no longer hold."""

from pathlib import Path

FILE = Path(__file__).with_name("snapshot.txt")
_REQUIRED, _OPTIONAL = ": requires ", ": accepts "


def released():
    return set(FILE.read_text(encoding="utf-8").splitlines())


def takes(subject, name, *, required):
    return f"{subject}{_REQUIRED if required else _OPTIONAL}{name}"


def breaks(old, new):
    """What would stop a program that was written against `old`."""
    relaxed = {line.replace(_OPTIONAL, _REQUIRED) for line in new}
    gone = [f"gone: {line}" for line in old - new - relaxed]
    demanded = [
        f"new demand: {line}"
        for line in new - old
        if _REQUIRED in line and line.partition(_REQUIRED)[0] in old
    ]
    return sorted(gone + demanded)
