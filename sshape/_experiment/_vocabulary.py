"""The headings and labels that have a meaning in a design. docs/designs.md lists them.

Each is recognised only as a whole name, so `drug_conc` is a factor like any other.
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from sshape._data._names import as_text, fold
from sshape._data._units import find_unit, without_unit

ROLES = ("sample", "blank", "untreated", "full", "standard", "negative", "empty")
#: The columns that may give a well its x. The first that is present does.
DOSES = ("dose", "concentration", "dilution")
#: The columns that say how much of something a well holds. They never keep a control from a well.
QUANTITIES = (*DOSES, "amount")

_ID = r"(?: ?(?:name|id|number|no|nr))?"
_LOG = r"(?:(?:log|ln|log2|log10) ?)?"
_HEADINGS = {
    "well": r"wells?(?: ?(?:position|pos|name|number|no))?",
    "position": r"(?:well )?(?:row|col|column)",
    "plate": rf"plate{_ID}|barcode",
    "role": r"role",
    "sample": r"(?:sample|specimen)(?: ?(?:name|id))?",
    "dose": rf"{_LOG}doses?",
    "concentration": rf"{_LOG}(?:conc|concentrations?)",
    "dilution": rf"{_LOG}(?:dil|dilution)(?: ?factor)?",
    "amount": rf"{_LOG}(?:amount|(?:starting )?quantity|copies|copy number|sq|input)",
    "target": r"(?:target|gene|assay|detector|primers?|amplicon|series)(?: ?(?:name|id|set))?",
    "replicate": rf"(?:(?:bio|tech)\w* ?)?(?:rep|repl|replicate|repeat){_ID}",
    "run": rf"(?:run|trial|block){_ID}",
}
_BOOKKEEPING = ("well", "position", "plate", "role", "replicate", "run")
#: Labels that give a well its role, in whatever column they stand.
_LABELS = {
    "blank": ("blank", "blanks", "blk"),
    "untreated": ("untreated", "vehicle", "dmso"),
    "negative": ("ntc", "nac", "ntp", "nrt", "no template", "no rt"),
}
#: These do so only as the name of a sample or a curve, since a treatment may be water too.
_NAMES = {"negative": ("water", "h2o")}
_IN_ROLE_COLUMN = {"sample": ("unknown", "unkn"), "standard": ("std",)}
_NOTHING = ("", "-", "none", "na", "n/a", "control")


@lru_cache(maxsize=4096)
def meaning(heading: str) -> str | None:
    """What a column of a design is for, such as "dose" for `Dose (µM)`; None for a factor."""
    words = re.split(r"[\s_.-]+", without_unit(heading).strip(" _.-"))
    if len(words) > 1 and find_unit(words[-1]):
        words.pop()
    name = fold(" ".join(words))
    for key, pattern in _HEADINGS.items():
        if re.fullmatch(pattern, name):
            return key
    return None


def column_for(headings: Iterable[str], *meanings: str) -> str | None:
    """The heading of the first of these kinds of column that is present."""
    by_meaning = {meaning(heading): heading for heading in reversed(list(headings))}
    return next((by_meaning[each] for each in meanings if each in by_meaning), None)


def is_factor(heading: str) -> bool:
    """Whether a column says what is in a well, and not only where it is or which repeat."""
    return meaning(heading) not in _BOOKKEEPING


def role_called(cell: object) -> str | None:
    """The role that a cell of the column `role` names; None if there is no such role."""
    word = _word(as_text(cell))
    if word in ROLES:
        return word
    return _role_among(word, _IN_ROLE_COLUMN) or role_of_label(cell, is_name=True)


def role_of_label(label: object, is_name: bool = False) -> str | None:
    """The role that a label such as "Blank 2" gives. `is_name` says that it names the sample."""
    if not isinstance(label, str):
        return None
    word = _word(label)
    return _role_among(word, _LABELS) or (_role_among(word, _NAMES) if is_name else None)


def says_nothing(label: object) -> bool:
    """Whether a control's cell only says that it is a control."""
    return fold(as_text(label)) in _NOTHING or role_of_label(label) is not None


def _role_among(word: str, words: Mapping[str, Iterable[str]]) -> str | None:
    return next((role for role, spellings in words.items() if word in spellings), None)


@lru_cache(maxsize=4096)
def _word(label: str) -> str:
    """A label without its case, and without a count after it."""
    spaced = re.sub(r"[\s_-]+", " ", fold(label))
    return re.sub(r"[ #.]*\d{0,3}(?: \(\d+\))?$", "", spaced)
