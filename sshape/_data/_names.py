"""Users' names for columns, curves and groups: which one is meant, and how to keep them apart."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from typing import TypeVar

from sshape._errors import InputError

Label = TypeVar("Label")
_PADDED = re.compile(r"([a-z]{1,2})[ _-]?0*([1-9]\d?)")  # such as a01, which is a1
_NUMBERED = re.compile(r"(?i)[\s._#(-]*(?:rep(?:licate)?|(?<![a-z])r)?[\s._#-]*\d\d?\)?$")
_ROUNDING = 1e-14  # as between 0.3 and 0.1 + 0.2


def fold(name: str) -> str:
    """A name without the differences that people do not see or mean: case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def stem(name: str) -> str:
    """A name without a small number at its end, such as that of a replicate."""
    return _NUMBERED.sub("", name)


def as_text(label: object) -> str:
    """A cell as people write it: nothing for None, and 10 for 10.0."""
    if isinstance(label, float):
        return repr(float(label)).removesuffix(".0")
    return "" if label is None else str(label)


def read_number(label: object) -> float | None:
    """The finite number that a label is, with a decimal point or comma; None if it is none."""
    try:
        number = float(as_text(label).replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def meant(typed: object, labels: Iterable[Label]) -> list[Label]:
    """The labels that are spelled as typed, or else the only one that is so but for details.

    Those are case, spaces, the zero in A01, and the spelling of a number.
    """
    wanted = as_text(typed)
    spellings = {label: as_text(label) for label in labels}
    exact = [label for label, text in spellings.items() if text == wanted]
    if exact:
        return exact
    alike = {label: text for label, text in spellings.items() if _is_like(text, wanted)}
    if len({_unpadded(text) for text in alike.values()}) > 1:
        choices = " or ".join(map(repr, alike.values()))
        raise InputError(f"{wanted!r} may be {choices}; spell it as one of those")
    return list(alike)


def _is_like(text: str, typed: str) -> bool:
    if text.isdecimal() and typed.isdecimal():  # a long serial number is no float
        return text.lstrip("0") == typed.lstrip("0")
    number = read_number(text)
    typed_number = read_number(typed)
    if number is not None and typed_number is not None:
        return math.isclose(number, typed_number, rel_tol=_ROUNDING)
    return fold(_unpadded(text)) == fold(_unpadded(typed))


def _unpadded(name: str) -> str:
    match = _PADDED.fullmatch(name.lower())
    return match[1] + match[2] if match else name


def beside(name: str, taken: Container[str]) -> str:
    """The name under which a user's column stands beside ours."""
    while name in taken:
        name += " (column)"
    return name


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with a number after any that has come before: a, a (2), a (3)."""
    taken = set(names)
    counts = Counter[str]()
    result = []
    for name in names:
        counts[name] += 1
        if counts[name] == 1:
            result.append(name)
            continue
        while f"{name} ({counts[name]})" in taken:
            counts[name] += 1
        result.append(f"{name} ({counts[name]})")
        taken.add(result[-1])
    return result


def counted(count: int, noun: str) -> str:
    """Such as "1 curve" or "1,200 curves"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
