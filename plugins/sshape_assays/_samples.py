"""Which wells of a standard curve are which sample, and how far each was diluted."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

import sshape
from sshape.assay import Readings
from sshape_assays._common import Array, named

SAMPLE = r"(?:sample|specimen)[ _]?(?:name|id)?|name|id|well id|label"
WELL = r"well[ _]?(?:position)?"
DILUTION = r"dil(?:ution|\.)?[ _]?(?:factor)?"
_BLANK = r"(?i)(?:blank|blk)\W*\d*"


def _cells(curve: Readings, pattern: str) -> list[str]:
    import pandas as pd

    column = curve.columns.get(named(pattern, curve.columns) or "", [None] * len(curve.y))
    return ["" if pd.isna(cell) else str(cell).removesuffix(".0") for cell in column]


def names_of(curve: Readings) -> list[str]:
    pairs = zip(
        _cells(curve, SAMPLE), _cells(curve, WELL), np.cumsum(np.isnan(curve.x)), strict=True
    )
    return [sample or well or f"sample {count}" for sample, well, count in pairs]


def about_of(curve: Readings) -> dict[str, dict[str, str | None]]:
    """Each sample's cells in the other columns that tell samples apart, such as a treatment."""
    curve = curve.rows(np.isnan(curve.x))
    names = names_of(curve)
    about: dict[str, dict[str, str | None]] = {name: {} for name in names}
    for column in curve.columns:
        if not named(f"{SAMPLE}|{WELL}|{DILUTION}|x|y|n|curve|note|cv|concentration", [column]):
            pairs = set(zip(names, _cells(curve, re.escape(column)), strict=True))
            labels = {cell for _, cell in pairs}
            is_measured = all(re.fullmatch(r"-?\d*\.\d+", cell) for cell in labels)
            if len(pairs) == len(about) and len(labels) > 1 and not is_measured:
                for name, cell in pairs:
                    about[name][column] = cell or None
    return about


def dilutions_of(curve: Readings) -> Array:
    """10, 1:10 and 1/10 are all tenfold."""
    factors = []
    for cell in _cells(curve, DILUTION):
        match = re.fullmatch(
            r"(?:1 ?[:/] ?)?(\d*\.?\d+(?:e\+?\d+)?) ?x?", cell or "1", re.IGNORECASE
        )
        if not match or not float(match[1]):
            raise sshape.InputError(f"the dilution {cell!r} is not valid; write 10 or 1:10")
        factors.append(float(match[1]))
    return np.array(factors)


def keys_of(curve: Readings) -> list[str]:
    return [f"{name} at {d}" for name, d in zip(names_of(curve), dilutions_of(curve), strict=True)]


def with_blanks(curve: Readings) -> Readings:
    """A blank with no concentration is the zero standard."""
    is_blank = np.array([bool(re.fullmatch(_BLANK, name)) for name in _cells(curve, SAMPLE)], bool)
    return replace(curve, x=np.where(is_blank & np.isnan(curve.x), 0, curve.x), replicates=None)


def with_unknowns(curve: Readings, frame: Any, is_one_of_several: bool) -> Readings:
    """The column that is named as the standards' is, or else all the columns of signals."""
    labels = frame["curve"].map(frame.attrs["y_labels"])
    own = frame[(labels == curve.labels[1]) | (frame["curve"] == curve.name)]
    if own.empty and (
        is_one_of_several or labels.str.replace(r"\W*\d+$", "", regex=True).nunique() > 1
    ):
        raise sshape.InputError(
            f"the unknowns have no column named {curve.labels[1]!r}; rename one"
        )
    own = frame if own.empty else own
    for fault in own["unreadable"].dropna() if "unreadable" in own else ():
        raise sshape.InputError(f"the unknowns: {fault}")
    columns = {str(name): own[name].to_numpy() for name in own}
    other = replace(curve, x=np.full(len(own), np.nan), y=columns["y"], columns=columns)
    kept = {name: re.escape(name) for name in columns}
    kept |= {"sample": SAMPLE, "dilution": DILUTION, "well": WELL}
    both = [
        replace(c, columns={k: np.array(_cells(c, v), object) for k, v in kept.items()})
        for c in (curve, other)
    ]
    return Readings.pooled(curve.name, both)
