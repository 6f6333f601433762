"""What is estimated of any fit. To add a quantity, declare it in `MEASURES`."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import Array, Pair, finite, squares
from sshape._data._axis import Axis, LogAxis
from sshape._errors import InputError, as_typed, invalid
from sshape._estimators._chain import TOO_FEW, Chain
from sshape._estimators._noise import USUAL_LEVEL, read_level, read_seed, student
from sshape._estimators._residuals import remembered
from sshape._inference import _intervals, _places
from sshape._inference._diagnosis import ADVICE, advise, diagnose, name_rows
from sshape._inference._estimate import Dimension, Estimate, Note, Quantity
from sshape._inference._intervals import propagated, widened, without_each
from sshape._inference._summary import Place, Schema, Summary, record_keys
from sshape._inference._totals import allowing_for_totals

Value = Callable[[Chain], float | None]
Interval = Callable[[Chain, float, int], Pair | None]  # at a level, with a seed
Run = tuple[float, float, float]  # a rise, and the shares of the two crossings that it lies between
#: The estimates that rest on the plateaus, which a curve that averages over a turn has wrong.
_FROM_THE_LEVELS = ("x10", "x50", "x90", "lower", "upper", "rate", "hill_slope", "saturation")
_LEAST_RUN = 0.4  # of the change, over which a Hill slope can be measured


class Measure(NamedTuple):
    """How a quantity is estimated."""

    quantity: Quantity
    #: Of a chain, with an interval if there is a level, and with a seed for any simulation.
    find: Callable[[Chain, float | None, int], Estimate]
    #: What is left to say of a curve that is only noise. None if it needs no signal.
    if_flat: Callable[[Chain], Estimate] | None = lambda _: _places.NO_SIGNAL
    survives_a_turn: bool = False
    jackknifes: bool = True  # whether its interval allows for how a curve's replicates differ

    @property
    def even_if_flat(self) -> "Measure":
        return self._replace(if_flat=None)

    def of(self, chain: Chain, level: float | None = None, seed: int = 0) -> Estimate:
        """The estimate that every output shows: nothing, if it would mislead."""
        if self.if_flat and (diagnosis := diagnose(chain)).meaningless:
            if "no-signal" in diagnosis.flags:
                return self.if_flat(chain)
            if not self.survives_a_turn:
                return Estimate(reason="it reverses")
        try:
            return self.of_curve(chain, level, seed)
        except InputError:  # a note says why there are no intervals
            return self.of_curve(chain, None)

    def of_curve(self, chain: Chain, level: float | None, seed: int = 0) -> Estimate:
        """That of the curve as it was fitted, whatever its flags."""
        chain = allowing_for_totals(chain) if level else chain
        found = self.find(chain, level, seed)
        if level and found.interval and self.jackknifes:
            others = [self.find(other, None, seed) for other in without_each(chain)]
            found = across(found, others, self.quantity.dimension, level)
        if self.quantity.dimension is Dimension.POSITION:
            return found.within(*_places.reach(chain))
        return found


def across(own: Estimate, others: Sequence[Estimate], kind: Dimension, level: float) -> Estimate:
    """An estimate that allows for how replicates differ. The `others` are each without one."""
    value, ends, *_ = own
    values = [each.number for each in others if each.number is not None]
    if not values or value is None or ends is None:
        return own
    if value and kind.is_signed and all(each / value > 0 for each in values):
        logs = widened(0.0, (0.0, 0.0), [math.log(each / value) for each in values], level)
        low, high = sorted(value * math.exp(min(float(end), 700)) for end in logs)
    else:
        low, high = map(float, widened(value, ends, values, level))
    return own._replace(interval=(min(low, ends[0]), max(high, ends[1])))


def measure(quantity: Quantity, value: Value, interval: Interval | None = None) -> Measure:
    """Any function of a curve. Its interval is the general one, unless it has its own."""

    def find(chain: Chain, level: float | None, seed: int) -> Estimate:
        found = finite(value(chain))
        if found is None or level is None or not quantity.has_interval:
            return Estimate(found)
        if interval:
            return Estimate(found, interval(chain, level, seed))
        return Estimate(found, propagated(chain, value, level, quantity.dimension.is_signed))

    return Measure(quantity, find)


def reaching(y: float, start: float = 0.0, margin: float = 0.0) -> Measure:
    label, listed = f"x at {y:.12g}", ("at_y", "y", y)
    return Measure(
        Quantity(f"x_at_{y:.12g}", label, Dimension.POSITION, label, listed=listed),
        lambda chain, level, _: _places.reaching(chain, y, level, start, margin),
        lambda chain: _places.flat_reaching(chain, y + start * chain.lead.ends[0]),
        survives_a_turn=True,
    )


def crossing(share: float, key: str | None = None) -> Measure:
    quantity = Quantity.crossing(share)
    if key:
        quantity = quantity._replace(key=key, listed=None, interval_in_table=share == 0.5)
    return Measure(
        quantity,
        lambda chain, level, _: _places.crossing(chain, share, level),
        partial(_places.flat_crossing, share=share),
    )


def _over_run(quantity: Quantity, plan: Callable[[Chain], Run | None]) -> Measure:
    """A rise over the distance between two crossings."""

    def value(chain: Chain) -> float | None:
        if not (planned := plan(chain)):
            return None
        start, stop = map(chain.lead.crossing, planned[1:])
        return planned[0] / (stop - start) if start != stop else None

    def interval(chain: Chain, level: float, _: int) -> Pair | None:
        if chain.lead.smoothed:
            return propagated(chain, value, level, is_signed=True)
        rise, *shares = plan(chain) or (0.0,)
        early, late = (_places.crossing(chain, share, level).interval or (0, 0) for share in shares)
        runs = late[1] - early[0], max(late[0] - early[1], 0.0)
        low, high = sorted(rise / run if run else rise * math.inf for run in runs)
        return low, high

    return measure(quantity, value, interval)


def _middle_half(chain: Chain) -> Run | None:
    lead, (start, stop) = chain.lead, chain.lead.ends
    if not lead.has_crossings:
        return None
    if chain.data.has_zero_dose and chain.data.is_below_lowest_dose(lead.crossing(0.25)):
        return None
    return stop / 2 - start / 2, 0.25, 0.75


def _log_odds(chain: Chain) -> Run | None:
    """From a tenth of the change to nine tenths, or as much of that as lies among the doses."""
    (start, stop), x = chain.lead.ends, _places.doses(chain)
    if not isinstance(chain.data.observations.axis, LogAxis) or not chain.lead.has_crossings:
        return None
    seen = (np.interp(x[[0, -1]], *chain.lead.curve[:2]) - start) / (stop - start)
    low, high = max(0.1, seen[0] + 1e-9), min(0.9, seen[1] - 1e-9)
    if high - low < _LEAST_RUN:
        return None
    return math.log10(high / (1 - high) * (1 - low) / low), low, high


def _level(key: str, place: Callable[[Array], Any]) -> Measure:
    def interval(chain: Chain, level: float, _: int) -> Pair | None:
        low, high = _intervals.band(chain, chain.curve.x[[place(chain.curve.y)]], level)
        return None if np.isnan(low) else (low.item(), high.item())

    quantity = Quantity(key, key, Dimension.LEVEL, key, interval_in_table=False)
    return measure(quantity, lambda c: c.curve.y[place(c.curve.y)], interval).even_if_flat


@remembered
def _area(chain: Chain) -> float:
    start, knots = _places.doses(chain)[:1], chain.curve.x
    x = np.concatenate([start, knots[knots > start]])
    gaps = x[1:] - x[:-1]
    ends, middles = chain.curve.at(x) / 6, chain.curve.at(x[1:] - gaps / 2) / 1.5
    with np.errstate(over="ignore", invalid="ignore"):  # Simpson's rule is exact for parabolas
        return float(gaps @ (ends[:-1] + middles + ends[1:]))


def _area_interval(chain: Chain, level: float, _: int) -> Pair | None:
    """The error of the area under the readings, which serves chains and exact fits too."""
    if chain.data.observations.known.cumulative:
        return propagated(chain, _area, level)
    data, noise, x = chain.data, chain.noise, _places.doses(chain)
    _intervals.limits(chain, chain.lead)
    reach, padded = float(x[-1] - x[0]), np.concatenate([x[:1], x, x[-1:]])
    places, gaps = np.arange(len(data.x))[-len(x) :], (padded[1:] - padded[:-1]) / (reach or 1)
    shares, (variances, df) = (gaps[1:] + gaps[:-1]) / 2, noise.near(chain, places)
    variances = variances * noise.relative(chain.levels[places]) ** 2 / data.weights[places]
    error = student(level, df) * math.sqrt(noise.correlation.inflation * shares**2 @ variances)
    unseen = 0.0
    if not chain.lead.smoothed:  # the steepest gap may be crossed early or late
        unseen = np.max(gaps[1:-1] * np.abs(np.diff(chain.levels[places])), initial=0) / 4
    half = math.hypot(data.length(error), unseen) * reach
    return _area(chain) - half, _area(chain) + half


def _r_squared(chain: Chain) -> float | None:
    data = chain.data
    total = squares(data.y, data.weights, 0.0) + data.within
    return max(1 - (chain.misfit + data.within) / total, 0.0) if total else None


def _corner(key: str, end: int) -> Measure:
    return measure(
        Quantity(key, key, Dimension.POSITION),
        lambda chain: (found := _places.corners(chain)[end]) and found.place,
        lambda chain, level, _: _places.corner_interval(chain, end, level),
    )


def _of_any_curve(key: str, label: str, value: Value, digits: int | None = None) -> Measure:
    quantity = Quantity(key, label, heading=label, has_interval=False, digits=digits)
    return measure(quantity, value).even_if_flat


_RATE = Quantity("rate", "mean rate", Dimension.SLOPE, "rate", interval_in_table=False)
#: In the order in which they are printed.
MEASURES = {
    each.quantity.key: each
    for each in (
        measure(
            Quantity("inflection", "inflection", Dimension.POSITION, "inflection"),
            lambda chain: chain.inflection,
            _intervals.inflection,
        ),
        *(crossing(percent / 100, f"x{percent}") for percent in (10, 50, 90)),
        _corner("onset", 0),
        _corner("saturation", -1),
        _level("lower", np.argmin),
        _level("upper", np.argmax),
        _over_run(_RATE._replace(remark="between the 25% and 75% crossings"), _middle_half),
        _over_run(Quantity("hill_slope", "Hill slope", Dimension.FACTOR), _log_odds),
        measure(Quantity("area", "area", Dimension.AREA), _area, _area_interval).even_if_flat,
        _of_any_curve("rss", "RSS", lambda chain: chain.rss, digits=7),
        _of_any_curve("r_squared", "R²", _r_squared),
        measure(
            Quantity("max_slope", "max slope", Dimension.SLOPE, "max slope", is_optional=True),
            lambda chain: chain.lead.max_slope,
            lambda chain, level, _: _intervals.max_slope(chain, level),
        ),
    )
}


def measure_of(quantity: Quantity) -> Measure:
    if quantity.listed:
        kind, _, value = quantity.listed
        return reaching(value) if kind == "at_y" else crossing(value)
    return MEASURES[quantity.key]


#: What is said of a fit besides its estimates.
_FACTS = (
    "inflection_range",
    "peak",
    "at_y",
    "crossings",
    "known_lower",
    "known_upper",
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
    asked += [reaching(y).quantity for y in values.tolist()]
    return _PLAIN._replace(
        quantities=(*_PLAIN.quantities, *asked),
        advice={flag: as_typed(meaning) for flag, meaning in ADVICE.items()},
        level=None if level is None else read_level(level),
        seed=read_seed(seed),
    )


def summarise(chain: Chain, schema: Schema) -> Summary:
    """Work out a fit's estimates, with intervals if the schema has a level."""
    level, said = schema.level, diagnose(chain)
    found = {q.key: _shown(chain, q, level, schema.seed) for q in schema.quantities}
    facts, flags = _facts(chain, found, said.meaningless), advise(chain)
    notes = [*_notes(chain), *fitting_notes(chain, level)]
    phases = [summarise(phase, schema) for phase in chain.phases]
    return Summary(schema, chain.data, found, chain, facts, flags, notes, phases, said.outliers)


def _shown(chain: Chain, quantity: Quantity, level: float | None, seed: int) -> Estimate:
    """The estimate of a plain fit, or nothing if a flag shows it to be wrong."""
    flags = diagnose(chain).flags
    is_crossing = quantity.listed is not None and quantity.listed[0] == "crossings"
    if "reverses" in flags and (is_crossing or quantity.key in _FROM_THE_LEVELS):
        return Estimate(reason="it reverses")
    if "asymmetric" in flags and quantity.key == "inflection" and not chain.lead.fixed:
        return Estimate(reason="it is not symmetric")
    return measure_of(quantity).of(chain, level, seed)


def with_interval(summary: Summary, quantity: Quantity) -> Estimate:
    """At the level that was asked for, or else at the usual one."""
    if summary.schema.level or summary.in_full is not None or not summary.chain:
        return (summary.in_full or summary.estimates)[quantity.key]
    return _shown(summary.chain, quantity, USUAL_LEVEL, 0)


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
    is_total = allowing_for_totals(chain).data.observations.known.cumulative
    return dict.fromkeys(described) | {"kind": "cumulative"} if is_total else described


def _notes(chain: Chain) -> Iterator[Note]:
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
    """Those that bear on any estimate from a fit."""
    known = chain.data.observations.known
    for name, given in ("background", known.lower), ("ceiling", known.upper):
        if known.trials and given is None:
            yield Note(f"{name} estimated", "the counts level off there")
    if outliers := chain.data.observations.set_aside.tolist():
        yield Note(f"{len(outliers):,} set aside as outliers: {name_rows(chain.data, outliers)}")
    if level is not None and (reason := allowing_for_totals(chain).too_few()):
        yield Note(TOO_FEW, reason)
