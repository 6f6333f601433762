"""Thermal melts: the temperature at which a protein, or anything else, changes its state."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np

import sshape
from sshape.assay import Dimension, Findings, Layer, Note, Option, Quantity, Readings
from sshape_assays._common import (
    SIGNS,
    Array,
    Line,
    complete,
    crossings,
    marks,
    running_median,
    share_of,
)

# benchmarks.experiments set these.
_GRID = 160  # temperatures at which the derivative is judged
_BLUR = 1 / 50  # of the range of temperatures
_CLEAR = 8.0  # standard deviations of the derivative, by which a peak stands out
_NEGLIGIBLE = 0.08  # of a large transition on the same plate
_DOMAIN = 0.15  # of the main transition: a smaller one is no domain
_REACH = 2.0  # widths of its peak at half height, over which a transition is fitted
_BASELINE = 1.7, 5.0  # the same, between which its baselines are taken
_TURNS = 0.25  # of that peak: a signal that falls back so fast after it has no baseline
_FEWEST, _FEW = 6, 16  # temperatures. With few there is no derivative, and one S is fitted


class Peak(NamedTuple):
    """Of the derivative, turned so that it points up. Places are indices of the grid."""

    top: int
    start: int
    stop: int
    base: float  # the slope that it stands on
    height: float
    size: float  # of the change that it makes, above that slope
    width: float  # in degrees, at half height


class Derivative:
    """A blurred derivative on an even grid, which only has to find the transitions."""

    def __init__(self, curve: Readings) -> None:
        x, y = curve.x, running_median(curve.y)
        count = min(len(np.unique(x)), _GRID)
        bins = np.minimum(((x - x[0]) / np.ptp(x) * count).astype(int), count - 1)
        sizes = np.bincount(bins)
        at, level = (np.bincount(bins, v)[sizes > 0] / sizes[sizes > 0] for v in (x, y))
        self.x = np.linspace(x[0], x[-1], count)
        apart = (at - self.x[:, None]) / max(_BLUR * np.ptp(x), np.ptp(x) / count * 0.8)
        weights = np.exp(-(apart**2 - (apart**2).min(1, keepdims=True)) / 2) + 1e-9
        weights /= weights.sum(1, keepdims=True)
        across = at - (weights @ at)[:, None]
        slopes = weights * across / np.sum(weights * across**2, 1, keepdims=True)
        self.slope = slopes @ level
        self.y = weights @ level + self.slope * (self.x - weights @ at)

    @cached_property
    def noise(self) -> float:
        """Of the slope, from its wiggles, which count wandering errors too."""
        lag = max(round(2 * _BLUR * len(self.x)), 1)
        wiggles = self.slope[2 * lag :] - 2 * self.slope[lag:-lag] + self.slope[: -2 * lag]
        return float(np.quantile(np.abs(wiggles), 0.4)) / 0.524 / 2.7

    def peaks(self, way: int) -> list[Peak]:
        """Those that stand clear of the noise, the largest first."""
        found = (peak for peak in self._each(way * self.slope) if peak.height > _CLEAR * self.noise)
        return sorted(found, key=lambda peak: -peak.size)

    def _each(self, slope: Array) -> Iterator[Peak]:
        step = self.x[1] - self.x[0]
        for top in np.flatnonzero((slope[1:-1] > slope[:-2]) & (slope[1:-1] >= slope[2:])).tolist():
            top += 1
            sides = [
                own[: np.append(own > slope[top], True).argmax()]
                for own in (slope[top::-1], slope[top:])
            ]
            base = max(side.min() for side in sides)
            left, right = (int((side <= base).argmax()) for side in sides)
            above, height = slope[top - left : top + right + 1] - base, slope[top] - base
            halves = [int((side <= base + height / 2).argmax()) for side in sides]
            size = float(above[left - halves[0] : left + halves[1] + 1].sum() * step)
            if height > 1e-9 * np.abs(slope).max():
                yield Peak(
                    top, top - left, top + right, base, height, size, (sum(halves) - 1) * step
                )


class Melt(sshape.Assay):
    """Find the melting temperature of each curve in FILE."""

    name, axis = "melt", "temperature"
    quantities: Any = (
        Quantity("tm", "Tm", Dimension.POSITION, "Tm"),
        Quantity("onset", "onset", Dimension.POSITION, "onset"),
    )
    advice: ClassVar = {
        "no-signal": "no transition stands out from the noise and the baseline, so there is no Tm",
        "open-end": "the signal is still changing at the last temperature, so Tm may be higher",
    }
    method = (
        "Transitions were found as peaks of a smoothed derivative. A smooth S-shaped curve was "
        "fitted to each, with no formula, and Tm is its inflection point."
    )
    examples = ("melt.csv --plot melt.png", "plate.csv --layout map.csv --compare ligand=none")

    crossing = Option[Any]((), "A share of the way between the baselines.", "SHARE", type=float)
    direction = Option[str | None](None, "Of the signal as it melts.", choices=[*SIGNS, "auto"])

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        self.quantities = [*self.quantities, *crossings(self.crossing, "T", self.spell("crossing"))]
        usable = [c for c in map(complete, curves) if len(np.unique(c.x)) >= _FEWEST]
        if not usable:
            raise sshape.InputError(f"a melt needs {_FEWEST} temperatures; is this one?")
        x = np.unique(usable[0].x)
        if np.diff(x).max() > np.ptp(x) / 4 or 0 <= x[0] <= 1 < x[-1] <= 60:
            warnings.warn(f"{usable[0].labels[0]!r} is unlike a ramp of temperatures", stacklevel=4)
        derivatives = [Derivative(curve) for curve in usable[:: len(usable) // 100 + 1]]
        mains = {way: [p for d in derivatives for p in d.peaks(way)[:1]] for way in (1, -1)}
        self._way = SIGNS.get(self.direction or "") or max(
            mains, key=lambda way: sum(p.height for p in mains[way])
        )
        if self.direction not in SIGNS and len(x) >= _FEW:
            said, other = ("rises", "decreasing") if self._way > 0 else ("falls", "increasing")
            self.assumed["direction"] = (
                f"the signal {said} as it melts; if not, pass {self.spell('direction', other)}"
            )
        sizes = [peak.size for peak in mains[self._way]]
        self._least = _NEGLIGIBLE * float(np.quantile(sizes or [0], 0.9))
        return curves

    def measure(self, curve: Readings) -> Findings:
        rows = complete(curve)
        if (count := len(np.unique(rows.x))) < _FEWEST:
            raise sshape.InputError(f"a melt needs {_FEWEST} temperatures")
        if count < _FEW:
            return self._whole(curve)
        derivative = Derivative(rows)
        peaks = derivative.peaks(self._way)
        peaks = [p for p in peaks if p.size >= max(self._least, _DOMAIN * peaks[0].size)]
        fitted = np.interp(curve.x, derivative.x, derivative.y)
        layers = [Layer("slope", derivative.x, derivative.slope, "derivative")]
        if not peaks:
            return Findings(flags=["no-signal"], fitted=fitted, layers=layers)
        ordered, phases = sorted(peaks), {}
        slope = self._way * derivative.slope
        cuts = [0, *(a.top + int(slope[a.top : b.top].argmin()) for a, b in pairwise(ordered)), -1]
        for i, peak in enumerate(ordered):
            phases[peak] = phase = self._transition(
                rows, derivative, peak, derivative.x[cuts[i : i + 2]]
            )
            assert phase.fit
            own = phase.fit.predict(curve.x, "nan") + self._way * peak.base * curve.x
            fitted = np.where(np.isnan(own), fitted, own)
            if peak is not peaks[0] and (other := phase.estimates["tm"].value) is not None:
                layers.append(Layer.mark(other, "another transition", "other mark"))
        main = phases[peaks[0]]
        tm = main.estimates["tm"]
        layers += marks(tm, float(np.interp(tm.number or 0, derivative.x, derivative.y)), "Tm")
        notes = (
            [Note(f"{len(peaks)} transitions", "Tm is that of the largest", False)]
            if peaks[1:]
            else []
        )
        caption = "" if tm.value is None else f"{tm.value:.1f}"
        return replace(
            main,
            estimates=dict(main.estimates),
            phases=list(phases.values()),
            fitted=fitted,
            layers=layers,
            notes=notes,
            caption=caption,
        )

    def _whole(self, curve: Readings) -> Findings:
        fit = curve.fit(direction=self.direction or "auto")
        wanted: Any = {"tm": "inflection", "onset": "onset"}
        wanted |= {each.key: share_of(each) for each in self.quantities if each.listed}
        found = {key: self.estimate(fit, what) for key, what in wanted.items()}
        return Findings(
            fit,
            found,
            flags=[*fit.flags],
            layers=marks(found["tm"], float(np.nanmean(curve.y)), "Tm"),
        )

    def _transition(self, rows: Readings, slopes: Derivative, peak: Peak, room: Array) -> Findings:
        """The S of one peak, less the slope that it stands on."""
        middle, way = slopes.x[peak.top], "increasing" if self._way > 0 else "decreasing"
        rows = rows.rows((rows.x >= room[0]) & (rows.x <= room[1]))
        rows = replace(rows, y=rows.y - self._way * peak.base * rows.x)
        is_near = np.abs(rows.x - middle) <= _REACH * peak.width
        is_near &= (rows.x >= slopes.x[peak.start]) & (rows.x <= slopes.x[peak.stop])
        fit = rows.rows(is_near).fit(direction=way, robust=True)
        found = Findings(
            fit, {"tm": self.estimate(fit, "inflection"), "onset": self.estimate(fit, "onset")}
        )
        if middle + peak.width / 2 > slopes.x[-2]:
            found.flags.append("open-end")
        if asked := [each for each in self.quantities if each.listed]:
            before, after = (self._baseline(rows, fit, middle, peak, side) for side in (-1, 1))
            rows = rows.rows(
                is_near
                | (np.abs(rows.x - middle) <= _BASELINE[0] * peak.width) & (after.slope != 0)
            )
            shares = replace(
                rows, y=(rows.y - before.at(rows.x)) / (after.at(rows.x) - before.at(rows.x))
            )
            made, change = (
                shares.fit(direction="increasing", robust=True),
                after.at(middle) - before.at(middle),
            )
            for quantity in asked:
                share = share_of(quantity)
                error = np.hypot((1 - share) * before.error(middle), share * after.error(middle))
                found.estimates[quantity.key] = self.where(
                    made, share, margin=2 * float(error / abs(change))
                )
        return found

    def _baseline(
        self, rows: Readings, fit: sshape.Fit, middle: float, peak: Peak, side: int
    ) -> Line:
        """A line through the readings to one side, or else the level at which the S ends."""
        away = side * (rows.x - middle) / peak.width
        is_clear = (away >= _BASELINE[0]) & (away <= _BASELINE[1])
        if len(np.unique(rows.x[is_clear])) > 3:
            line = Line.through(rows.x[is_clear], rows.y[is_clear])
            if self._way * line.slope > -_TURNS * peak.height:
                return line
        return Line.through(*(values[[-1 if side > 0 else 0]] for values in fit.knots))
