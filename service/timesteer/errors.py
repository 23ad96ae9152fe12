"""The error that is the user's to mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Bad input. The message names the place and the cause; commands exit with status 2."""


class NotFoundError(InputError):
    """What was asked for does not exist."""


def suggestion(word: str, known: Iterable[str]) -> str:
    choices = list(known)
    if close := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean {close[0]}?"
    return f"Known here: {', '.join(choices)}." if choices else "None is defined."
