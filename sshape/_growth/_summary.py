"""What is said of a culture, and how that is stored."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from sshape._chains._chain import Chain
from sshape._chains._transition import Transition
from sshape._data._arrays import Array, freeze
from sshape._data._canonical import CanonicalData
from sshape._dispatch._registry import DEFAULT_BACKEND
from sshape._dispatch._solver import Solver
from sshape._errors import InputError
from sshape._geometry._curve import Curve
from sshape._geometry._search import squares
from sshape._growth._figures import FIGURES
from sshape._growth._measure import Culture
from sshape._inference._flags import Diagnosis
from sshape._inference._intervals import band
from sshape._reporting import _advice
from sshape._reporting._documents import Document, describe_data, restore_data
from sshape._reporting._figure import Estimate, Figure, Note, Request
from sshape._reporting._summary import BAND_PLACES, USUAL_LEVEL, Summary


@dataclass
class GrowthSummary(Summary):
    """Its chain is only for drawing: the readings, and the curve that the figures come from."""

    FIGURES = FIGURES
    RELEASED = (
        *("name", "flags", "max_growth_rate", "doubling_time", "lag", "capacity", "area"),
        *("time_unit", "blank", "n", "left_out", "max_growth_rate_interval"),
        *("doubling_time_interval", "lag_interval", "capacity_interval", "area_interval"),
        *("notes", "error", "table"),
    )
    FACTS = ("flags", "time_unit", "n", "left_out", "notes", "phases")
    ADVICE: ClassVar = _advice.ADVICE | {
        "no-signal": "nothing grew, or too little to tell from noise or drift, so there are no "
        "figures",
        "open-start": "the culture was growing fast at the first reading, so its rate may have "
        "been higher before; start from a smaller inoculum",
        "open-end": "the culture was still growing at the last reading, so the capacity is too low",
        "reverses": "the density falls after a peak, as in lysis; the rate, lag and capacity are "
        "those of the rise",
        "poor-fit": "the readings depart from any short chain of rises and falls; look at the plot",
        "outliers": "a few readings are wild. The rate leaves them out, and with --robust so does "
        "the area",
        "below-blank": "the well starts below the blank, so its own baseline is used, and the rate "
        "may be too high; check the blank wells",
    }
    MAIN, MARK, DIGITS = "max_growth_rate", "fastest growth", 3
    SPARE = "area", "doubling time", "capacity", "lag"
    CAPTION = " The number is the largest specific growth rate."

    #: The level that growth is measured from, and the logarithm above it when that is fastest.
    tangent: tuple[float, float] | None = None
    #: The estimates with intervals, which a comparison needs whether or not they were asked for.
    in_full: Mapping[str, Estimate] = field(default_factory=dict)
    #: The `band`, where the logarithm was fitted.
    limits: Array = field(default_factory=lambda: np.empty((3, 0)))

    def band(self) -> Array:
        return self.limits

    @property
    def marks(self) -> list[float]:
        times = (each.estimates["fastest_at"].value for each in (self, *self.phases))
        return list(dict.fromkeys(time for time in times if time is not None))

    @property
    def caption(self) -> str:
        rate = self.estimates[self.MAIN].value
        return "" if rate is None else f"{rate:.3g}{f'/{self.time_unit}' * bool(self.time_unit)}"

    def guide(self, x: Array) -> tuple[str, Array] | None:
        if self.tangent is None:
            return None
        logs = self.tangent[1] + (self.estimates[self.MAIN].value or 0.0) * (x - self.marks[0])
        return f"growth at {self.caption}", self.tangent[0] + np.exp(np.minimum(logs, 700))

    def _with_interval(self, figure: Figure[Culture]) -> Estimate:
        return self.in_full.get(figure.key, self.estimates[figure.key])

    def facts(self, native: bool) -> dict[str, Any]:
        return super().facts(native) | {"time_unit": self.time_unit}


def summarise(
    culture: Culture,
    data: CanonicalData,
    drift: Array,
    request: Request,
    unit: str | None,
    others: Sequence[Culture],
) -> GrowthSummary:
    """`data` are the readings as they were given, and `drift` was taken off their design points.

    The `others` are the culture without each of its replicates, if it was pooled from several.
    """
    fit, logs, notes = culture.readings, culture.logs, list(culture.notes)
    levels, limits = fit.curve.at(data.design), np.empty((3, 0))
    if logs:
        covered = (data.design >= logs.curve.x[0]) & (data.design <= logs.curve.x[-1])
        levels[covered] = culture.zero + np.exp(logs.curve.at(data.design[covered]))
        at = covered.nonzero()[0][:: covered.sum() // BAND_PLACES + 1]
        with suppress(InputError), np.errstate(over="ignore"):  # too few readings for limits
            ends = np.exp(band(logs, data.design[at], request.level or USUAL_LEVEL))
            limits = np.array([data.design[at], *(culture.zero + ends + drift[at])])
    if (wild := data.observations.outliers) is not None and len(wild):
        notes.append(Note(f"{len(wild)} set aside: {_advice.name_rows(data, wild.tolist())}"))
    if logs and (wild := logs.data.observations.outliers) is not None and len(wild):
        times = ", ".join(f"{t:.4g}" for t in logs.data.observations.x[wild[:10]])
        notes.append(Note(f"{len(wild)} left out of the rate", f"wild, at {times}"))
    drawn, steepest = _traced(data, levels + drift), culture.steepest

    def of(each: Culture, others: Sequence[Culture] = (), **more: Any) -> GrowthSummary:
        usual = Request(request.level or (USUAL_LEVEL if each is culture else None))
        full = {figure.key: figure.of(each, usual, others) for figure in FIGURES}
        shown = full if request.level else {k: Estimate(e.value) for k, e in full.items()}
        return GrowthSummary(
            drawn, each.diagnosis, request, shown, time_unit=unit, in_full=full, **more
        )

    tangent, phases = steepest and (culture.zero, steepest.height), list(map(of, culture.phases()))
    return of(culture, others, notes=notes, phases=phases, tangent=tangent, limits=limits)


def describe_growth(summary: GrowthSummary) -> Document:
    """Plain values for a pickle. The figures are kept as they are, and never worked out again."""
    return describe_data(summary.chain.data) | {
        "levels": summary.chain.levels,
        "flags": summary.diagnosis._asdict(),
        "estimates": [
            {key: tuple(estimate) for key, estimate in each.estimates.items()}
            for each in (summary, *summary.phases)
        ],
        "in_full": {key: tuple(estimate) for key, estimate in summary.in_full.items()},
        "notes": list(map(tuple, summary.notes)),
        "time_unit": summary.time_unit,
        "tangent": summary.tangent,
        "limits": summary.limits,
    }


def restore_growth(document: Document, request: Request) -> GrowthSummary:
    drawn = _traced(restore_data(document, "the pickled table"), document["levels"])
    whole, *phases = (
        GrowthSummary(
            drawn,
            Diagnosis(),
            request,
            {figure.key: Estimate(*stored.get(figure.key, ())) for figure in FIGURES},
            time_unit=document["time_unit"],
        )
        for stored in document["estimates"]
    )
    whole.diagnosis, whole.notes = (
        Diagnosis(**document["flags"]),
        [Note(*n) for n in document["notes"]],
    )
    whole.phases, whole.tangent = phases, document["tangent"]
    whole.limits = document.get("limits", whole.limits)
    whole.in_full = {key: Estimate(*each) for key, each in document.get("in_full", {}).items()}
    return whole


def _traced(data: CanonicalData, levels: Array) -> Chain:
    misfit = squares(data.y, data.weights, data.canonical_levels(levels))
    line = Curve(freeze(data.design), freeze(levels))
    part = Transition(
        data, "s", "increasing", None, False, levels, data.total(misfit), misfit, None, line
    )
    return Chain(data, "s", (part,), DEFAULT_BACKEND, Solver)
