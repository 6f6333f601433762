"""Gather all that is said of a plain fit: its estimates, its facts, its flags and its notes."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import finite
from sshape._data._axis import Axis
from sshape._data._confidence import USUAL_LEVEL, read_level, read_seed
from sshape._data._options import NULLS
from sshape._errors import ON_COMMAND_LINE, as_typed, invalid, require_choice
from sshape._estimators._chain import TOO_FEW, Chain
from sshape._inference._advice import ADVICE, advise, name_rows
from sshape._inference._coefficients import coefficients
from sshape._inference._diagnosis import diagnose
from sshape._inference._estimate import Estimate, Note, Quantity
from sshape._inference._measure import reaching
from sshape._inference._measures import MEASURES, measure_of
from sshape._inference._shape_tests import run_shape_test
from sshape._inference._summary import Place, Schema, Summary, record_keys
from sshape._inference._totals import allowing_for_totals

#: The estimates that rest on the plateaus, which a curve that averages over a turn has wrong.
_FROM_THE_LEVELS = ("x10", "x50", "x90", "lower", "upper", "rate", "hill_slope", "saturation")
#: What is said of a fit besides its estimates.
_FACTS = (
    "inflection_range",
    "peak",
    "at_y",
    "crossings",
    "known_lower",
    "known_upper",
    "coefficients",
    "clusters",
    "shape_test",
    "noise",
    "smoothed",
    "outliers",
    "backend",
    "certificate",
)
_QUANTITIES = tuple(each.quantity for each in MEASURES.values())
_SPARE = "RSS,x10,x90,rate,n,R²,peak,peak at,direction,lower,upper,max slope,inflection"
_PLAIN = Schema(
    _QUANTITIES,
    main="x50",
    order=record_keys(("shape", "direction"), _QUANTITIES, _FACTS),
    advice=ADVICE,
    words=("n", "direction"),
    spare=_SPARE.split(","),
    digits=4,
)


def fit_schema(
    level: float | None = None,
    seed: int = 0,
    at_y: ArrayLike = (),
    crossing: ArrayLike = (),
    shape_test: str | None = None,
) -> Schema:
    """What is said of a fit, with all that is worked out only if it is asked for."""
    heights = Axis().locate("at_y", at_y).ravel()
    if not np.isfinite(heights).all():
        raise invalid("at_y", at_y, "pass finite numbers")
    shares = Axis().locate("crossing", crossing).ravel().tolist()
    for share in shares:
        if not 0 <= share <= 1:
            raise invalid("crossing", share, "pass a share from 0 to 1")
    if shape_test is not None:
        require_choice("shape_test", shape_test, NULLS)
    asked = [Quantity.crossing(share) for share in shares]
    asked += [reaching(y).quantity for y in heights.tolist()]
    return _PLAIN._replace(
        quantities=(*_PLAIN.quantities, *asked),
        advice=_advice(ON_COMMAND_LINE.get()),
        level=None if level is None else read_level(level),
        seed=read_seed(seed),
        null=shape_test,
    )


@cache
def _advice(on_command_line: bool) -> dict[str, str]:
    """What each flag means, with flags or with arguments. Spelling that takes as long as a fit."""
    return {flag: as_typed(meaning) for flag, meaning in ADVICE.items()}


def summarise(chain: Chain, schema: Schema) -> Summary:
    """Work out a fit's estimates, with intervals if the schema has a level."""
    estimates = {
        quantity.key: _as_shown(chain, quantity, schema.level, schema.seed)
        for quantity in schema.quantities
    }
    return Summary(
        schema,
        chain.data,
        estimates,
        chain,
        facts=_facts(chain, estimates) | _regression_facts(chain, schema),
        flags=advise(chain),
        notes=[*_notes(chain), *fitting_notes(chain, schema.level)],
        phases=[summarise(phase, schema) for phase in chain.phases],
        suspects=diagnose(chain).outliers,
    )


def with_interval(summary: Summary, quantity: Quantity) -> Estimate:
    """An estimate at the level that was asked for, or else at the usual one."""
    if summary.schema.level or summary.in_full is not None or not summary.chain:
        return (summary.in_full or summary.estimates)[quantity.key]
    return _as_shown(summary.chain, quantity, USUAL_LEVEL, 0)


def _as_shown(chain: Chain, quantity: Quantity, level: float | None, seed: int) -> Estimate:
    """The estimate of a plain fit, or nothing if a flag shows it to be wrong."""
    flags = diagnose(chain).flags
    is_crossing = quantity.listed is not None and quantity.listed[0] == "crossings"
    if "reverses" in flags and (is_crossing or quantity.key in _FROM_THE_LEVELS):
        return Estimate(reason="it reverses")
    if "asymmetric" in flags and quantity.key == "inflection" and not chain.lead.fixed:
        return Estimate(reason="it is not symmetric")
    return measure_of(quantity).of(chain, level, seed)


def _facts(chain: Chain, estimates: Mapping[str, Estimate]) -> dict[str, object]:
    """What a fit's record has besides its estimates."""
    rows = chain.data.observations
    lead = chain.lead
    certificate = chain.certificate
    steepest = None if estimates["inflection"].value is None else lead.inflection_range
    peak = None
    if chain.peak:
        x, y = chain.peak
        peak = [None if diagnose(chain).meaningless else Place(x), y]
    return {
        "shape": chain.shape,
        "direction": lead.direction,
        "inflection_range": list(map(Place, steepest)) if steepest else None,
        "backend": chain.backend,
        "certificate": {"ok": certificate.ok, **asdict(certificate)} if certificate else None,
        "smoothed": lead.smoothed,
        "outliers": rows.set_aside.tolist(),
        "peak": peak,
        "at_y": [],
        "known_lower": rows.known.lower,
        "known_upper": rows.known.upper,
        "noise": describe_noise(chain)._asdict(),
        "crossings": [],
    }


def _regression_facts(chain: Chain, schema: Schema) -> dict[str, object]:
    """Those that only some fits have."""
    rows = chain.data.observations
    facts: dict[str, object] = {}
    if rows.covariates is not None:
        found = coefficients(chain, schema.level or USUAL_LEVEL)
        facts["coefficients"] = [coefficient._asdict() for coefficient in found]
    if rows.replicates is not None:
        facts["clusters"] = len(np.unique(rows.replicates[rows.used_rows()]))
    if schema.null is not None and chain.context is None:
        test = run_shape_test(chain.data, schema.null, chain.solver(), schema.seed)
        facts["shape_test"] = {"null": schema.null, **test._asdict()}
    return facts


class NoiseDescription(NamedTuple):
    """The noise in plain values, of which those that do not apply to its kind are None."""

    kind: str
    sd_lower: float | None = None
    sd_upper: float | None = None
    dispersion: float | None = None
    correlation: float | None = None


def describe_noise(chain: Chain) -> NoiseDescription:
    if allowing_for_totals(chain).data.observations.known.cumulative:
        return NoiseDescription("cumulative")
    noise = chain.noise
    correlation = noise.correlation.lag_one if noise.correlation.inflation > 1 else 0.0
    if noise.binomial:
        return NoiseDescription(noise.kind, dispersion=noise.size**2, correlation=correlation)
    lower, upper = noise.size * noise.relative(np.array([noise.lowest, noise.highest]))
    return NoiseDescription(noise.kind, finite(lower), finite(upper), correlation=correlation)


def _notes(chain: Chain) -> Iterator[Note]:
    """Those that bear on a plain fit's own estimates."""
    lead = chain.lead
    if lead.curve.is_flat:
        yield Note("the fitted curve is flat")
    elif lead.direction == "free" and not lead.curve.is_monotone:
        yield Note("no crossings", "the curve both rises and falls")
    if chain.inflection is not None and not lead.is_steepest_inside and not lead.curve.is_flat:
        yield Note("no inflection within the data", "the curve is steepest at an end")
    if chain.wanted not in (None, lead.direction):
        reason = f"the estimates are of one that is {lead.direction}"
        yield Note(f"no transition is {chain.wanted}", reason)
    if lead.kept_because:
        yield Note("not smoothed", f"the exact fit was kept, as {lead.kept_because}")


def fitting_notes(chain: Chain, level: float | None) -> Iterator[Note]:
    """Those that bear on any estimate from a fit, an assay's too."""
    rows = chain.data.observations
    if rows.known.trials and rows.known.lower is None:
        yield Note("background estimated", "the counts level off there")
    if rows.known.trials and rows.known.upper is None:
        yield Note("ceiling estimated", "the counts level off there")
    if outliers := rows.set_aside.tolist():
        yield Note(f"{len(outliers):,} set aside as outliers: {name_rows(chain.data, outliers)}")
    if level is not None and (reason := allowing_for_totals(chain).too_few()):
        yield Note(TOO_FEW, reason)
