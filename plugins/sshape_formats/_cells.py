"""What the text in one cell can be."""

import re
from collections.abc import Sequence
from functools import lru_cache

from sshape.reader import Unit, find_unit

#: What instruments and spreadsheets write in place of a number that they could not get.
FAILED = frozenset(
    {"ovrflw", "over", "overflow", "ovfl", "under", "underflow", "saturated", "#sat", "range?"}
    | {"?????", "invalid", "masked", "missed", "undetermined", "#div/0!", "#num!", "#value!"}
    | {"#ref!", "#name?", "#null!"}
)
#: Those of them that say that the value was beyond the instrument's range, or its last cycle.
OVERFLOWED = frozenset(
    {"ovrflw", "over", "overflow", "ovfl", "saturated", "#sat", "range?", "undetermined"}
)
MISSING = FAILED | {"", "na", "n/a", "#n/a", "nan", "-nan", "nat", "<na>", "null", "none"}
#: What people type in place of one. Outside a column of numbers, these are text.
DASHES = frozenset({"-", "--", "\u2013", "\u2014"})
#: Stands for a formula whose value was never stored.
UNCALCULATED = "=formula"

#: Typeset minus signs become "-", and the marks that only ever group thousands become a space.
PLAIN = str.maketrans("\u2212\u2013\u00a0\u2009\u202f'\u2019\n", "--      ")
PLAIN |= {wide: wide - 0xFEE0 for wide in range(0xFF0B, 0xFF1B)}  # full-width digits and signs


def _number(decimal: str, group: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?: \d{{3}})+)(?:{decimal}\d*)?"
    return rf"[-+]?(?:(?:\d+(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?|{grouped})(?: ?%)?"


#: A number, by its decimal mark.
NUMBER = {"point": _number(r"\.", ","), "comma": _number(",", r"\.")}
EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?: ?%)?"

_CLOCK = r"(?P<h>\d+):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?(?: ?(?P<half>[ap])\.?m\.?)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_FLAGS = re.ASCII | re.IGNORECASE
#: Only seconds have a `fraction`, so 0:01.25 is not hours and minutes.
_FRACTION = r"(?P<fraction>(?<!:\d\d:\d\d)(?<=:\d\d)[.,]\d+)?"
DURATION = re.compile(rf"(?P<sign>-)?(?:(?P<d>\d+)(?:\.| days?,? ))?{_CLOCK}{_FRACTION}", _FLAGS)
DATE = re.compile(
    rf"(?P<a>\d{{1,4}}|{_MONTH})(?P<mark>[-/.]|\.? )(?P<b>\d\d?|{_MONTH})(?:[-/.]|[.,]? )"
    rf"(?P<c>\d{{1,4}})(?:(?:T|,? +){_CLOCK} ?(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?)?",
    _FLAGS,
)
#: In these, the first group is the number that counts.
DILUTION = re.compile(r"1 ?[:/] ?([1-9][\d,. ]*)")
WITH_ERROR = re.compile(r"([-+]?[\d.,]+%?) ?(?:±|\+/?-) ?[\d.,]+%?")
_ANY_NUMBER = re.compile("|".join(NUMBER.values()), re.ASCII)
_TERM = re.compile(r"([-+]?\d[\d.,]{0,30}(?:[eE][-+]?\d+)?) ?([^\d\s.,+-]{1,12}(?: C)?) ?")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or is_excluded(cell)


def is_excluded(cell: str) -> bool:
    """Prism and Gen5 mark with stars a value that their user has set aside."""
    return cell[-1:] == "*" and is_number(cell.strip("*"))


def is_number(cell: str) -> bool:
    return bool(_ANY_NUMBER.fullmatch(cell.translate(PLAIN)))


def is_time(cell: str) -> bool:
    cell = cell.translate(PLAIN)
    return bool(DURATION.fullmatch(cell) or DATE.fullmatch(cell))


def terms(cell: str) -> list[tuple[str, Unit]]:
    """The numbers and units of "600s", "29.9 °C" or "1 h 30 min". Other cells have none."""
    found = []
    at = 0
    cell = cell.translate(PLAIN)
    while (match := _TERM.match(cell, at)) and (unit := find_unit(match[2])):
        found.append((match[1], unit))
        at = match.end()
    whole = at == len(cell) and all(is_number(number) for number, _ in found)
    return found if whole and (len(found) < 2 or all(u.kind == "time" for _, u in found)) else []


def is_value(cell: str) -> bool:
    if cell.replace(".", "", 1).isdecimal() and cell.isascii():  # by far the commonest
        return True
    return _is_other_value(cell)


@lru_cache(maxsize=4096)  # labels come again in row after row
def _is_other_value(cell: str) -> bool:
    if is_number(cell) or is_time(cell) or cell == UNCALCULATED:
        return True
    return bool(terms(cell) or DILUTION.fullmatch(cell) or WITH_ERROR.fullmatch(cell))


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def is_elapsed(cell: str) -> bool:
    """Whether a cell says by itself that it is a time."""
    return not is_number(cell) and (is_time(cell) or any(u.kind == "time" for _, u in terms(cell)))


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether each cell is one more than the last."""
    first = int(cells[0]) if cells[0].isdecimal() and len(cells[0]) < 10 else None
    return first is not None and all(cell == str(i) for i, cell in enumerate(cells, first))


def as_number(cell: str) -> float:
    """A number that has no column to show its decimal mark, so that a lone comma is one."""
    plain = cell.translate(PLAIN).replace(" ", "").removesuffix("%")
    marks = plain.replace(",", ".").split(".")
    is_grouped = plain.count(",") > 1 or plain.count(".") > 1
    has_fraction = len(marks) > 1 and (not is_grouped or ("," in plain and "." in plain))
    return float("".join(marks[:-1]) + ("." if has_fraction else "") + marks[-1])


def quoted(cell: str) -> str:
    """A cell as it appears in a message."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
