"""The estimates of one dose response, from its fit and its two levels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import sshape
from sshape.assay import Estimate
from sshape_assays._common import Array
from sshape_assays._dose._doses import is_dilution
from sshape_assays._dose._levels import Levels, Reference
from sshape_assays._dose._response import Response

# Shares of the full effect.
INACTIVE = 0.15  # less is no effect
_BACKGROUND = 0.25  # a flat curve may lie so far from a level that was not measured beside it
_COMPLETE = 0.75  # a curve that levels off short of this is partial
_NEARLY_FULL = 0.9
_PLAIN = 0.38  # a fitted change so large counts even if noise hides it from the test of a signal
_CLEAR = (
    5.0  # margins of error, beyond which even a small effect is one, if no full effect is known
)
_AGREEMENT = 3.0  # the factor within which the EC50s for two possible plateaus give one estimate
_LEAST_RUN = 0.4  # of the effect, over which a Hill slope can be measured


@dataclass
class Potency:
    """The estimates of a response. An activator goes away from `levels.full`: it has no IC50."""

    response: Response
    levels: Levels
    untreated: Reference

    @property
    def _goes_to_full(self) -> bool:
        return self.levels.span is not None and self.response.sign == self.levels.sign

    @cached_property
    def _effect(self) -> Reference:
        """How far the response gets from the untreated one."""
        last = self.response.last
        if self._is_flat:
            last = last._replace(value=float(np.nanmedian(self._dosed_responses)))
        size = self.response.sign * (last.value - self.untreated.value)
        return Reference(size, math.hypot(last.margin, self.untreated.margin))

    @property
    def _dosed_responses(self) -> Array:
        curve = self.response.curve
        return curve.responses[curve.x > 0]

    @cached_property
    def _is_flat(self) -> bool:
        """Whether it has no transition of its own, wherever it lies between the two levels."""
        change = abs(self.response.last.value - self.response.start.value)
        span = self.levels.span
        if span is None or self.response.curve.trials is not None:
            return not self.response.has_signal
        if self.response.has_signal:
            return change < INACTIVE * span and self.untreated.origin in ("given", "per cent")
        return change < _PLAIN * span

    @cached_property
    def activity(self) -> str:
        """Inactive, partial, active or saturated, by its share of the full effect; or unknown."""
        effect = self._effect
        span = self.levels.span
        if "one-reading" in self.response.flags:
            return "unknown"
        if self._is_flat:
            size = effect.value / span if span and effect.value > effect.margin else 0.0
            return "saturated" if size > 0.5 else "partial" if size >= _BACKGROUND else "inactive"
        if self._is_negligible():
            return "inactive"
        if self._goes_to_full and span:
            enough = _COMPLETE if self.response.plateau else _PLAIN
            if effect.value < enough * span:
                return "partial"
        at_weakest = float(self.response.effect.predict(self.response.doses[0], "clip"))
        at_once = self.response.sign * (at_weakest - self.untreated.value)
        return "saturated" if at_once > (1 - INACTIVE) * effect.value else "active"

    def _is_negligible(self) -> bool:
        """With no full effect to go by, a change is small beside the untreated signal itself."""
        effect = self._effect
        full = self.levels.full
        if self.response.curve.trials is not None:
            return effect.value <= 0
        if self.levels.span and full and full.origin != "zero":
            return effect.value < INACTIVE * self.levels.span
        is_small = effect.value < INACTIVE * abs(self.untreated.value)
        return effect.value <= 0 or (is_small and effect.value < _CLEAR * effect.margin)

    @cached_property
    def _plateau(self) -> Reference | None:
        """Its own; or a level that stands in: one that it has come to, or that the user gave."""
        response = self.response
        full = self.levels.full
        plateau = response.plateau
        if full is None or not self._goes_to_full:
            return plateau
        if response.sign * (response.last.value - full.value) >= 0:
            return response.last
        if plateau and response.sign * (plateau.value - full.value) > 0:
            return plateau._replace(value=full.value)
        return plateau or (full if full.origin == "given" else None)

    @property
    def uses_given_plateau(self) -> bool:
        return self._plateau is not None and self._plateau.origin == "given"

    @property
    def lacks_plateau(self) -> bool:
        """Whether the EC50 is in doubt for want of one. It is not, near the full effect."""
        is_nearly_full = self._goes_to_full and self._effect.value > _NEARLY_FULL * (
            self.levels.span or 0
        )
        return not (self._plateau or is_nearly_full or self._is_flat or self.activity == "inactive")

    @property
    def lacks_untreated(self) -> bool:
        """Whether the untreated response is only that at the weakest dose, where it is changing."""
        is_own = self.untreated.origin == "curve" and self.activity != "inactive"
        return is_own and not self.response.ends.starts_level

    @property
    def _origin(self) -> Reference:
        """Where its own effect starts. A plateau that was reached comes before a scale's end."""
        ends = self.response.ends
        is_own = self.untreated.origin == "per cent" and ends.sign and ends.starts_level
        return ends.start if is_own else self.untreated

    def effective(self, share: float) -> Estimate:
        """The dose that makes a share of the curve's own effect: the EC50, for a half.

        A plateau that was not reached lies between the last fitted level and the full effect.
        """
        response = self.response
        if self.activity == "inactive":
            return response.bound(response.doses[1], is_weak=True)
        if self._is_flat:
            is_saturated = self.activity == "saturated"
            return response.bound(response.doses[0], False) if is_saturated else Estimate()
        found = self._effective(share)
        if is_dilution(response.curve) and self.ic50().beyond == "below":
            return found if found.beyond == "below" else Estimate()  # a negative serum has no titre
        return found

    def _effective(self, share: float) -> Estimate:
        """With no plateau, take the nearest and the furthest one that is possible, and compare."""
        response = self.response
        if self._plateau:
            return self._position(self._origin, self._plateau, share)
        least = self._position(self._origin, response.last, share)
        if least.value is None:
            return least
        most = Estimate()
        if self._goes_to_full and self.levels.full:
            most = self._position(self._origin, self.levels.full, share)
        low, high = least.interval or (least.value, least.value)
        if most.value is None or not 1 / _AGREEMENT <= most.value / least.value <= _AGREEMENT:
            return response.bound(high if is_dilution(response.curve) else low, is_weak=True)
        other_low, other_high = most.interval or (most.value, most.value)
        is_open = least.open[0] or most.open[0], least.open[1] or most.open[1]
        return Estimate(most.value, (min(low, other_low), max(high, other_high)), open=is_open)

    def ic50(self) -> Estimate:
        """The dose that makes half of the full effect."""
        if self.levels.span is None or self.levels.full is None:
            return Estimate()
        if not self._goes_to_full:
            return self.response.bound(self.response.doses[1], is_weak=True)
        return self._position(self.untreated, self.levels.full, 0.5)

    def _position(self, start: Reference, stop: Reference, share: float) -> Estimate:
        """If the start was not seen, the true dose may be any weaker one."""
        found = self.response.position(start.towards(stop, share), start)
        if not (self.lacks_untreated and found.interval):
            return found
        weakest = float(self.response.doses[0])
        low, high = found.interval
        if is_dilution(self.response.curve):
            return found._replace(interval=(low, weakest), open=(found.open[0], True))
        return found._replace(interval=(weakest, high), open=(True, found.open[1]))

    def emax(self) -> Estimate:
        """The largest effect seen. Without a plateau, its interval reaches the full one."""
        effect = self._effect
        size = max(0.0, effect.value)
        low = max(0.0, size - effect.margin)
        high = size + effect.margin
        if self.response.plateau:
            high = size + math.hypot(self.response.plateau.margin, self.untreated.margin)
        elif not self._is_flat:
            high = max(high, self.levels.span or 0) if self._goes_to_full else math.inf
        if self.response.curve.trials is not None:
            high = min(high, 1.0)
        return Estimate(size, (low, high))

    def hill_slope(self, ec50: Estimate) -> Estimate:
        """That of a Hill curve with the same EC10 and EC90, or as much of that run as was seen."""
        response = self.response
        far = self._plateau or (self.levels.full if self._goes_to_full else None)
        if far is None or self._is_flat or ec50.value is None:
            return Estimate()
        near = self._origin
        at_outer_doses = response.effect.predict(response.doses, "clip")
        seen = (at_outer_doses - near.value) / (far.value - near.value)
        shares = np.array([max(0.1, seen[0] + 0.01), min(0.9, seen[1] - 0.01)])
        if not shares[1] - shares[0] >= _LEAST_RUN:
            return Estimate()
        log_odds = float(np.ptp(np.log(shares / (1 - shares))))
        ends = response.effect.knots[1][[0, -1]]
        order = slice(None, None, -1 if is_dilution(response.curve) else 1)
        are_fitted = [near.origin in ("curve", "controls"), far.origin == "curve"]

        def slope_of(fit: sshape.Fit) -> float | None:
            """A level that is fitted moves with the fit, as its error is carried through."""
            moves = np.where(are_fitted, (fit.knots[1][[0, -1]] - ends)[order], 0)
            start, stop = np.array([near.value, far.value]) + moves
            run = float(np.ptp(np.log(fit.inverse(start + shares * (stop - start)))))
            return log_odds / run if run > 0 else None

        with np.errstate(divide="ignore", invalid="ignore"):
            slope = response.assay.estimate(response.effect, slope_of)
        if slope.value is None or slope.interval is None:
            return slope
        factor = math.exp(min((slope.interval[1] - slope.value) / slope.value, 700))
        return slope._replace(interval=(slope.value / factor, slope.value * factor))
