"""What the text in one cell can be."""

import re
import unicodedata

MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "-nan", "nat", "<na>", "null", "none"])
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
DURATION = re.compile(rf"(?P<sign>-)?(?:(?P<d>\d+)(?:\.| days?,? ))?{_CLOCK}", _FLAGS)
DATE = re.compile(
    rf"(?P<a>\d{{1,4}}|{_MONTH})(?P<mark>[-/.]|\.? )(?P<b>\d\d?|{_MONTH})(?:[-/.]|[.,]? )"
    rf"(?P<c>\d{{1,4}})(?:(?:T|,? +){_CLOCK} ?(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?)?",
    _FLAGS,
)
_ANY_NUMBER = re.compile("|".join(NUMBER.values()), re.ASCII)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return bool(_ANY_NUMBER.fullmatch(cell.translate(PLAIN)))


def is_time(cell: str) -> bool:
    cell = cell.translate(PLAIN)
    return bool(DURATION.fullmatch(cell) or DATE.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell) or cell == UNCALCULATED


def fold(name: str) -> str:
    """A name without the differences that people do not see or mean."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def quoted(cell: str) -> str:
    """A cell as it appears in a message."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
