"""What a column's title says: its name, its unit, and what kind of thing it holds."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from timesteer.formats.measures import Measure, measure_named

Role: TypeAlias = Literal[
    "mjd", "date", "time", "seconds", "calendar", "zone", "unit", "channel", "note",
    "uncertainty", "error", "count", "side", "temperature", "humidity",
    "frequency", "step", "offset",
]  # fmt: skip
OF_STAMPS: tuple[Role, ...] = ("mjd", "date", "time", "seconds", "calendar", "zone")
BESIDE_VALUES: tuple[Role, ...] = ("uncertainty", "error", "count", "side", "note", "channel")

# Of the words of a name, in lower case with one blank between them. The first that is found holds.
_ROLES: dict[Role, str] = {
    "uncertainty": r"\b(sigma|\u03c3|\u03a3|std?|sd|stde?v|stderr|sem|dev|deviation|unc\w*|rms|jitter|"
    r"scatter|spread|noise|var|variance|accuracy|precision|dispersion|dsg|±)\b|^u( ?[abc])?$|^u \w+$",
    "zone": r"\b(tz|timezone|zone|zeitzone)\b",
    "seconds": r"\b(sod|secod|(secs?|seconds?) (of|in|since|from) (the )?(day|midnight)|daysec\w*)\b",
    "frequency": r"freq|fr[ée]q|frecuen|fraction|\b(rate|ffo|df|drift|steer\w*)\b|^y$|^f$",
    "step": r"\b(steps?|jumps?|sprung|saut|salto)\b",
    "side": r"\b(dew\w*|taupunkt|wet|heat index|press\w*|baro\w*|batt\w*|volt\w*|elev\w*|elv|"
    r"az(imuth|th)?|snr|cn0|flags?|status|lock(ed)?|quality|valid|ok|weight|delay|duration|"
    r"length|trkl|gate|tau|min(imum)? \w+|\w+ min|max(imum)?|coverage|stratum)\b",
    "count": r"^(n|#|no|nr|num|i|k|id|n ?(sat|sv|obs|pts|points|tracks|samples?)s?|svs?)$|"
    r"\b(count|counts|index|idx|number|seq\w*|samples?|row|line|record|sats|satellites|tracks|"
    r"points|unnamed)\b|^(n|no|num) ",
    "temperature": r"(?<!at)temp(?!o\b|s\b)|l[aä]mp[oö]|teplota|температ|温度",
    "humidity": r"hum|feucht|umid|vocht|fu[kg]t|kosteus|wilgot|vlhk|влаж|湿度|\b(rh|rf|ah)\b",
    "mjd": r"mjd|julian|\bjd\b",
    "offset": r"\b(time|phase|clock) ?(err\w*|diff\w*|interval|dev\w*)\b|^(utcr?|tai|gps|ref\w*)\b.* - |"
    r" minus ",
    "error": r"\b(err|errors?)\b",
    "calendar": r"^(year|yr|yyyy|month|mon|mo|mm|dd|hours?|hr|hh|minutes?|min|ss|doy|day of year)$",
    "date": r"\b(date\w*|datum|fecha|day|dia|jour|tag|дата)\b|日期|日付|^data( |$)|^yyyy",
    "time": r"\b(time|timestamp|time ?tag|stamp|epoch|unix\w*|posix|sttime|hhmm(ss)?|hh mm|zeit\w*|"
    r"uhrzeit|heure|hora|ora|tempo|temps|tijd|tid|elapsed|время)\b|^(t|ts|utc|gmt|ut)\b[ \d+-]*$|時刻|时间",
    "unit": r"^(units?|einheit)$",
    "channel": r"^(ch|chan|channel|input|port|clock|clock (name|id)|name|device|sensor|prn|sat)$",
    "note": r"^(notes?|comments?|remarks?|description)$",
}
_OFFSET = re.compile(
    r"offset|\b(phase|tie|ti|diff\w*|delta|dt|residual|correction|bias|refsys|refgps|interval|"
    r"reading|value|mean|average|avg|median|x)\b"
)
_BRACKETS = re.compile(r"(?<!utc)(?<!\bta)[(\[{]([^()\[\]{}]*)[)\]}]", re.IGNORECASE)
_ATTACHED = re.compile(
    r"(?i:(?:offset|phase|delay|tie|step|time|value|diff|error|sigma|\d)(?=[nup\u00b5\u03bcm]s(ec)?$)|"
    r"temp(erature)?(?=[cfk]$))|[a-z](?=[A-Z][a-z]+$|[%°])"
)


class Title(NamedTuple):
    text: str = ""
    name: str = ""  # without the unit
    measure: Measure | None = None
    role: Role | None = None

    @property
    def words(self) -> str:
        return _words(self.name)

    def is_named(self, name: str) -> bool:
        """In any letter case, with or without its unit."""
        return _words(name) in {_words(self.text), self.words} - {""}


@lru_cache(maxsize=1024)
def title_of(text: str) -> Title:
    text = " ".join(text.split())
    name, measure = _without_unit(text)
    words = _words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))
    role = next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), None)
    kind = measure and measure.kind
    if (role == "uncertainty" and re.search(r"\b(time|phase) dev", words)) or (
        _OFFSET.search(words) and role in (None, "date", "time")
    ):
        role = "offset"
    elif role is None and " - " in words:
        role = "offset"  # of one scale from another
    elif kind == "time" and role == "frequency" and not re.search("freq|rate", words):
        role = None  # y_ns
    if kind in ("rate", "hertz") and role in (None, "offset", "time", "date", "calendar"):
        role = "frequency"
    elif kind == "temperature" and role in (None, "time", "offset"):
        role = "temperature"
    elif role == "time" and measure and kind == "time" and measure.power < 6:
        role = role if re.search("stamp|unix|epoch|elapsed|^time$", words) else None
    return Title(text, name, measure, role)


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[\w)])\s*-\s*(?=[^\W\d])", " - ", text.casefold())
    return " ".join(re.findall(r"[^\W_]+|(?<= )-(?= )|[#±]", spaced))


def _without_unit(text: str) -> tuple[str, Measure | None]:
    for bracket in _BRACKETS.finditer(text):
        if measure := measure_named(re.sub(r"(?i)^(in|units?:?) ", "", bracket[1])):
            return (text[: bracket.start()] + text[bracket.end() :]).strip(" _,"), measure
    if (alone := measure_named(text)) and (len(text) > 1 or text in "s%"):
        return ("", alone) if alone.kind != "other" else (text, None)
    for rest in (text, _BRACKETS.sub("", text).strip()):
        breaks = [each.span() for each in re.finditer(r"(?i)(?:[ _]in)?[\s_/,.:-]+", rest)]
        for end, start in breaks + [(m.end(), m.end()) for m in _ATTACHED.finditer(rest)]:
            name, unit = rest[:end], rest[start:]
            letter = len(unit) == 1 and unit not in "sS%"  # as in "clock C" or "offset_v"
            numbered = re.match(r"\d+(?![\d^eE.,])", unit)  # cs_10_ns is in ns, and x/10ns is not
            if (
                (measure := measure_named(unit))
                and name
                and not (numbered and "/" not in rest[end:start])
            ):
                warm = measure.kind == "temperature" and re.search(r"(?i)temp|^t$|dew", name)
                if warm or not (letter or measure.name in ("min", "days", "hours")):
                    return name, measure
    for word in re.finditer(r"(?i)(?<![^\W_])[nup\u00b5\u03bc]s(?![^\W_]|/|_per)", rest):
        return (rest[: word.start()] + rest[word.end() :]).strip(" _-"), measure_named(word[0])
    return text, None
