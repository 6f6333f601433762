"""Measure an assay's curves, and turn what it finds into what every output reads.

An assay gives positions as values of x. From here on they are coordinates on the curve's axis.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis
from sshape._data._canonical import CanonicalData
from sshape._errors import InputError, SShapeError, as_own
from sshape._experiment._assay import Assay, Chart, Findings
from sshape._experiment._readings import Readings, task_of
from sshape._inference._advice import advise
from sshape._inference._diagnosis import diagnose
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._jackknife import folds, jackknifed
from sshape._inference._places import NO_SIGNAL
from sshape._inference._summarising import fitting_notes
from sshape._inference._summary import Layer, Listing, Result, Schema, Summary
from sshape._rendering._outcome import Outcome
from sshape._rendering._picture import Picture


def measured(assay: Assay, curve: Readings) -> Findings | SShapeError:
    """A pooled curve's intervals also allow for how its replicates differ."""
    try:
        found = assay.measure(curve)
        others = list(_without_each_replicate(assay, curve))
        for quantity in assay.quantities if others else ():
            key = quantity.key
            is_dose = quantity.dimension is Dimension.POSITION and curve.log_x
            narrow = found.estimates.get(key, Estimate())
            found.estimates[key] = jackknifed(
                narrow,
                [other.estimates.get(key, Estimate()) for other in others],
                Dimension.FACTOR if is_dose else quantity.dimension,
                assay.level,
            )
            found.layers = [_redrawn(each, narrow, found.estimates[key]) for each in found.layers]
        return found
    except Exception as error:  # no curve's failure costs another's result
        return as_own(error)


def result_of(curve: Readings, found: Findings | SShapeError, schema: Schema) -> Result:
    result = Result(curve.name, dict(curve.about), schema)
    if isinstance(found, SShapeError):
        return result._replace(error=found)
    try:
        return result._replace(summary=_summary_of(curve, found, schema))
    except Exception as error:
        return result._replace(error=as_own(error))


def concluded(outcome: Outcome, assay: Assay, parts: Iterable[Listing | Chart]) -> Outcome:
    """With all that the assay said of the experiment as a whole."""
    listings = []
    pictures = []
    for part in parts:
        if isinstance(part, Listing):
            listings.append(_located_listing(part, assay, outcome))
        else:
            x = np.concatenate([layer.x for layer in part.layers])
            axis = LogAxis.of(part.labels[0], x[np.isfinite(x)]) if part.log_x else Axis()
            layers = [_located_layer(layer, axis) for layer in part.layers]
            pictures.append(Picture(axis, part.labels, layers, part.title))
    return outcome._replace(assumed=dict(assay.assumed), listings=listings, pictures=pictures)


def _without_each_replicate(assay: Assay, curve: Readings) -> Iterator[Findings]:
    if curve.replicates is None:
        return
    for is_left_out in folds(list(map(str, curve.replicates))):
        with suppress(InputError):
            yield assay.measure(replace(curve.rows(~is_left_out), replicates=None))


def _redrawn(layer: Layer, narrow: Estimate, widened: Estimate) -> Layer:
    """A layer that shows an estimate's interval, once that has been widened."""
    if layer.role == "interval" and tuple(layer.x) == narrow.interval:
        return layer._replace(x=np.array(widened.interval))
    return layer


def _summary_of(curve: Readings, found: Findings, schema: Schema) -> Summary:
    """An assay's findings in the form that every output reads."""
    chain = found.fit._chain if found.fit else None
    own_fit = chain if found.fitted is None else None  # one of the readings as they were given
    data = own_fit.data if own_fit else task_of(curve, {}).data
    advice = dict(schema.advice)
    if chain:
        advice |= advise(chain, schema.advice)

    summary = _estimates_of(found, curve, schema, data, advice)
    summary.chain = chain
    summary.phases = [_estimates_of(phase, curve, schema, data, advice) for phase in found.phases]
    summary.notes = [*found.notes, *curve.notes]
    if chain:
        summary.notes += fitting_notes(chain, schema.level)
    if own_fit and "outliers" in found.flags:
        summary.suspects = diagnose(own_fit).outliers
    is_unfitted = found.fitted is None and not chain
    summary.fitted = np.full(len(curve.y), np.nan) if is_unfitted else found.fitted
    summary.layers = [_located_layer(layer, summary.axis) for layer in found.layers]
    summary.caption = found.caption
    summary.zero = found.zero
    return summary


def _estimates_of(
    found: Findings, curve: Readings, schema: Schema, data: CanonicalData, advice: Mapping[str, str]
) -> Summary:
    """As much of a summary as a phase has."""
    nothing = NO_SIGNAL if "no-signal" in found.flags else Estimate()
    estimates = {}
    for quantity in schema.quantities:
        estimate = found.estimates.get(quantity.key, nothing)
        estimates[quantity.key] = _located_estimate(estimate, quantity, data.observations.axis)
    summary = Summary(
        schema,
        data,
        estimates,
        facts={"time_unit": curve.time_unit, **found.facts},
        flags={flag: text for flag, text in advice.items() if flag in found.flags},
        notes=found.notes,
    )
    if schema.level is None:
        summary.in_full = estimates
        summary.estimates = {key: each.without_interval() for key, each in estimates.items()}
    return summary


def _located_listing(listing: Listing, assay: Assay, outcome: Outcome) -> Listing:
    axis = LogAxis(None) if assay.axis == "dose" else Axis()
    rows = list(map(dict, listing.rows))
    for row in rows:
        for quantity in listing.quantities:
            row[quantity.key] = _located_estimate(row[quantity.key], quantity, axis)
    axes = {result.name: result.summary.axis for result in outcome.results if result.summary}
    marks = [(name, _located_layer(layer, axes.get(name, axis))) for name, layer in listing.marks]
    return listing._replace(rows=rows, marks=marks)


def _located_estimate(estimate: Estimate, quantity: Quantity, axis: Axis) -> Estimate:
    if quantity.dimension is not Dimension.POSITION:
        return estimate
    return estimate.map(lambda x: float(_coordinates(axis, x)))


def _located_layer(layer: Layer, axis: Axis) -> Layer:
    return layer._replace(x=_coordinates(axis, layer.x), y=np.asarray(layer.y, float))


def _coordinates(axis: Axis, x: ArrayLike) -> Array:
    """On a log scale, zero has its own place if the data have it, and less is off the edge."""
    x = np.asarray(x, float)
    if not isinstance(axis, LogAxis):
        return x
    zero = -np.inf if axis.zero is None else axis.zero
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(x > 0, np.log10(x), np.where(x == 0, zero, -np.inf))
