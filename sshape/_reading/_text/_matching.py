"""Which of the names or labels in a file the user means by what they typed."""

import math
from collections.abc import Iterable
from typing import TypeVar

from sshape._errors import InputError
from sshape._reading._text._cells import as_number, fold, is_number
from sshape._reading._text._names import well

Label = TypeVar("Label")
_ROUNDING = 1e-14  # as between 0.3 and 0.1 + 0.2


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
