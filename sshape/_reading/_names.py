"""What a name says about its column or its well, and which name the user means."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TypeVar

from sshape._data._units import DEGREE, unit_in
from sshape._errors import InputError
from sshape._reading._cells import as_number, fold, is_missing, is_number

_WELL = re.compile(r"([A-Z]|A[A-F])[ _-]?0*([1-9]|[1-3]\d|4[0-8])", re.IGNORECASE)
_REPLICATE = re.compile(r"(?i)[\s._#(-]*(?:rep(?:licate)?|(?<![a-z])r)?[\s._#-]*\d\d?\)?$")
_NUMBERED = r"\W*(?:n[or]|id|number|name)?\W*$"
_LONGEST = 200  # letters of a name that are looked at
_ROLES = {
    "derived": r".*(?:\b(?:sd|sem|cv|ci|stabw|st(?:d|andard)?\W*(?:err|dev)\w*|[eil][cd] ?50|"
    r"residuals?|fitted|predicted|recovery|derivative|p\W?val\w*)\b(?! ?\d|[-+])|back\W?calc|"
    r"\b(?:calc|obs|interp)\w*\W*(?:conc|exp)|\[concentration]|\bd\S+/dt\b|"
    r"\b(?:se|std|err|error|lower|upper|lwr|upr)\W*$)",
    "temperature": rf"(?:(?:sample|block|set|actual|probe) )?temp(?:erat\w*)?\b|t ?{DEGREE}|"
    rf"t ?[(\[/] ?[ck]\b|celsius|.*{DEGREE} ?[cf]\b",
    "time": r"(?:\w+ )?(?:time(?:stamp| ?points?)?|elapsed|zeit|temps|tiempo)\b|t ?[\[(]|"
    r"(?:t|weeks?|years?|generations?)$",
    "cycle": rf"(?:kinetic )?(?:cycles?|iteration|cyc|zyklus|read(?:ing)?|measurement){_NUMBERED}",
    "dose": r".*\b(?:conc|[ck]on[cz]entrations?|dos(?:es?|is)|dilution)\b|x$|(?:[mnuµμp]|pp)m$",
    "well": rf"(?:wells?\W*(?:positions?)?|(?:sample ?)?pos|position){_NUMBERED}",
    "replicate": rf"(?:(?:bio|tech)\w* )?(?:rep|repl|replicate|repeat|trial|run|block){_NUMBERED}",
    "label": r"(?:plate|sample|index|idx|no|nr|obs|#|<>|(?:\w+ )?(?:row|col|column|[cs]?id)|strain|"
    rf"group|curve|assay|batch|plot|point|tube|capillary|standard|subject|patient|animal|mouse)"
    rf"{_NUMBERED}",
    "programme": rf"(?:prog|program(?:me)?|seg|segment|stage){_NUMBERED}",
    "total": r"(?:(?:n|no|num|number)\W*)?(?:n|total|trials|exposed|tested|subjects|animals)$|"
    r"organisms$|total\W*(?:n|no|number|animals|exposed|tested)\b(?:\W*$|\W+of )",
    "omitted": r"(?:is )?(?:omit(?:ted)?|excluded?|outlier|masked)\W*$",
    "summary": r".*\b(?:avg|average|mean|mittelwert)\W*$|"
    r"(?:avg|average|mean)(?: ?(?:value|result|od))$",
    "response": r"(?:od|abs|a) ?\d{3}\b|.*\b(?:od|absorbance|fluorescence|rfu|signal|response|"
    r"viability|inhibition)\b|y$",
}
PROGRESS = ("time", "cycle", "temperature")  # which say how far a run has come
AXES = (*PROGRESS, "dose")
DOSES = ("dose", "amount")
IDENTIFIERS = ("label", "replicate", "well", "programme")
_PATTERNS = {role: re.compile(pattern, re.IGNORECASE) for role, pattern in _ROLES.items()}
Label = TypeVar("Label")
_ROUNDING = 1e-14  # as between 0.3 and 0.1 + 0.2


@lru_cache(maxsize=2**17)  # a name is asked about at each step, and a file may have this many
def role(name: str) -> str | None:
    """A key of `_ROLES`; or by its unit alone an "amount", which may be a dose or a response."""
    words = name[:_LONGEST].replace("_", " ")
    found = next((role for role, pattern in _PATTERNS.items() if pattern.match(words)), None)
    if found or not (unit := unit_in(name)):
        return found
    if unit.kind == "time":
        return "time" if len(words.split()) == 1 else None
    is_amount = unit.kind == "M" or "/" in unit.kind
    return "amount" if is_amount and not re.search(r"\d ?[^\s(\[]+$", words) else None  # not "5 mM"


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


def wells_in(names: Sequence[str], columns: Sequence[Sequence[str]]) -> tuple[list[int], list[str]]:
    """The columns that say which well each row is, if any do, and those wells."""
    named = [i for i, name in enumerate(names) if role(name) == "well"]
    for i in [*named, *range(len(names))]:
        cells = (cell for cell in columns[i] if not is_missing(cell))
        if not place(names[i]) and place(next(cells, "")) and all(map(place, cells)):
            return [i], list(map(well, columns[i]))
    ends = [name.lower().removeprefix("well").strip(" _").removesuffix("umn") for name in names]
    if "row" in ends and "col" in ends:
        used = [ends.index("row"), ends.index("col")]
        letters = {str(row + 1): row_letter(row) for row in range(32)}
        pairs = zip(*(columns[i] for i in used), strict=True)
        return used, [well(letters.get(row, row) + column) for row, column in pairs]
    numbered = [i for i in named if all(cell.isdecimal() for cell in columns[i] if cell)]
    return (numbered[:1], list(columns[numbered[0]])) if numbered else ([], [])


def meant(typed: object, labels: Iterable[Label]) -> list[Label]:
    """The labels that are spelled as typed, or else the only one that is so but for details.

    Those are case, spaces, a well's zeros and the spelling of a number.
    """
    wanted, spelled = str(typed), {each: "" if each is None else str(each) for each in labels}
    if exact := [each for each, text in spelled.items() if text == wanted]:
        return exact
    loose = {each: text for each, text in spelled.items() if _is_like(text, wanted)}
    if len(set(map(well, loose.values()))) > 1:
        choices = " or ".join(map(repr, loose.values()))
        raise InputError(f"{wanted!r} may be {choices}; spell it as one of those")
    return list(loose)


def _is_like(text: str, typed: str) -> bool:
    if text.isdecimal() and typed.isdecimal():  # a long serial number is no float
        return text.lstrip("0") == typed.lstrip("0")
    if is_number(text) and is_number(typed):
        return math.isclose(as_number(text), as_number(typed), rel_tol=_ROUNDING)
    return fold(well(text)) == fold(well(typed))
