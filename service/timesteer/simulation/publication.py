"""The issues of Circular T that the virtual laboratory receives."""

from collections.abc import Mapping

from timesteer.formats.circular_t import issue_number
from timesteer.instants import date_of


def circular_t_text(issued_mjd: int, lab: str, offsets_ns: Mapping[int, float]) -> str:
    """Section 1 in the real columns, for one laboratory."""
    lines = [
        f"CIRCULAR T {issue_number(issued_mjd)}",
        f"{date_of(issued_mjd)}, 00h UTC (SIMULATED, not from the BIPM)",
        "",
        "1 - Simulated values of UTC - UTC(k), in ns.",
        "",
        f"{'MJD':>10}{'':14}" + "".join(f"{mjd:9}" for mjd in offsets_ns) + "     uA    uB    u",
        "",
        f"{lab:4} {'(Nowhere)':20}"
        + "".join(f"{offset:9.1f}" for offset in offsets_ns.values())
        + "    0.3   2.0   2.0",
    ]
    return "\r\n".join(lines) + "\r\n"
