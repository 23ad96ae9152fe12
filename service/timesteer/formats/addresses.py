"""An HTTP address with placeholders for the date, as publishers name their files."""

import re
from urllib.parse import urlsplit

from timesteer.formats.circular_t import issue_number
from timesteer.instants import date_of

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


def _values(mjd: int, span: tuple[int, int], lab: str) -> dict[str, str]:
    day = date_of(mjd)
    year, week, _ = day.isocalendar()
    return {
        "mjd": str(mjd),
        "mjd_dotted": f"{mjd // 1000}.{mjd % 1000:03}",
        "yyyy": f"{day:%Y}",
        "yy": f"{day:%y}",
        "ddd": f"{day:%j}",
        "yyww": f"{year % 100:02}{week:02}",
        "issue": str(issue_number(mjd)),
        "mjd1": str(span[0]),
        "mjd2": str(span[1]),
        "lab": lab.lower(),
        "LAB": lab.upper(),
    }


def url_for(template: str, mjd: int, span: tuple[int, int], lab: str) -> str:
    values = _values(mjd, span, lab)
    return _PLACEHOLDER.sub(lambda match: values[match[1]], template)


def checked_url(template: str) -> str:
    known = _values(60_000, (0, 0), "")
    if unknown := set(_PLACEHOLDER.findall(template)) - known.keys():
        raise ValueError(f"{{{min(unknown)}}} is not one of {', '.join(known)}")
    parts = urlsplit(template)
    if parts.scheme not in ("http", "https") or not parts.hostname or not template.isprintable():
        raise ValueError("must begin with http:// or https://, and name a host")
    if "@" in parts.netloc:
        raise ValueError("must hold no password, since the audit trail records it")
    return template
