"""The unit of a series file's offsets, from its heading."""

import re
from collections.abc import Sequence

from timesteer.errors import InputError
from timesteer.formats.conventions import Unit

_SPELLINGS: dict[Unit, str] = {
    "s": "s|sec|seconds?",
    "ms": "ms|milliseconds?",
    "us": "[u\u00b5\u03bc]s|microseconds?",
    "ns": "ns|nsec|nanoseconds?",
    "ps": "ps|picoseconds?",
}
# A TEMPO2 clock file names its two scales in line 1, and is always in seconds.
_TEMPO2 = re.compile(r"#\s*((UTC|TAI|TT|GPS)\S*)\s+((UTC|TAI|TT|GPS)\S*)(\s+\d+)?\s*")


def _units_named(text: str) -> set[Unit]:
    """Units written as `offset_ns`, `x/ns`, `(ns)`, `[ns]`, `, ns`, `in ns` or `unit: ns`."""
    return {
        unit
        for unit, spelling in _SPELLINGS.items()
        if re.search(
            rf"(^|[_/,;]|\s[(\[]|(?<!\w)in\s|units?\s*[:=])\s*({spelling})(?![\w/-])"
            rf"|offset\s*[(\[]?({spelling})(?![\w/-])",
            text.strip(),
            re.IGNORECASE,
        )
    }


def without_unit(title: str) -> str:
    return re.sub(rf"(?i)\s*[ _/(\[]\s*({'|'.join(_SPELLINGS.values())})\s*[)\]]?$", "", title)


def choose_unit(
    heading: Sequence[str],
    title: str,
    given: Unit | None,
    name: str,
    warnings: list[str],
    usual: Unit | None = None,
) -> Unit:
    """`title` is that of the offsets' column. `usual` is the custom for this kind of file."""
    stated = _units_named(re.sub(r"^([A-Za-z]\S*) +(\w+)$", r"\1_\2", title))  # as in Phase ns
    if not stated and heading and _TEMPO2.fullmatch(heading[0]):
        stated = {"s"}
    # Units elsewhere in the heading may be those of other things, so they must not be guessed at.
    mentioned = stated or {unit for line in heading for unit in _units_named(line)}
    if len(stated) == 1:
        (unit,) = stated
        if given not in (None, unit):
            warnings.append(f"{name}: the file says that it is in {unit}, so {given} is not used.")
        return unit
    if given and len(mentioned) == 1 and given not in mentioned:
        raise InputError(
            f"{name}: the heading speaks of {mentioned.pop()}, but the unit given is {given}. "
            f"Leave --unit out, or title the column offset_{given}."
        )
    if given:
        return given
    if len(mentioned) == 1:
        return mentioned.pop()
    if usual and not mentioned:
        return usual
    raise InputError(
        f"{name}: the file does not say in which unit its offsets are. "
        "Give --unit s, us or ns, or title the column offset_ns."
    )
