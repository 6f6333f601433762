"""How one quantity is estimated from any fit, and the one path by which it gets its interval."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Pair, finite
from sshape._errors import InputError
from sshape._estimators._chain import Chain
from sshape._inference import _places
from sshape._inference._coefficients import margin_from_coefficients, with_other_coefficients
from sshape._inference._diagnosis import diagnose
from sshape._inference._estimate import Dimension, Estimate, Quantity
from sshape._inference._intervals import by_delta_method
from sshape._inference._jackknife import jackknifed, without_each
from sshape._inference._totals import allowing_for_totals

Value = Callable[[Chain], float | None]
#: Of a chain, at a level, with a seed for any simulation.
Interval = Callable[[Chain, float, int], Pair | None]
#: Likewise. With no level, the estimate has no interval.
Finder = Callable[[Chain, float | None, int], Estimate]


class Measure(NamedTuple):
    """A quantity, and how it is found."""

    quantity: Quantity
    find: Finder
    #: What is left to say of a curve that is only noise. None if it needs no signal.
    if_flat: Callable[[Chain], Estimate] | None = lambda _: _places.NO_SIGNAL
    survives_a_turn: bool = False
    jackknifes: bool = True  # whether its interval allows for how a curve's replicates differ

    @property
    def even_if_flat(self) -> "Measure":
        return self._replace(if_flat=None)

    def of(self, chain: Chain, level: float | None = None, seed: int = 0) -> Estimate:
        """The estimate that every output shows: nothing, if it would mislead."""
        if self.if_flat and diagnose(chain).meaningless:
            if "no-signal" in diagnose(chain).flags:
                return self.if_flat(chain)
            if not self.survives_a_turn:
                return Estimate(reason="it reverses")
        try:
            return self.of_curve(chain, level, seed)
        except InputError:  # a note says why there are no intervals
            return self.of_curve(chain, None)

    def of_curve(self, chain: Chain, level: float | None, seed: int = 0) -> Estimate:
        """That of the curve as it was fitted, whatever its flags."""
        if level:
            chain = allowing_for_totals(chain)
        estimate = self.find(chain, level, seed)
        if level and estimate.interval and self.jackknifes:
            others = [self.find(other, None, seed) for other in without_each(chain)]
            estimate = jackknifed(estimate, others, self.quantity.dimension, level)
        if level and (refits := with_other_coefficients(chain)):
            others = [self.find(other, None, seed) for other in refits]
            estimate = _allowing_for_coefficients(estimate, others, chain, level)
        if self.quantity.dimension is Dimension.POSITION:
            return estimate.within(*_places.visible_range(chain))
        return estimate


def _allowing_for_coefficients(
    estimate: Estimate, others: Sequence[Estimate], chain: Chain, level: float
) -> Estimate:
    """The error of the covariates' coefficients is independent of the curve's own."""
    value = estimate.value
    if value is None or estimate.interval is None:
        return estimate
    changes = np.array([other.number for other in others], float) - value
    margin = float(margin_from_coefficients(chain, changes, level))
    low, high = estimate.interval
    interval = value - math.hypot(value - low, margin), value + math.hypot(high - value, margin)
    return estimate._replace(interval=interval)


def measure(quantity: Quantity, value: Value, interval: Interval | None = None) -> Measure:
    """Any function of a curve. Its interval is by the delta method, unless it has its own."""

    def find(chain: Chain, level: float | None, seed: int) -> Estimate:
        found = finite(value(chain))
        if found is None or level is None or not quantity.has_interval:
            return Estimate(found)
        if interval:
            return Estimate(found, interval(chain, level, seed))
        return Estimate(found, by_delta_method(chain, value, level, quantity.dimension.is_signed))

    return Measure(quantity, find)


def reaching(y: float, start: float = 0.0, margin: float = 0.0) -> Measure:
    """Where a curve reaches `y`, within a `margin`, plus `start` times its first level."""
    label = f"x at {y:.12g}"
    return Measure(
        Quantity(f"x_at_{y:.12g}", label, Dimension.POSITION, label, listed=("at_y", "y", y)),
        find=lambda chain, level, _: _places.reaching(chain, y, level, start, margin),
        if_flat=lambda chain: _places.flat_reaching(chain, y + start * chain.lead.ends[0]),
        survives_a_turn=True,
    )


def crossing(share: float, key: str | None = None) -> Measure:
    """Where a curve has made a share of its change. With a `key`, it is one that every fit has."""
    quantity = Quantity.crossing(share)
    if key:
        quantity = quantity._replace(key=key, listed=None, interval_in_table=share == 0.5)
    return Measure(
        quantity,
        find=lambda chain, level, _: _places.crossing(chain, share, level),
        if_flat=partial(_places.flat_crossing, share=share),
    )
