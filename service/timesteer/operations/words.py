"""An operator's own words, as the audit trail keeps them."""

from timesteer.errors import InputError
from timesteer.printable import visible

_LONGEST_TEXT = 2000


def plain_text(text: str, what: str) -> str:
    """An operator's words on one line, with characters that would not print made visible."""
    words = " ".join(text.split())
    if not words or len(words) > _LONGEST_TEXT:
        raise InputError(f"The {what} must have from 1 to {_LONGEST_TEXT} characters.")
    return visible(words)
