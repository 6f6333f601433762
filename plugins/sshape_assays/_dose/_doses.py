"""What the x of a dose response is: doses, their logarithms, or dilutions."""

import re
import warnings
from dataclasses import replace

import numpy as np

import sshape
from sshape.assay import Readings
from sshape_assays._common import BASES

#: The base of each kind of logarithm. That of a negative logarithm is its inverse.
LOGARITHMS = {**BASES, "-log10": 0.1}
_LOGARITHM = re.compile(r"(?i)(-\s*)?(?<![a-z])(?:(ln|log2)|log(?:10|₁₀)?)(?![a-z\d]|[ _-]scale)")
_DILUTION = re.compile(r"(?i)dilution|\bdil\b|tit(?:re|er)")


def as_doses(wells: list[Readings], logged: str | None, assay: sshape.Assay) -> list[Readings]:
    """Undo logarithms, which the user may declare or the heading may show."""
    label = wells[0].labels[0]
    if any(well.x.dtype.kind not in "fiu" for well in wells):
        return wells  # each then fails with its own reason
    heading = _LOGARITHM.search(label)
    if logged is None and heading:
        is_negative = heading[1] and not label[: heading.start()][-1:].isalpha()
        logged = (heading[2] or ("-log10" if is_negative else "log10")).lower()
        flag = assay.spell("logged", logged)
        warnings.warn(f"{label!r} is taken for logarithms, as with {flag}", stacklevel=7)
    if logged is None:
        if any((well.x < 0).any() for well in wells if well.is_chosen):
            raise sshape.InputError(
                f"{label!r} does not hold doses, which are zero or more; if it holds their "
                f"logarithms, give the base, as in {assay.spell('logged', 'log10')}"
            )
        return wells

    assay.assumed["doses"] = f"{label!r} holds logarithms ({logged}); estimates are in doses"
    plain = _LOGARITHM.sub("", label).strip(" _") or "dose"
    base = LOGARITHMS[logged]
    with np.errstate(over="ignore"):
        return [replace(well, x=base**well.x, labels=(plain, well.labels[1])) for well in wells]


def is_dilution(curve: Readings) -> bool:
    """Whether a higher x is less of the agent. A dilution of 0.01 is a dose like any other."""
    has_fractions = ((curve.x > 0) & (curve.x < 1)).any()
    return bool(_DILUTION.search(curve.labels[0])) and not has_fractions


def with_untreated_rows(curve: Readings) -> Readings:
    """The curve with its untreated wells among its rows, at a dose of zero.

    In a dilution series they would lie beyond the far end of x, so there they stay controls.
    """
    wells = list(curve.controls.get("untreated", ()))
    if is_dilution(curve):
        undosed = curve.rows(curve.x == 0)
        controls = {**curve.controls, "untreated": [*wells, undosed]}
        return replace(curve.rows(curve.x != 0), controls=controls)
    if not wells:
        return curve

    at_zero = [replace(well, x=np.zeros(len(well.y)), columns={}) for well in wells]
    whole = Readings.pooled(curve.name, [replace(curve, columns={}), *at_zero])
    runs = None
    if curve.replicates is not None:
        runs = np.concatenate([curve.replicates, _runs_of(at_zero, set(curve.replicates))])
    return replace(
        curve,
        x=whole.x,
        y=whole.y,
        trials=whole.trials,
        weights=whole.weights,
        replicates=runs,
        overflowed=None,
        columns={},
        controls={role: own for role, own in curve.controls.items() if role != "untreated"},
    )


def _runs_of(controls: list[Readings], runs: set[str]) -> list[str]:
    """A control belongs to the run that is its plate. Otherwise they are dealt out in turn."""
    in_turn = sorted(runs)
    labels = []
    for number, well in enumerate(controls):
        run = well.plate if well.plate in runs else in_turn[number % len(in_turn)]
        labels += [str(run)] * len(well.y)
    return labels
