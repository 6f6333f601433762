"""Turn what an assay finds into the summaries that every output reads."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sshape._batch._assay import Assay, Chart, Findings, Readings
from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis
from sshape._errors import InputError, SShapeError, as_own
from sshape._inference._diagnosis import advise, diagnose
from sshape._inference._estimate import (
    ABOUT,
    Dimension,
    Estimate,
    Layer,
    Listing,
    Quantity,
    Schema,
    Summary,
)
from sshape._inference._intervals import turns
from sshape._inference._measures import across
from sshape._inference._places import NO_SIGNAL
from sshape._inference._summaries import fitting_notes
from sshape._rendering._picture import Outcome, Picture


def schema_of(assay: Assay, shows_intervals: bool = True, table: str | None = None) -> Schema:
    quantities = tuple(assay.quantities)
    keys = [key for quantity in quantities for key in quantity.keys]
    order = "name", ABOUT, *assay.words, *keys, "flags", "n", "left_out", "notes", "error", "table"
    return Schema(
        quantities,
        quantities[0].key,
        (*assay.order, *order, "phases"),
        dict(assay.advice),
        tuple(assay.words),
        spare=[each.heading for each in quantities[:0:-1] if each.heading and not each.listed],
        level=assay.level if shows_intervals else None,
        table=table,
        method=assay.method or f"The curves were analysed by the assay {assay.name!r}.",
        within=assay.within,
    )


def measured(assay: Assay, curve: Readings) -> Findings | SShapeError:
    """A pooled curve's intervals also allow for how its replicates differ."""
    try:
        found, others = assay.measure(curve), list(_without_each(assay, curve))
        for key, _, kind, *_ in assay.quantities if others else ():
            own, *rest = (each.estimates.get(key, Estimate()) for each in (found, *others))
            if kind is Dimension.POSITION and curve.log_x:
                kind = Dimension.FACTOR
            found.estimates[key] = across(own, rest, kind, assay.level)
        return found
    except Exception as error:  # no curve's failure costs another's result
        return as_own(error)


def _without_each(assay: Assay, curve: Readings) -> Iterator[Findings]:
    for turn in [] if curve.replicates is None else turns(list(map(str, curve.replicates))):
        with suppress(InputError):
            yield assay.measure(replace(curve.rows(~turn), replicates=None))


def summary_of(curve: Readings, found: Findings, schema: Schema) -> Summary:
    chain = found.fit._chain if found.fit else None
    data = chain.data if chain and found.fitted is None else curve._task().data
    axis, shows = data.observations.axis, schema.level is not None
    advice = dict(schema.advice) | (advise(chain, schema.advice) if chain else {})

    def summary(found: Findings) -> Summary:
        nothing = NO_SIGNAL if "no-signal" in found.flags else Estimate()
        full = _located(schema.quantities, defaultdict(lambda: nothing, found.estimates), axis)
        return Summary(
            schema,
            data,
            full if shows else {key: each.without_interval() for key, each in full.items()},
            facts={"time_unit": curve.time_unit, **found.facts},
            flags={flag: text for flag, text in advice.items() if flag in found.flags},
            in_full=None if shows else full,
            notes=found.notes,
        )

    names_outliers = chain and found.fitted is None and "outliers" in found.flags
    is_unfitted = found.fitted is None and not chain
    return replace(
        summary(found),
        chain=chain,
        notes=[*found.notes, *curve.notes, *(fitting_notes(chain, schema.level) if chain else ())],
        phases=list(map(summary, found.phases)),
        suspects=diagnose(chain).outliers if chain and names_outliers else (),
        fitted=np.full(len(curve.y), np.nan) if is_unfitted else found.fitted,
        layers=_on(axis, found.layers),
        caption=found.caption,
    )


def concluded(outcome: Outcome, assay: Assay, parts: Iterable[Listing | Chart]) -> Outcome:
    listings, pictures = [], []
    for part in parts:
        if isinstance(part, Listing):
            axis = LogAxis(None) if assay.axis == "dose" else Axis()
            rows = [{**row, **_located(part.quantities, row, axis)} for row in part.rows]
            listings.append(part._replace(rows=rows))
        else:
            x = np.concatenate([layer.x for layer in part.layers])
            axis = LogAxis.of(part.labels[0], x[np.isfinite(x)]) if part.log_x else Axis()
            pictures.append(Picture(axis, part.labels, _on(axis, part.layers), part.title))
    return outcome._replace(assumed=dict(assay.assumed), listings=listings, pictures=pictures)


def _located(quantities: Iterable[Quantity], found: Any, axis: Axis) -> dict[str, Estimate]:
    """Some estimates, with their positions as coordinates."""

    def place(x: float) -> float:
        return float(_coordinates(axis, np.array([x]))[0])

    positions = {q.key for q in quantities if q.dimension is Dimension.POSITION}
    return {k: found[k].map(place) if k in positions else found[k] for k, *_ in quantities}


def _on(axis: Axis, layers: Iterable[Layer]) -> list[Layer]:
    return [Layer(r, _coordinates(axis, x), np.asarray(y, float), name) for r, x, y, name in layers]


def _coordinates(axis: Axis, x: ArrayLike) -> Array:
    x = np.asarray(x, float)
    if not isinstance(axis, LogAxis):
        return x
    zero = -np.inf if axis.zero is None else axis.zero
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(x > 0, np.log10(x), np.where(x == 0, zero, -np.inf))
