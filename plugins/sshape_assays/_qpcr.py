"""Real-time PCR: which wells amplified, their Cq, and from those efficiencies and amounts."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

import sshape
from sshape.assay import (
    Chart,
    Dimension,
    Estimate,
    Findings,
    Layer,
    Listing,
    Option,
    Quantity,
    Readings,
)
from sshape_assays import _quantities
from sshape_assays._common import Line, complete, marks, named, running_median, scatter

# benchmarks.experiments and benchmarks.real set these.
_UNSTEADY = 2  # cycles at the start
_THRESHOLD = 0.1  # of a well's own height
_LEAD = 4  # cycles before a curve's foot, at which the baseline ends
_PAST = 0.9  # of its steepest step: a curve whose last step is less has passed its middle
_CLEAR = 8.0  # standard deviations, by which a well that amplified rises above its baseline
_BENT = 6.0  # the same, by which it departs from any straight line
_SMALLEST = 0.1  # of the height of a typical well that did
_DRIFT = 3.5  # times as steep as its calmer cycles, which it must then be
_FEWEST, _MOST = 10, 100  # cycles


class Trace(NamedTuple):
    """A first look at a well, which needs no fit."""

    baseline: Line
    height: float  # above it
    full_height: float  # that it would reach with more cycles, or at least
    is_clear: bool
    is_past_steepest: bool

    @classmethod
    def of(cls, curve: Readings) -> Self:
        rows = complete(curve)
        x, y = (v[rows.x >= rows.x[0] + _UNSTEADY] for v in (rows.x, rows.y))
        calm, noise = running_median(y), scatter(y, x <= np.median(x))
        steps = (calm[3:] - calm[:-3]) / np.maximum(x[3:] - x[:-3], 1)
        # The foot lies furthest below the chord to the steepest part, whatever the drift.
        end = int(steps.argmax()) + 3
        foot = int((np.interp(x[:end], x[[0, end]], calm[[0, end]]) - calm[:end]).argmax())
        count = max(foot + 1 - _LEAD, 3)
        baseline = Line.through(x[:count], y[:count])
        # A slope that a short or noisy baseline hardly shows would do harm far beyond it.
        doubt = 4 * max(noise, baseline.sd) ** 2 / baseline.spread
        slope = baseline.slope * max(1 - doubt / (baseline.slope**2 or 1), 0) if count > 4 else 0
        baseline = baseline._replace(slope=slope, spread=baseline.spread if slope else math.inf)
        height = float((calm - baseline.at(x)).max())
        is_clear = height > _CLEAR * max(noise, baseline.sd)
        is_clear &= np.ptp(calm - Line.through(x, calm).at(x)) > _BENT * noise
        is_clear &= steps.max() > _DRIFT * np.quantile(np.abs(steps), 0.2) and steps.max() > slope
        last = np.clip((steps[-1] - slope) / (steps.max() - slope), 0, 1) if is_clear else 1
        # The steps are largest about halfway, and shrink in step with what is left.
        return cls(baseline, height, height / (1 - last / 2), is_clear, last < _PAST)


class Qpcr(sshape.Assay):
    """Find which wells in FILE amplified and their Cq, and from standards the amounts."""

    name, axis, words = "qpcr", "cycle", ("amplified",)
    quantities: Any = (
        Quantity("cq", "Cq", Dimension.POSITION, "Cq"),
        Quantity("amount", "amount", Dimension.AMOUNT, "amount", is_optional=True),
    )
    advice: ClassVar = {
        "no-baseline": "the well rises from the first cycles, so its Cq is unsure; dilute it",
        "late": "the run ended early in the rise, so the threshold is that of the other wells",
        "control-amplified": "a control with no template amplified; check for contamination",
    }
    method = (
        "A straight baseline was taken from each well, and a smooth S-shaped curve was fitted with "
        "no formula. Cq is the cycle at which it reaches about a tenth of its own full height."
    )
    examples = (
        "run.rdml --plot standards.png",
        "plate.csv --layout map.csv --amount copies --output wells.xlsx",
        "plate.csv --layout map.csv --reference gene=ACTB --compare treatment=none",
    )

    amount = Option[str | None](None, "The standards' amounts.  [default: by its name]", "COL")
    reference = Option[str | None](None, "The gene that expression is relative to.", "COL=VALUE")

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        curves = _raw(curves, self.assumed)
        usable = [curve for curve in curves if len(np.unique(complete(curve).x)) >= _FEWEST]
        cycles = np.unique(complete(usable[0]).x) if usable else np.empty(0)
        if not usable or cycles[-1] > _MOST or abs(np.median(np.diff(cycles)) - 1) > 0.1:
            raise sshape.InputError(
                f"{curves[0].labels[0]!r} does not count {_FEWEST} to {_MOST} cycles, so this is "
                f"no amplification; choose its table or column, with {self.spell('table')} or "
                f"{self.spell('x')}"
            )
        if cycles[0] > _FEWEST:
            warnings.warn(f"the cycles start at {cycles[0]:g}; is this a melt?", stacklevel=4)
        self._plan = _quantities.Plan.of(curves, self)
        if len({str(self._plan.target_of(c)) for c in curves} - {self._plan.reference}) > 1:
            self.within = self._plan.target
        if self.reference:
            self.quantities = [_quantities.EXPRESSION, *self.quantities]
        traces: dict[object, list[Trace]] = {}
        for curve in usable:
            if (trace := Trace.of(curve)).is_clear:
                for key in self._plan.target_of(curve), ...:
                    traces.setdefault(key, []).append(trace)
        self._typical = {
            key: _typical(each)
            for key, each in traces.items()
            if key is ... or any(t.is_past_steepest for t in each)
        }
        return curves

    def measure(self, curve: Readings) -> Findings:
        if len(np.unique(complete(curve).x)) < _FEWEST:
            raise sshape.InputError(f"amplification needs {_FEWEST} cycles")
        trace, found = Trace.of(curve), Findings(facts={"amplified": False})
        typical = self._typical.get(self._plan.target_of(curve), self._typical.get(..., 0.0))
        baseline = trace.baseline.at(curve.x)
        if not trace.is_clear or trace.height < _SMALLEST * typical:
            return replace(
                found, fitted=baseline, estimates={"cq": Estimate(reason="not amplified")}
            )
        y = np.where(curve.x < np.nanmin(curve.x) + _UNSTEADY, np.nan, curve.y - baseline)
        top = complete(replace(curve, y=y))
        is_fallen = curve.x > top.x[running_median(top.y).argmax()] + _LEAD
        found.fit = fit = replace(curve, y=np.where(is_fallen, np.nan, y)).fit(
            direction="increasing"
        )
        level = _THRESHOLD * max(trace.full_height, 0 if trace.is_past_steepest else typical)
        near = float(np.nan_to_num(fit.inverse(level), nan=top.x[-1]))
        cq = self.where(fit, level, margin=trace.baseline.error(near))
        found.estimates["cq"], found.facts["amplified"] = cq, True
        found.fitted = fit.predict(curve.x, "clip") + baseline
        doubts = {"late": not trace.is_past_steepest, "no-baseline": near < top.x[0] + _LEAD}
        doubts["control-amplified"] = self._plan.is_control(curve)
        found.flags += [flag for flag, applies in doubts.items() if applies]
        found.layers = marks(cq, level + trace.baseline.at(near), "Cq")
        found.layers.append(Layer("guide", top.x, trace.baseline.at(top.x), "baseline"))
        found.caption = "" if cq.value is None else f"{cq.value:.1f}"
        return found

    def conclude(self, found: list[tuple[Readings, Findings]]) -> Iterator[Listing | Chart]:
        yield from self._plan.quantify(found, self)


def _typical(traces: list[Trace]) -> float:
    """The full height of a well that amplified."""
    whole = [trace for trace in traces if trace.is_past_steepest] or traces
    return float(np.quantile([trace.full_height for trace in whole], 0.6))


def _raw(curves: list[Readings], assumed: dict[str, str]) -> list[Readings]:
    """Of Rn and the instrument's own ΔRn, only the first."""
    labels = list(dict.fromkeys(curve.labels[1] for curve in curves))
    derived = {
        label for label in labels if named(rf"(?:delta|[dδΔ∆])\W*{re.escape(labels[0])}", [label])
    }
    if not derived:
        return curves
    assumed["signal"] = f"{labels[0]!r}; {min(derived)!r} was left out"
    kept = (curve for curve in curves if curve.labels[1] not in derived)
    suffix = f": {labels[0]}" if len(labels) == len(derived) + 1 else ""
    return [replace(curve, name=curve.name.removesuffix(suffix)) for curve in kept]
