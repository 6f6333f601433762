"""Turn what an assay finds into the summaries that every output reads."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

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
from sshape._inference._measures import across
from sshape._inference._places import NO_SIGNAL
from sshape._inference._summaries import fitting_notes
from sshape._rendering._picture import Conclusion, Picture

_MOST_TURNS = 10  # more replicates than this are left out several at a time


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
    labels = [] if curve.replicates is None else list(map(str, curve.replicates))
    turns = np.unique(labels, return_inverse=True)[1] % _MOST_TURNS
    for turn in range(turns.max() + 1) if turns.any() else ():
        with suppress(InputError):
            yield assay.measure(replace(curve.rows(turns != turn), replicates=None))


def summary_of(curve: Readings, found: Findings, schema: Schema) -> Summary:
    chain = found.fit._chain if found.fit else None
    data = chain.data if chain and found.fitted is None else curve._task().data
    axis, shows = data.observations.axis, schema.level is not None
    advice = dict(schema.advice) | (advise(chain, schema.advice) if chain else {})

    def summary(found: Findings) -> Summary:
        nothing = NO_SIGNAL if "no-signal" in found.flags else Estimate()
        full = {
            q.key: located(q, found.estimates.get(q.key, nothing), axis) for q in schema.quantities
        }
        return Summary(
            schema,
            data,
            full if shows else {key: each.without_interval() for key, each in full.items()},
            facts={"time_unit": curve.time_unit, **found.facts},
            flags={flag: text for flag, text in advice.items() if flag in found.flags},
            in_full=None if shows else full,
            notes=found.notes,
        )

    return replace(
        summary(found),
        chain=chain,
        notes=[*found.notes, *curve.notes, *(fitting_notes(chain, schema.level) if chain else ())],
        phases=list(map(summary, found.phases)),
        suspects=diagnose(chain).outliers
        if chain and found.fitted is None and "outliers" in found.flags
        else (),
        fitted=np.full(len(curve.y), np.nan)
        if found.fitted is None and not chain
        else found.fitted,
        layers=_on(axis, found.layers),
        caption=found.caption,
    )


def conclusion_of(assay: Assay, parts: Iterable[Listing | Chart]) -> Conclusion:
    listings, pictures = [], []
    for part in parts:
        if isinstance(part, Listing):
            axis = LogAxis(None) if assay.axis == "dose" else Axis()
            rows = [
                {**row, **{q.key: located(q, row[q.key], axis) for q in part.quantities}}
                for row in part.rows
            ]
            listings.append(part._replace(rows=rows))
        else:
            x = np.concatenate([layer.x for layer in part.layers])
            axis = LogAxis.of(part.labels[0], x[np.isfinite(x)]) if part.log_x else Axis()
            pictures.append(Picture(axis, part.labels, _on(axis, part.layers), part.title))
    return Conclusion(assay.assumed, listings, pictures)


def located(quantity: Quantity, estimate: Estimate, axis: Axis) -> Estimate:
    if quantity.dimension is not Dimension.POSITION:
        return estimate
    return estimate.map(lambda x: float(_coordinates(axis, np.array([x]))[0]))


def _on(axis: Axis, layers: Iterable[Layer]) -> list[Layer]:
    return [Layer(r, _coordinates(axis, x), np.asarray(y, float), name) for r, x, y, name in layers]


def _coordinates(axis: Axis, x: ArrayLike) -> Array:
    x = np.asarray(x, float)
    if not isinstance(axis, LogAxis):
        return x
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            x > 0,
            np.log10(x),
            np.where((x == 0) & bool(axis.zero is not None), axis.zero or 0, -np.inf),
        )
