"""Secrets, which the configuration only points to. So they reach neither log nor audit trail."""

import os
from pathlib import Path

from timesteer.errors import InputError
from timesteer.formats.text import read_lines


def read_secret(pointer: str) -> str:
    """`env:NAME`, or `file:PATH` for a file's first line that is not empty."""
    kind, _, place = pointer.partition(":")
    lines = read_lines(Path(place)) if kind == "file" else [os.environ.get(place, "")]
    if secret := next(filter(None, map(str.strip, lines)), None):
        return secret
    raise InputError(f"{pointer} holds no secret.")
