"""The names of the BIPM's series, so that one is never taken for another.

UTC - GPS time, which CGGTTS needs, is not UTC minus the prediction of UTC that GPS broadcasts.
"""

import re

SYSTEMS = {"G": "GPS", "R": "GLO", "E": "GAL", "C": "BDS"}
_SPELLINGS = {"GPS": "GPS", "GLO": "GLO", "GAL": "GAL", "BDS": "BDS|BEIDOU"}
OF_A_LAB = re.compile(r"\bUTC(R?)\s*[-\u2212]\s*UTC\s*\(([A-Z0-9]{2,4})\)(?!_)", re.IGNORECASE)


def of_lab(lab: str, *, rapid: bool = False) -> str:
    return f"UTC{'r' * rapid}-UTC({lab.upper()})"


def of_system(system: str, *, prediction: bool = False) -> str:
    return f"UTC-bUTC({system})" if prediction else f"UTC-{system}"


def normalised(text: str) -> str:
    """As these functions would spell it; unchanged if it is none of theirs."""
    upper = text.upper()
    right = upper.partition("-")[2]
    for system, spelling in _SPELLINGS.items():
        if re.search(spelling, right):
            return of_system(system, prediction="UTC" in right)
    match = OF_A_LAB.search(upper)
    return of_lab(match[2], rapid=bool(match[1])) if match else text
