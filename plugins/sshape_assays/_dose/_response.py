"""One fitted dose response, seen from its untreated end."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

import sshape
from sshape.assay import Estimate, Note, Readings
from sshape_assays._common import DIRECTIONS, Array
from sshape_assays._dose._doses import is_dilution
from sshape_assays._dose._levels import Ends, Reference

#: A logistic curve has this share of its steepest slope when it has made 90% of its change.
_LEVELLED_OFF = 0.36
#: Nor has it levelled off if it makes more than this share of its change at the strongest dose.
_LAST_STEP = 0.18
_NEARLY = 0.1  # of the way to a level: a curve that lacks only so much may well have reached it
_STIMULATION = 0.1  # of the effect: a smaller turn at weak doses is noise
_WILD = 4.0  # times as far from the median as any other reading
_FEWEST_TO_JUDGE = 6  # readings, among which one can be told to be wild


@dataclass
class Response:
    """A curve and its fit. In a dilution series the weakest dose is the highest x."""

    assay: sshape.Assay
    curve: Readings
    fit: sshape.Fit
    effect: sshape.Fit  # the part of the fit that is the agent's effect: all of it, unless it turns
    flags: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    @classmethod
    def of(cls, assay: sshape.Assay, curve: Readings, sign: int = 0) -> Self:
        """Fit it, in the direction of `sign` or else in its own, and without any wild readings."""
        if curve.trials is None:  # whose levels only name the ends of the scale, and bend nothing
            curve = replace(curve, lower=None, upper=None)
        direction = DIRECTIONS[-sign if is_dilution(curve) else sign]
        fit = curve.fit(direction=direction)
        response = cls(assay, curve, fit, fit)
        if curve.trials is None:
            response = response._without_wild_readings(direction)._with_any_turn()
        return response

    @cached_property
    def doses(self) -> Array:
        """The weakest and the strongest."""
        doses = self.curve.complete().x
        ends = doses[doses > 0][[0, -1]]
        return ends[::-1] if is_dilution(self.curve) else ends

    @property
    def sign(self) -> int:
        """1 if the agent raises the response, and -1 if it lowers it."""
        rises_with_x = self.effect.direction == "increasing"
        return 1 if rises_with_x != is_dilution(self.curve) else -1

    @property
    def has_signal(self) -> bool:
        return "no-signal" not in self.effect.flags

    @cached_property
    def start(self) -> Reference:
        """The fitted level at the weakest dose, or at a dose of zero."""
        if self.effect is self.fit:
            return self._level("lower" if self.sign > 0 else "upper")
        x = self.fit.knots[0][-1 if is_dilution(self.curve) else 0]
        return Reference(float(self.fit.predict(x)), self.last.margin)

    @cached_property
    def last(self) -> Reference:
        """The fitted level at the largest effect."""
        return self._level("upper" if self.sign > 0 else "lower")

    @cached_property
    def ends(self) -> Ends:
        starts_level = self.steepness[0] < _LEVELLED_OFF
        if self.curve.trials is not None:  # then the core has tested for a natural response
            starts_level = self._is_estimated("lower" if self.sign > 0 else "upper")
        start = self.start if (self.curve.x == 0).any() else self._with_tail(self.start, 0)
        return Ends(start, self.last, self.sign if self.has_signal else 0, starts_level)

    @property
    def plateau(self) -> Reference | None:
        """The level at which it has levelled off, if it has."""
        if self.curve.trials is not None:
            return self.last if self._is_estimated("upper" if self.sign > 0 else "lower") else None
        if self.steepness[1] >= _LEVELLED_OFF or self._end_steps[1] > _LAST_STEP:
            return None
        return self._with_tail(self.last, 1)

    @cached_property
    def steepness(self) -> Array:
        """Its slopes at the weakest and the strongest dose, as shares of its steepest."""
        if "reverses" in self.flags:
            return np.array([self._relative_slopes()[0], 0.0])
        return self._relative_slopes()

    def position(self, level: Reference, untreated: Reference) -> Estimate:
        """The dose at which the response reaches a level, or a bound on it.

        A level that the fit does not reach, but its interval does, has its bound among the doses.
        """
        at_weakest = float(self.effect.predict(self.doses[0], "clip"))
        if self.sign * (at_weakest - level.value) >= 0:
            margin = math.hypot(level.margin, self.start.margin)
            return self.bound(self._dose_at(level.value + self.sign * margin), is_weak=False)
        shortfall = self.sign * (level.value - self.last.value)
        if shortfall <= 0:
            return self.assay.where(self.effect, level.value, margin=level.margin)

        margin = math.hypot(level.margin, self.last.margin)
        nearest = self._dose_at(level.value - self.sign * margin)
        is_nearly = shortfall < min(margin, _NEARLY * abs(level.value - untreated.value))
        if is_nearly and self.plateau is None:
            strongest = float(self.doses[1])
            low, high = sorted([nearest, strongest])
            is_open = is_dilution(self.curve), not is_dilution(self.curve)
            return Estimate(strongest, (low, high), open=is_open)
        return self.bound(nearest, is_weak=True)

    def bound(self, dose: float, is_weak: bool) -> Estimate:
        """That it takes more than a dose, if the agent `is_weak`, or else less."""
        if dose not in self.doses:
            dose = float(np.clip(float(f"{dose:.3g}"), *np.sort(self.doses)))
        is_above = is_weak != is_dilution(self.curve)
        return Estimate.above(dose) if is_above else Estimate.below(dose)

    def _dose_at(self, y: float) -> float:
        """Where the fit has a value, or the dose at which it comes nearest to that."""
        dose = float(self.effect.inverse(y))
        if math.isnan(dose):
            dose = self.doses[int(self.sign * (y - self.last.value) > 0)]
        return float(np.clip(dose, *np.sort(self.doses)))

    def _level(self, key: str) -> Reference:
        found = self.assay.estimate(self.effect, key)
        value = found.value or 0.0
        low, high = found.interval or (value, value)
        return Reference(value, max(value - low, high - value))

    def _with_tail(self, level: Reference, end: int) -> Reference:
        """The plateau to which a curve still creeps, at its weakest doses (0) or its strongest (1).

        An S whose tail is exponential has about a quarter of its change left for each unit of its
        relative slope. The margin allows for none of that, and for another step like the last.
        """
        if self.steepness[end] >= _LEVELLED_OFF:
            return level
        change = abs(self.last.value - self.start.value)
        tail = self.steepness[end] * change / 4
        unseen = max(1.5 * tail, self._end_steps[end] * change)
        outwards = self.sign if end else -self.sign
        return Reference(level.value + outwards * tail, math.hypot(level.margin, unseen))

    def _relative_slopes(self) -> Array:
        """A smooth fit may flatten just at an end, so a large step between doses counts too."""
        steepest = abs(self.effect.max_slope or 0.0)
        if not steepest or len(self._fitted_doses) < 2:
            return np.zeros(2)
        slopes = np.abs(self.effect.slope(self._fitted_doses[[0, -1]])) / steepest
        steps = self._end_steps
        return np.asarray(np.where(steps > _LEVELLED_OFF, np.maximum(slopes, steps), slopes))

    @cached_property
    def _fitted_doses(self) -> Array:
        """The doses that the effect spans, from the weakest."""
        x, _ = self.effect.knots
        doses = np.unique(self.curve.complete().x.clip(x[0], x[-1]))
        doses = doses[doses > 0]
        return np.asarray(doses[::-1] if is_dilution(self.curve) else doses)

    @cached_property
    def _end_steps(self) -> Array:
        """The shares of its change that it makes between the first two doses, and the last two."""
        change = np.ptp(self.effect.knots[1])
        if not change or len(self._fitted_doses) < 2:
            return np.zeros(2)
        steps = np.abs(np.diff(self.effect.predict(self._fitted_doses, "clip"))) / change
        return np.array([steps[0], 0.0 if "reverses" in self.flags else steps[-1]])

    def _is_estimated(self, level: str) -> bool:
        """Whether counts level off inside 0 or 1."""
        return self._record[f"known_{level}"] is None

    @cached_property
    def _record(self) -> dict[str, object]:
        return self.fit.to_dict()

    def _without_wild_readings(self, direction: str) -> Self:
        """One reading makes no hit. But if it alone is at the strongest dose, it may be true."""
        y = self.curve.y
        distances = np.nan_to_num(np.abs(y / 2 - np.nanmedian(y) / 2))
        *_, second, wildest = np.argsort(np.append(0, distances)) - 1
        is_wild = np.isfinite(y).sum() >= _FEWEST_TO_JUDGE and distances[second] > 0
        is_wild = is_wild and distances[wildest] > _WILD * distances[second]
        if not is_wild and "outliers" not in self.fit.flags:
            return self

        rows = (
            [int(wildest)] if is_wild else self.curve.fit(direction=direction, robust=True).outliers
        )
        is_kept = ~np.isin(np.arange(len(y)), rows) & np.isfinite(y)
        is_control = self.curve.x == 0
        if is_control.any() and not is_kept[is_control].any():
            return self  # every dose may have the whole effect
        if not is_kept[self.curve.x == self.doses[1]].any():
            flags = ["one-reading" if is_wild else "outliers"]
            return replace(self, flags=[*flags, "outliers"] if is_wild else flags)
        curve = replace(self.curve, y=np.where(is_kept, y, np.nan))
        fit = curve.fit(direction=direction)
        named = ", ".join(f"{y[row]:.4g} at {self.curve.x[row]:.4g}" for row in rows)
        note = Note(f"{len(rows)} set aside", named)
        return type(self)(self.assay, curve, fit, fit, ["outliers"], [note]) if len(rows) else self

    def _with_any_turn(self) -> Self:
        """A turn is stimulation at weak doses, or else a hook at strong ones."""
        if not {"reverses", "poor-fit"} & set(self.fit.flags):
            return self
        turning = self.curve.fit(shape="rise-fall")
        phases = [phase for phase in turning.phases or () if phase]
        if len(phases) < 2 or not turning.peak or any("no-signal" in p.flags for p in phases):
            return self
        order = slice(None, None, -1 if is_dilution(self.curve) else 1)
        first, second = phases[order]
        effect = first if first.direction == self.fit.direction else second
        start = turning.knots[1][order][0]
        size = self.sign * (effect.knots[1][order][-1] - start)
        stimulation = self.sign * (start - turning.peak[1])
        if size <= 0 or (effect is second and stimulation < _STIMULATION * size):
            return self
        if effect is first:
            flags = [*self.flags, "reverses"]
            notes = self.notes
        else:
            note = Note("stimulation at weak doses", f"by {stimulation:.3g}; it is not the effect")
            flags = self.flags
            notes = [*self.notes, note]
        return type(self)(self.assay, self.curve, turning, effect, flags, notes)
