"""One dose response, seen from its untreated end: its effect, its activity and its potency."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

import sshape
from sshape.assay import Estimate, Findings, Note, Readings

# Shares of the full effect, which benchmarks.experiments set.
INACTIVE = 0.15  # less is no effect
RANKED = 0.38  # in a screen, a smaller effect has no EC50, which would rank it among the hits
_COMPLETE = 0.75  # a curve that levels off short of this is partial
_STILL = 0.4  # of its steepest slope: a curve that ends so steeply has not levelled off
_NEARLY = 0.9  # of a share: a curve that gets so far by the last dose may well have reached it
_STIMULATION = 0.1  # of its own effect


def known_levels(curve: Readings, way: int) -> list[Any]:
    """The untreated level and the far one, or None for each that was not given as a number."""
    return [v if isinstance(v, float | int) else None for v in [curve.lower, curve.upper][::way]]


@dataclass
class Response:
    assay: sshape.Assay
    curve: Readings
    along: int  # 1 if the agent grows with x, and -1 for dilutions
    fit: sshape.Fit
    effect: sshape.Fit  # the part of the fit that is the effect
    untreated: float
    furthest: float  # the fitted response at the largest effect
    far: float  # the plateau, or a known level in its place
    margin: float | None = None  # of the untreated response, if the effect does not start there

    @classmethod
    def of(cls, assay: sshape.Assay, curve: Readings, along: int, fit: sshape.Fit) -> Self:
        way = along if fit.direction == "increasing" else -along
        near, far = known_levels(curve, way)
        if curve.trials is not None:
            record = fit.to_dict()
            near, far = [record["known_lower"], record["known_upper"]][::way]
        start, stop = fit.knots[1][[0, -1]][::along]
        untreated, far = start if near is None else near, stop if far is None else far
        return cls(assay, curve, along, fit, fit, untreated, stop, far)

    @property
    def way(self) -> int:
        """1 if the agent raises the response, and -1 if it lowers it."""
        return self.along if self.effect.direction == "increasing" else -self.along

    @property
    def doses(self) -> Any:
        """The weakest and the strongest."""
        return np.unique(self.curve.x[self.curve.x > 0])[[0, -1]][:: self.along]

    @property
    def is_changing(self) -> Any:
        """At those two doses."""
        return np.abs(self.effect.slope(self.doses)) > _STILL * abs(self.fit.max_slope or 0)

    def with_any_turn(self, found: Findings) -> Self:
        """A turn is stimulation at weak doses, or else a hook at strong ones."""
        is_doubtful = {"reverses", "poor-fit", "off-levels"} & {*self.fit.flags}
        if self.curve.trials is not None or not is_doubtful:
            return self
        turning = replace(self.curve, lower=None, upper=None).fit(shape="rise-fall")
        phases = [each for each in turning.phases or () if each][:: self.along]
        if len(phases) < 2 or not turning.peak or any("no-signal" in p.flags for p in phases):
            return self
        effect = next(each for each in phases if each.direction == self.fit.direction)
        (near, far), (x, y) = known_levels(self.curve, self.way), turning.knots
        start = y[:: self.along][0] if near is None else near
        stop = effect.knots[1][:: self.along][-1]
        size = self.way * (stop - start)
        stimulation = self.way * (y[:: self.along][0] - turning.peak[1])
        if size <= 0 or (effect is phases[1] and stimulation < _STIMULATION * size):
            return self
        if effect is phases[0]:
            found.flags.append("reverses")
        else:
            reason = f"by {stimulation:.3g}; it is not the effect"
            found.notes.append(Note("stimulation at weak doses", reason))
        width = np.ptp(turning.interval(x[:: self.along][0], self.assay.level))
        levels = start, stop, stop if far is None else far, width / 2 if near is None else 0.0
        return type(self)(self.assay, self.curve, self.along, turning, effect, *levels)

    def activity(self, size: float) -> str:
        """`size` is the share of the full effect that it reaches."""
        if size < INACTIVE and self.curve.trials is None:
            return "inactive"
        if size < (RANKED if self.is_changing[1] else _COMPLETE):
            return "partial"
        at_once = self.fit.predict(self.doses[0]) - self.untreated
        is_whole = at_once / (self.furthest - self.untreated or np.inf) > 1 - INACTIVE
        return "saturated" if is_whole else "active"

    def flags(self) -> list[str]:
        near, far = ["open-start", "open-end"][:: self.along]
        lacks_start = near in self.fit.flags and self.is_changing[0] and self.curve.x.all()
        raised = {"no-plateau": far in self.fit.flags, "no-untreated": lacks_start}
        return [*self.fit.flags, *filter(raised.get, raised)]

    def emax(self) -> Estimate:
        x, y = (values[:: self.along] for values in self.fit.knots)
        places = x[[0, int(np.abs(y - self.furthest).argmin())]]

        def reach(fit: sshape.Fit) -> float:
            start, stop = np.interp(places, *fit.knots)
            return float(abs(stop - (start if y[0] == self.untreated else self.untreated)))

        found = self.assay.estimate(self.fit, reach)
        return found if self.curve.trials is None else found.map(lambda share: min(share, 1))

    def ec(self, share: float) -> Estimate:
        """Where it has gone a share of the way to the far level."""
        return _or_nearly(self._effective, share)

    def ic50(self) -> Estimate:
        return _or_nearly(self._inhibiting, 0.5)

    def _effective(self, share: float) -> Estimate:
        if self.margin is None:
            return self.assay.estimate(self.fit, share if self.along > 0 else 1 - share)
        level = self.untreated + share * (self.far - self.untreated)
        return self.assay.where(self.effect, level, margin=(1 - share) * self.margin)

    def _inhibiting(self, share: float) -> Estimate:
        left = 1 - share
        if self.along > 0 and self.margin is None:
            return self.assay.where(self.fit, start=left)
        return self.assay.where(self.fit, left * self.untreated, margin=left * (self.margin or 0))


def _or_nearly(find: Callable[[float], Estimate], share: float) -> Estimate:
    """A bound that is as likely wrong as right becomes the last dose, with an open interval."""
    if not (found := find(share)).beyond:
        return found
    nearly = find(_NEARLY * share)
    return nearly._replace(value=found.bound) if nearly.open[found.beyond == "above"] else found
