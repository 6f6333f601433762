"""What a heading suggests about its column, which guides the guess at a table's curves."""

import re
from collections.abc import Sequence
from functools import lru_cache

from sshape.reader import DEGREE, place, row_letter, unit_in, well_name
from sshape_formats._cells import is_missing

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


def wells_in(names: Sequence[str], columns: Sequence[Sequence[str]]) -> tuple[list[int], list[str]]:
    """The columns that say which well each row is, if any do, and those wells."""
    named = [i for i, name in enumerate(names) if role(name) == "well"]
    for i in [*named, *range(len(names))]:
        cells = (cell for cell in columns[i] if not is_missing(cell))
        if not place(names[i]) and place(next(cells, "")) and all(map(place, cells)):
            return [i], list(map(well_name, columns[i]))
    ends = [name.lower().removeprefix("well").strip(" _").removesuffix("umn") for name in names]
    if "row" in ends and "col" in ends:
        used = [ends.index("row"), ends.index("col")]
        letters = {str(row + 1): row_letter(row) for row in range(32)}
        pairs = zip(*(columns[i] for i in used), strict=True)
        return used, [well_name(letters.get(row, row) + column) for row, column in pairs]
    numbered = [i for i in named if all(cell.isdecimal() for cell in columns[i] if cell)]
    return (numbered[:1], list(columns[numbered[0]])) if numbered else ([], [])
