"""A culture's figures as a record, as text and as a curve to draw."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from sshape._data._arrays import Array
from sshape._geometry._curve import Curve
from sshape._growth._culture import Culture
from sshape._growth._rise import Rise
from sshape._inference._intervals import Pair
from sshape._reporting import _advice
from sshape._reporting._summary import Summary, finite

_LABELS = {
    "max_growth_rate": "growth rate",
    "doubling_time": "doubling time",
    "lag": "lag",
    "capacity": "capacity",
    "area": "area",
}
#: The keys of a record.
FIELDS = (
    *("flags", *_LABELS, "time_unit", "blank", "n", "left_out"),
    *(f"{key}_interval" for key in _LABELS),
    "notes",
)
ASSUMED = "blank assumed: the growth rate depends on it"
ADVICE = _advice.ADVICE | {
    "no-signal": "nothing grew, or too little to tell from noise or drift, so there are no figures",
    "open-start": "the culture was growing fast at the first reading, so its rate may have been "
    "higher before; start from a smaller inoculum",
    "open-end": "the culture was still growing at the last reading, so the capacity is too low",
    "reverses": "the density falls after a peak, as in lysis; the rate, lag and capacity are those "
    "of the rise",
    "poor-fit": "the growth is not one S, as in a diauxic shift, so the rate may mix two phases; "
    "look at the plot, and fit each with --x-range",
}


@dataclass
class GrowthSummary(Summary):
    """Its solution holds the readings, with the curve that the figures come from."""

    MARK: ClassVar[str] = "fastest growth"
    CAPTION: ClassVar[str] = " The number is the largest specific growth rate."

    culture: Culture = field(default_factory=lambda: Culture(0.0))
    unit: str | None = None
    confidence: float | None = None

    @property
    def caption(self) -> str:
        rate = self.culture.rate
        return "" if rate is None else f"{rate:.3g}{f'/{self.unit}' * bool(self.unit)}"

    def guide(self, x: Array) -> tuple[str, Array] | None:
        return (
            None
            if self.culture.rate is None
            else (f"growth at {self.caption}", self.culture.tangent(x))
        )

    def figures(self) -> dict[str, tuple[float | None, Pair | None]]:
        culture, limits = self.culture, self.culture.intervals
        rates = limits.get("rate")
        doublings = rates and (math.log(2) / rates[1], math.log(2) / rates[0])
        return {
            "max_growth_rate": (culture.rate, rates),
            "doubling_time": (culture.rate and math.log(2) / culture.rate, doublings),
            **{
                key: (getattr(culture, key), limits.get(key)) for key in ("lag", "capacity", "area")
            },
        }

    def record(self, native: bool = False) -> dict[str, Any]:
        figures, rows = self.figures(), super().record()
        return {
            "flags": list(self.diagnosis.flags),
            **{key: finite(value) for key, (value, _) in figures.items()},
            "time_unit": self.unit,
            "blank": finite(self.culture.blank),
            "n": rows["n"],
            "left_out": rows["left_out"],
            **{
                f"{key}_interval": ends and [*map(finite, ends)]
                for key, (_, ends) in figures.items()
            },
            "notes": list(self.notes),
        }


def summarise(rise: Rise, culture: Culture, unit: str | None, level: float | None) -> GrowthSummary:
    whole, notes = rise.whole, list(culture.notes)
    design, levels = whole.data.design, whole.levels.copy()
    if culture.logs:
        logs = culture.logs.curve
        until = design <= logs.x[-1]
        levels[until] = culture.zero + np.exp(logs.at(design[until]))
    if (wild := whole.data.observations.outliers) is not None and len(wild):
        notes.append(f"{len(wild)} set aside: {_advice.name_rows(whole, wild.tolist())}")
    diagnosis = rise.diagnosis
    if culture.lag is not None:  # then the start was seen after all
        diagnosis = diagnosis._replace(flags=tuple(f for f in diagnosis.flags if f != "open-start"))
    drawn = whole.with_curve(Curve(design, levels), inflection=culture.fastest, phases=())
    return GrowthSummary(
        drawn, diagnosis, notes=notes, culture=culture, unit=unit, confidence=level
    )


def cells(summary: GrowthSummary) -> dict[str, str]:
    """One culture as a row of a table."""
    row = {}
    for key, (value, ends) in summary.figures().items():
        unit = _unit(key, summary.unit)
        row[_LABELS[key] + f" [{unit}]" * bool(unit)] = "-" if value is None else f"{value:.3g}"
        if summary.confidence:
            row[f"{_LABELS[key]} interval"] = _span(ends) if ends else "-"
    left_out = summary.record()["left_out"]
    notes = [n if "set aside" in n else n.partition(":")[0] for n in summary.notes if n != ASSUMED]
    notes = [f"{left_out} left out"] * bool(left_out) + [n for n in notes if n != "no lag"]
    return row | {"note": "; ".join([*summary.diagnosis.flags, *notes])}


def describe(summary: GrowthSummary, blank: str) -> str:
    """One culture in full."""
    rows = []
    for key, (value, ends) in summary.figures().items():
        if value is not None:
            unit = _unit(key, summary.unit).replace("1/", "per ").replace("y·", "density · ")
            interval = (
                f"; {100 * summary.confidence:g}% interval {_span(ends)}"
                if ends and summary.confidence
                else ""
            )
            rows.append((_LABELS[key], f"{value:.4g} {unit}".strip() + interval))
    rows += [("flag", f"{flag}: {ADVICE[flag]}") for flag in summary.diagnosis.flags]
    rows += [("note", note) for note in summary.notes if note != ASSUMED]
    level = f"{summary.culture.blank:.4g}"
    rows.append(("blank", f"{level}, " * ("each culture" in blank) + blank.removeprefix("blank: ")))
    return "\n".join(f"{label:<14} {text}" for label, text in rows)


def _unit(key: str, time: str | None) -> str:
    form = {"max_growth_rate": "1/{}", "capacity": "", "area": "y·{}"}.get(key, "{}")
    return form.format(time) if time else ""


def _span(ends: Pair) -> str:
    return f"{ends[0]:.3g} to {ends[1]:.3g}"
