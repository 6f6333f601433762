"""The summary of a plain fit."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import finite
from sshape._data._axis import Axis
from sshape._errors import invalid
from sshape._estimators._chain import Chain
from sshape._inference import _measures
from sshape._inference._confidence import (
    TOO_FEW,
    USUAL_LEVEL,
    lack_of_freedom,
    read_level,
    read_seed,
)
from sshape._inference._diagnosis import ADVICE, advise, diagnose, name_rows
from sshape._inference._estimate import ABOUT, Estimate, Note, Place, Quantity, Schema, Summary
from sshape._inference._measures import measure_of

_RELEASED = f"""name n left_out shape direction inflection inflection_range inflection_interval x10
x50 x90 x50_interval lower upper rate rss r_squared backend certificate notes error flags smoothed
max_slope max_slope_interval outliers peak at_y table {ABOUT} x10_interval x10_beyond x50_beyond
x90_interval x90_beyond onset onset_interval saturation saturation_interval lower_interval
upper_interval rate_interval hill_slope hill_slope_interval area area_interval known_lower
known_upper noise crossings phases"""
_SPARE = "RSS,x10,x90,rate,n,R²,peak,peak at,direction,lower,upper,max slope,inflection"
_PLAIN = Schema(
    tuple(each.quantity for each in _measures.MEASURES.values()),
    main="x50",
    order=_RELEASED.split(),
    advice=ADVICE,
    words=("n", "direction"),
    spare=_SPARE.split(","),
    digits=4,
)


def fit_schema(
    level: float | None = None, seed: int = 0, at_y: ArrayLike = (), crossing: ArrayLike = ()
) -> Schema:
    """What is said of a fit, with all that is worked out only if it is asked for."""
    values = Axis().locate("at_y", at_y).ravel()
    if not np.isfinite(values).all():
        raise invalid("at_y", at_y, "pass finite numbers")
    shares = Axis().locate("crossing", crossing).ravel().tolist()
    for share in (share for share in shares if not 0 <= share <= 1):
        raise invalid("crossing", share, "pass a share from 0 to 1")
    asked = [*map(Quantity.crossing, shares)]
    asked += [_measures.at_y(y).quantity for y in values.tolist()]
    return _PLAIN._replace(
        quantities=(*_PLAIN.quantities, *asked),
        level=None if level is None else read_level(level),
        seed=read_seed(seed),
    )


def summarise(chain: Chain, schema: Schema) -> Summary:
    """Work out a fit's estimates, with intervals if the schema has a level."""
    level, said = schema.level, diagnose(chain)
    found = {q.key: measure_of(q).of(chain, level, schema.seed) for q in schema.quantities}
    facts, flags = _facts(chain, found, said.meaningless), advise(chain)
    notes = [*_notes(chain), *fitting_notes(chain, level)]
    phases = [summarise(phase, schema) for phase in chain.phases]
    return Summary(schema, chain.data, found, chain, facts, flags, notes, phases, said.outliers)


def with_interval(summary: Summary, quantity: Quantity) -> Estimate:
    """At the level that was asked for, or else at the usual one."""
    if summary.schema.level or summary.in_full is not None or not summary.chain:
        return (summary.in_full or summary.estimates)[quantity.key]
    return measure_of(quantity).of(summary.chain, USUAL_LEVEL)


def _facts(chain: Chain, found: Mapping[str, Estimate], meaningless: bool) -> dict[str, Any]:
    rows, lead, proof, peak = chain.data.observations, chain.lead, chain.certificate, chain.peak
    steepest = None if found["inflection"].value is None else lead.inflection_range
    return {
        "shape": chain.shape,
        "direction": lead.direction,
        "inflection_range": steepest and list(map(Place, steepest)),
        "backend": chain.backend,
        "certificate": proof and {"ok": proof.ok, **asdict(proof)},
        "smoothed": lead.smoothed,
        "outliers": rows.set_aside.tolist(),
        "peak": peak and [None if meaningless else Place(peak[0]), peak[1]],
        "at_y": [],
        "known_lower": rows.known.lower,
        "known_upper": rows.known.upper,
        "noise": describe_noise(chain),
        "crossings": [],
    }


def describe_noise(chain: Chain) -> dict[str, Any]:
    noise = chain.noise
    deviations = noise.size * noise.relative(np.array([noise.lowest, noise.highest]))
    described = {
        "kind": noise.kind,
        "sd_lower": None if noise.binomial else finite(deviations[0]),
        "sd_upper": None if noise.binomial else finite(deviations[1]),
        "dispersion": noise.size**2 if noise.binomial else None,
        "correlation": noise.correlation.lag_one if noise.correlation.inflation > 1 else 0.0,
    }
    is_total = chain.data.observations.known.cumulative
    return dict.fromkeys(described) | {"kind": "cumulative"} if is_total else described


def _notes(chain: Chain) -> Iterator[Note]:
    lead = chain.lead
    if lead.curve.is_flat:
        yield Note("the fitted curve is flat")
    elif lead.direction == "free" and not lead.curve.is_monotone:
        yield Note("no crossings", "the curve both rises and falls")
    if lead.inflection is not None and not lead.is_steepest_inside and not lead.curve.is_flat:
        yield Note("no inflection within the data", "the curve is steepest at an end")
    if chain.wanted not in (None, lead.direction):
        reason = f"the estimates are of one that is {lead.direction}"
        yield Note(f"no transition is {chain.wanted}", reason)
    if lead.kept_because:
        yield Note("not smoothed", f"the exact fit was kept, as {lead.kept_because}")


def fitting_notes(chain: Chain, level: float | None) -> Iterator[Note]:
    """Those that bear on any estimate from a fit."""
    if outliers := chain.data.observations.set_aside.tolist():
        yield Note(f"{len(outliers):,} set aside as outliers: {name_rows(chain.data, outliers)}")
    if level is not None and (reason := lack_of_freedom(chain.lead, chain.noise)):
        yield Note(TOO_FEW, reason)
