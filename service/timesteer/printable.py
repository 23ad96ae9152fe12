"""Text that is safe to show."""


def visible(text: str) -> str:
    """With control characters, which could drive a terminal, spelt out. Line ends are kept."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def storable(text: str) -> str:
    """A file's name need not be valid Unicode."""
    return text.encode(errors="backslashreplace").decode()
