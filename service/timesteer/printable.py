"""Text that is safe to show, and not too long."""

from collections.abc import Sequence


def visible(text: str) -> str:
    """With control characters, which could drive a terminal, spelt out. Line ends are kept."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def storable(text: str) -> str:
    """A file's name need not be valid Unicode."""
    return text.encode(errors="backslashreplace").decode()


def first_of(problems: Sequence[str]) -> str:
    return problems[0] + f" (and {len(problems) - 1} more)" * (len(problems) > 1)


def at_most(most: int, warnings: Sequence[str]) -> list[str]:
    rest = len(warnings) - most
    return [*warnings[:most], *[f"{rest} more warnings are not shown."] * (rest > 0)]
