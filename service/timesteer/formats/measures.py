"""Units as people spell them, and how to turn one into another."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from timesteer.formats.conventions import EXPONENTS
from timesteer.units import NS_PER_DAY

Kind: TypeAlias = Literal["time", "rate", "hertz", "temperature", "percent", "density", "other"]


class Measure(NamedTuple):
    """A number in it, times ten to the power, times the factor, plus the shift, is in its kind's
    base: ns, ns/day, or °C."""

    name: str
    kind: Kind
    power: int = 0
    factor: float = 1.0
    shift: float = 0.0


TIMES: dict[str, Measure] = {name: Measure(name, "time", p) for name, p in EXPONENTS.items()}
NS, SECOND = TIMES["ns"], TIMES["s"]
NS_PER_DAY_UNIT, FRACTION = Measure("ns/day", "rate"), Measure("s/s", "rate", 0, NS_PER_DAY)
CELSIUS, PERCENT = Measure("°C", "temperature"), Measure("%", "percent")
DENSITY = Measure("g/m³", "density")

_TIME_SPELLINGS = {
    SECOND: "s|secs?|seconde?s?|sek(unden)?|segundos",
    TIMES["ms"]: "ms|msecs?|millis|millise[ckg]\\w*|\u043c\u0441",
    TIMES["us"]: "(u|\u00e2?\u03bc)(s|secs?)|micros|mi[ck]rose[ckg]\\w*|\u043c\u043a\u0441",
    NS: "ns|nsecs?|nanos|nanose[ckg]\\w*|\u043d\u0441",
    TIMES["ps"]: "ps|psecs?|picos|pi[ck]ose[ckg]\\w*|\u043f\u0441",
    Measure("fs", "time", -6): "fs|femtoseconds?",
}
_SPELLINGS = _TIME_SPELLINGS | {
    FRACTION: "hz/hz",
    FRACTION._replace(name="ppm", power=-6): "ppm",
    FRACTION._replace(name="ppb", power=-9): "ppb",
    FRACTION._replace(name="ppt", power=-12): "ppt",
    Measure("Hz", "hertz"): "[kmgu\u03bc]?hz",
    CELSIUS: r"(°|º|\*|\ufffd|deg(rees?)?\.?)?c|celsius|℃",
    Measure("°F", "temperature", 0, 5 / 9, -160 / 9): r"(°|º|\*|deg(rees?)?\.?)?f|fahrenheit|℉",
    Measure("K", "temperature", 0, 1.0, -273.15): "°?k|kelvin",
    PERCENT: r"%(r\.?[hf]\.?|hr)?|rh%|percent|pct",
    DENSITY: r"g/?m\^?-?3",
}
_OTHERS = re.compile(
    r"[mk]?v|volts?|[m\u03bc]a|[hk]?pa|mbar|inhg|mmhg|db(m|hz|-hz)?|deg(rees)?|°|rad|cycles|k?m|"
    r"min(utes)?|h|hours|d|days"
)
_PER = dict.fromkeys(("d", "day", "tag", "jour", "dia"), NS_PER_DAY_UNIT)
_PER["s"] = FRACTION._replace(power=-9)
_PER |= dict.fromkeys(("h", "hour"), NS_PER_DAY_UNIT._replace(factor=24.0))
_SUPERSCRIPTS = str.maketrans(
    "\u207b\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079", "-0123456789"
)
_SCALED = re.compile(
    r"[x\u00d7*]?(?:(?:1(?:\.0)?e|10\^?|e)(-\d\d?)|(0[.,]0*1|10{0,3}))[x\u00d7*]?(\D*)"
)

_MENTION = re.compile(
    r"""(?: ^ | [_/,;] | [\s:][(\[] | \bin\s | offset(?!s\b)\s*[(\[]?
          | (?:units?|label|values?|data) \s*[:=,\t] ) \s*
    (?= (?P<unit> (?:(?<=[:=][ ])[\d.e^-]+[ ]?)? [^\W\d_]+ ) (?! [\w/-] | [)\]]?\s*[:=]\s*\d ) )""",
    re.VERBOSE,
)
_OF_OTHER_THINGS = re.compile(
    r"delay|gate|(?<!time )interval|resolution|tau|sampl\w* (t|p|r)|period|width|spacing|thresh|"
    r"uncert|sigma|accura|\btimes\b|stamps are|timeout|duration"
)


@lru_cache(maxsize=1024)
def measure_named(text: str) -> Measure | None:
    """Of `ns`, `nsec`, `ns_per_day`, `0.1 ns` or `1e-15`, in any letter case."""
    word = re.sub(r"[\s_]+per[\s_]+|(?<=s)per(?=d)", "/", text.strip(" ()[]").casefold())
    word = re.sub(r"[\s_]+", "", word).translate(_SUPERSCRIPTS)
    word = re.sub(r"(?<=s)(d|day)\^?-1$", "/d", word)
    for measure, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, word):
            return measure
    if _OTHERS.fullmatch(word):
        return Measure(word, "other")
    above, _, below = word.partition("/")
    if below.isalpha() and (time := measure_named(above)) and time.kind == "time":
        if (per := _PER.get(below)) is None:
            return Measure(word, "other")
        name = f"{time.name}/{'day' if below == 'd' else below}"
        return per._replace(name=name, power=per.power + time.power)
    if (scaled := _SCALED.fullmatch(word)) and (scaled[1] or scaled[3]):
        base = measure_named(scaled[3]) if scaled[3] else FRACTION
        if base and base.kind in ("time", "rate"):
            power = int(scaled[1] or f"{float(scaled[2].replace(',', '.')):e}".partition("e")[2])
            return base._replace(name=f"1e{power} {base.name}", power=base.power + power)
    return None


def times_mentioned(text: str) -> set[Measure]:
    """Of a table's values, in a sentence: `(ns)`, `x/ns`, `, ns`, `in ns` or `unit: 0.1 ns`.

    A unit does not count if its clause is about something else, as in `Cable delay in ns: 35`.
    """
    plain, found = re.sub(r"\bUS\b(?= \w)|(?<=[Mm]ade in )US\b", "", text.strip()).casefold(), set()
    for match in _MENTION.finditer(plain):
        clause = re.split(r"[,;.] |[;|]", plain[: match.start()])[-1]
        measure = measure_named(match["unit"])
        if measure and measure.kind == "time" and not _OF_OTHER_THINGS.search(clause):
            found.add(measure)
    return found
