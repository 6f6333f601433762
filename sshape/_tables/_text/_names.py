"""What the name of a column says about it."""

import re
from collections.abc import Iterable
from functools import lru_cache

from sshape._data._units import DEGREE, unit_in

_WELL = re.compile(r"([A-Z]|A[A-F])[ _-]?0*([1-9]|[1-3]\d|4[0-8])", re.IGNORECASE)
_REPLICATE = re.compile(r"(?i)[\s._#(-]*(?:rep(?:licate)?|(?<![a-z])r)?[\s._#-]*\d\d?\)?$")
_NUMBERED = r"\W*(?:n[or]|id|number|name)?\W*$"
_ROLES = {
    "derived": r".*(?:\b(?:sd|sem|cv|stdev|std\W*(?:err|dev)\w*|standard (?:err|dev)\w*|residuals?|"
    r"fitted|predicted|recovery|derivative)\b(?! ?\d|[-+])|back\W?calc|\b(?:se|std|err|error)\W*$)",
    "temperature": rf"temp(?:erat\w*)?\b|t ?{DEGREE}|celsius|.*{DEGREE} ?[cf]\b",
    "time": r"(?:\w+ )?(?:time(?:stamp| ?points?)?|elapsed|zeit|temps|tiempo)\b|t ?[\[(]|t$",
    "cycle": rf"(?:kinetic )?(?:cycles?|iteration|cyc|zyklus|read(?:ing)?|measurement){_NUMBERED}",
    "dose": r".*\b(?:conc|concentration|dose|dilution)\b|x$|[mnuµμp]m$",
    "well": rf"(?:wells?\W*(?:positions?)?|(?:sample ?)?pos|position){_NUMBERED}",
    "replicate": rf"(?:(?:bio|tech)\w* )?(?:rep|repl|replicate|repeat|trial|run){_NUMBERED}",
    "label": r"(?:plate|sample|id|index|no|nr|row|col|column|strain|group|curve|assay|batch)"
    + _NUMBERED,
    "programme": rf"(?:prog|program(?:me)?|seg|segment|stage){_NUMBERED}",
    "total": r"(?:(?:n|no|num|number)\W*)?(?:n|total|trials|exposed|tested|subjects|animals)$|"
    r"total\W*(?:n|no|number|animals|exposed|tested)\W*$",
    "summary": r".*\b(?:avg|average|mean)\W*$|(?:avg|average|mean)(?: ?(?:value|result|od))$",
    "response": r"(?:od|abs|a) ?\d{3}\b|.*\b(?:od|absorbance|fluorescence|rfu|signal|response|"
    r"viability|inhibition)\b|y$",
}
_PATTERNS = {role: re.compile(pattern, re.IGNORECASE) for role, pattern in _ROLES.items()}


@lru_cache(maxsize=2**17)  # a name is asked about at each step, and a file may have this many
def role(name: str) -> str | None:
    """One of the keys of `_ROLES`, if the name says."""
    words = name.replace("_", " ")
    found = next((role for role, pattern in _PATTERNS.items() if pattern.match(words)), None)
    unit = unit_in(name)
    is_unit = unit and unit.kind == "time" and len(words.split()) == 1
    return found or ("time" if is_unit else None)


def is_plate(name: str) -> bool:
    """Whether a column says which plate a reading is from."""
    return bool(re.match(rf"(?i)(?:plate|barcode){_NUMBERED}", name.replace("_", " ")))


def stem(name: str) -> str:
    """A name without the number of its replicate."""
    return _REPLICATE.sub("", name)


def place(name: str) -> tuple[int, int] | None:
    """The row and column of a well, from 0."""
    if not (match := _WELL.fullmatch(name)):
        return None
    return ord(match[1][-1].upper()) - ord("A") + 26 * (len(match[1]) - 1), int(match[2]) - 1


def row_letter(row: int) -> str:
    return "A" * (row // 26) + chr(ord("A") + row % 26)


def well(name: str) -> str:
    """One spelling of a well's name, so that A01 is A1. Any other name stays as it is."""
    at = place(name)
    return name if at is None else f"{row_letter(at[0])}{at[1] + 1}"


def are_wells(names: Iterable[str]) -> bool:
    """Whether most of some names are wells. Names such as S1, S2 or y1, y2 alone are not."""
    every = [name for name in names if name]
    rows = [at[0] for name in every if (at := place(name))]
    return len(rows) > max(1, len(every) / 2 - 1) and min(rows) < 16
