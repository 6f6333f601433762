"""The units that people write after numbers and in the names of columns."""

import re
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    symbol: str
    kind: str  # units of one kind convert to each other
    size: float  # for times, in seconds


_TIMES = {
    Unit("ms", "time", 1e-3): "msec milliseconds",
    Unit("s", "time", 1): "sec secs second seconds sek",
    Unit("min", "time", 60): "mins minute minutes minuten",
    Unit("h", "time", 3600): "hr hrs hour hours std stunden",
    Unit("d", "time", 86400): "day days",
}
_PREFIXES = {"": 1, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_BASES = ("M", "mol/L", "g", "L", "l", "g/mL", "g/ml", "g/L", "g/l", "g/kg", "V")
# A degree sign that was read in the wrong code page turns into one of these.
DEGREE = "[°º˚∞¡\ufffd]"

#: By spelling. Words are in lower case.
UNITS = {
    **{word: unit for unit, words in _TIMES.items() for word in (unit.symbol, *words.split())},
    **{p + base: Unit(p + base, base, size) for base in _BASES for p, size in _PREFIXES.items()},
    **{symbol: Unit(symbol, symbol, 1) for symbol in ("°C", "°F", "nm", "mm", "cm")},
}
_BRACKETS = re.compile(r"\s*[\[(]\s*([^\[\]()]+?)\s*[\])]\s*$")


def find_unit(spelling: str) -> Unit | None:
    spelling = re.sub(rf"^(?:{DEGREE} ?|deg ?)(?=[CF]$)", "°", spelling).replace("℃", "°C")
    word = UNITS.get(spelling.lower()) if len(spelling) > 2 else None
    return UNITS.get(spelling) or (word if word and word.kind == "time" else None)


@lru_cache(maxsize=1024)  # the curves of a table share their labels
def unit_in(label: str) -> Unit | None:
    """The unit that a column's name gives: "Time [s]", "time_h", "hours" or "Dose (µM)"."""
    if match := _BRACKETS.search(label):
        return find_unit(match[1])
    *others, last = re.split(r"[\s_,.]+|(?<=\w\w)/(?![mLlk]\w?$)", label.strip(" .") or " ")
    # Alone or after any word, a single letter is as likely to be a name.
    timed = any(word.lower() in ("t", "time", "elapsed", "zeit") for word in others)
    return find_unit(last) if len(last) > 1 or timed else None


def with_unit(name: str, symbol: str) -> str:
    said = unit_in(name)
    return name if not symbol or (said and said.symbol == symbol) else f"{name} [{symbol}]"


def without_unit(label: str) -> str:
    return _BRACKETS.sub("", label)
