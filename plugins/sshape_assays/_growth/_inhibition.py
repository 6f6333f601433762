"""The inhibition of growth along a series of doses: the MIC, and the IC50 of the area."""

import math
import warnings
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import sshape
from sshape.assay import (
    Dimension,
    Estimate,
    Findings,
    Listing,
    Quantity,
    Readings,
    as_text,
    column_for,
    is_factor,
    meaning,
    read_doses,
)
from sshape_assays._common import Row
from sshape_assays._dose._assay import Dose

_QUANTITIES = (
    Quantity("mic", "MIC", Dimension.AMOUNT, "MIC", has_interval=False),
    Quantity("ic50", "IC50", Dimension.AMOUNT, "IC50"),
)


class _Well(NamedTuple):
    dose: float
    grew: bool
    area: float | None


def inhibition(found: Sequence[tuple[Readings, Findings]], level: float) -> Listing | None:
    """A row for each combination of factors; None if the design has no doses.

    A column of concentrations may be of a nutrient, so it counts only if wells grow without any.
    """
    heading = column_for(found[0][0].about, "dose", "concentration") if found else None
    if heading is None:
        return None
    doses = read_doses([well.about[heading] for well, _ in found])
    outcomes = {}
    for (well, findings), dose in zip(found, doses, strict=True):
        area = findings.estimates.get("area", Estimate()).value
        own_dose = 0.0 if well.role == "untreated" else dose
        if well.role != "blank" and own_dose >= 0:
            outcomes[well] = _Well(own_dose, bool(findings.facts["grew"]), area)
    treated = [well for well, outcome in outcomes.items() if outcome.dose > 0]
    grows_untreated = any(each.grew and not each.dose for each in outcomes.values())
    if not treated or (meaning(heading) != "dose" and not grows_untreated):
        return None

    factors = _factors(treated, heading)
    series: dict[Hashable, list[Readings]] = {}
    for well in treated:
        series.setdefault(tuple(well.about[factor] for factor in factors), []).append(well)
    by_place = {
        (well.plate, well.place or well.name): outcome for well, outcome in outcomes.items()
    }
    rows = []
    for wells in series.values():
        places = {
            (c.plate, c.place or c.name) for w in wells for c in w.controls.get("untreated", ())
        }
        untreated = [by_place[place] for place in sorted(places, key=str) if place in by_place]
        about = {factor: wells[0].about[factor] for factor in factors}
        rows.append(_row(about, [outcomes[well] for well in wells], untreated, level))
    return Listing("inhibition", "Inhibition", _QUANTITIES, rows, is_compared=True, factors=factors)


def _factors(wells: Sequence[Readings], doses: str) -> list[str]:
    """The columns of the design, but for any that has another value at every dose."""
    factors = []
    for heading in wells[0].about:
        cells = {well.about[heading] for well in wells}
        pairs = {(well.about[heading], well.about[doses]) for well in wells}
        if is_factor(heading) and len(pairs) > len(cells) and cells != {None}:
            factors.append(heading)
    return factors


def _row(about: Row, treated: Sequence[_Well], untreated: Sequence[_Well], level: float) -> Row:
    name = ": ".join(filter(None, map(as_text, about.values()))) or "all"
    row: Row = {"name": name, **about, "n": len(treated)}
    if untreated and not any(well.grew for well in untreated):
        return row | {"mic": Estimate(), "ic50": Estimate(), "note": "no untreated well grew"}
    return row | {"mic": _mic(treated), "ic50": _ic50([*untreated, *treated], level), "note": ""}


def _mic(wells: Sequence[_Well]) -> Estimate:
    """The lowest dose from which no well grew."""
    doses = sorted({well.dose for well in wells})
    highest_grown = max((well.dose for well in wells if well.grew), default=None)
    if highest_grown is None:
        return Estimate.below(doses[0])
    above = [dose for dose in doses if dose > highest_grown]
    return Estimate(above[0]) if above else Estimate.above(highest_grown)


def _ic50(wells: Sequence[_Well], level: float) -> Estimate:
    """The dose that halves the area above the blank, by the assay `dose`."""
    known = [well for well in wells if well.area is not None]
    frame = {
        "curve": "area",
        "x": [well.dose for well in known],
        "y": [well.area for well in known],
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            found = sshape.analyse(Dose, frame, level=level, lower=0, direction="decreasing")[
                "area"
            ]
    except sshape.InputError:  # there are too few doses
        return Estimate()
    if found["ic50"] is None:
        return Estimate(beyond=found["ic50_beyond"], bound=found["ic50_bound"])
    low, high = found["ic50_interval"] or (None, None)
    return Estimate(found["ic50"], (low or 0.0, high or math.inf))
