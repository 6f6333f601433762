"""The assay `melt`: what it reports, and the order of its work."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar

import numpy as np

import sshape
from sshape.assay import (
    Dimension,
    Estimate,
    Findings,
    Layer,
    Note,
    Option,
    Quantity,
    Readings,
    counted,
)
from sshape_assays._common import DIRECTIONS, SIGNS, crossings, marks, share_of
from sshape_assays._melt._derivative import Derivative, Peak
from sshape_assays._melt._signals import clipped_from, holds_derivative, integrated
from sshape_assays._melt._transitions import Transition

_DOMAIN = 0.15  # of the main transition: a smaller one is no domain
_FEWEST = 6  # temperatures
_FEWEST_FOR_A_DERIVATIVE = 16  # with fewer, one S is fitted to them all
_MOST_VOTERS = 100  # curves, from which the usual direction is taken


class Melt(sshape.Assay):
    """Find the melting temperature of each curve in FILE."""

    name = "melt"
    axis = "temperature"
    quantities: Sequence[Quantity] = (
        Quantity("tm", "Tm", Dimension.POSITION, "Tm"),
        Quantity("onset", "onset", Dimension.POSITION, "onset"),
    )
    advice: ClassVar = {
        "no-signal": "no transition stands out from the noise and the baseline, so there is no Tm",
        "open-end": "the signal is still changing at the last temperature, so Tm may be higher",
        "clipped": "the signal met the detector's ceiling, and what follows is left out; "
        "lower the gain",
    }
    method = (
        "Transitions were found as peaks of a smoothed derivative. A smooth S-shaped curve was "
        "fitted to each, with no formula, and Tm is its inflection point."
    )
    examples = ("melt.csv --plot melt.png", "plate.csv --layout map.csv --compare ligand=none")

    crossing = Option[Sequence[float] | float](
        (), "A share of the way between the baselines.", "SHARE", type=float
    )
    direction = Option[str | None](
        None, "Of the signal as it melts.", choices=[*DIRECTIONS.values()]
    )
    derivative = Option(
        False, "The readings are the derivative.  [default: if their heading says so]"
    )

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        """Check that x is a ramp of temperatures, and find which way most signals go."""
        self._crossings = crossings(self.crossing, "T", self.spell("crossing"))
        self.quantities = [*self.quantities, *self._crossings]
        usable = [curve for curve in curves if _count_temperatures(curve) >= _FEWEST]
        if not usable:
            raise sshape.InputError(f"a melt needs {_FEWEST} temperatures; is this one?")
        x = np.unique(usable[0].complete().x)
        if np.diff(x).max() > np.ptp(x) / 4 or 0 <= x[0] <= 1 < x[-1] <= 60:
            warnings.warn(f"{usable[0].labels[0]!r} is unlike a ramp of temperatures", stacklevel=4)
        if count := sum(map(self._is_derivative, curves)):
            self.assumed["derivative"] = (
                f"the file holds that of {counted(count, 'curve')}, so Tm is its peak"
            )
            self.steps.append("The file held derivatives, which were integrated first.")
        self._usual_sign = SIGNS.get(self.direction or "") or self._find_usual_sign(usable)
        return curves

    def _is_derivative(self, curve: Readings) -> bool:
        return self.derivative or holds_derivative(curve)

    def _signal(self, curve: Readings) -> Readings:
        """Its complete rows, as a signal."""
        rows = curve.complete()
        return integrated(rows) if self._is_derivative(curve) else rows

    def _find_usual_sign(self, curves: Sequence[Readings]) -> int:
        """The direction of most sharp transitions. It serves only the curves that have none."""
        voters = [
            curve for curve in curves if _count_temperatures(curve) >= _FEWEST_FOR_A_DERIVATIVE
        ]
        voters = voters[:: len(voters) // _MOST_VOTERS + 1]
        signs = [Derivative(self._signal(curve)).own_sign() for curve in voters]
        usual = int(np.sign(sum(signs))) or (1 if any(signs) else 0)
        if usual and not all(signs):
            said, other = ("rise", "decreasing") if usual > 0 else ("fall", "increasing")
            self.assumed["direction"] = (
                f"a curve with no sharp transition is taken to {said} as it melts, as most "
                "others do; "
                f"if it does not, pass {self.spell('direction', other)}"
            )
        return usual

    def measure(self, curve: Readings) -> Findings:
        """Find one curve's transitions: by its derivative, or as one S if it has few points."""
        count = _count_temperatures(curve)
        if count < _FEWEST:
            raise sshape.InputError(f"a melt needs {_FEWEST} temperatures")
        if count < _FEWEST_FOR_A_DERIVATIVE:
            found = self._one_s(self._signal(curve) if self._is_derivative(curve) else curve)
        else:
            found = self._by_peaks(curve)
        if self._is_derivative(curve):
            smoothed = Derivative(self._signal(curve))
            found.fitted = np.interp(curve.x, smoothed.x, smoothed.slope)
            found.layers = []

        tm = found.estimates.get("tm", Estimate())
        rows = curve.complete()
        found.layers += marks(tm, float(np.interp(tm.number or 0, rows.x, rows.y)), "Tm")
        found.caption = "" if tm.value is None else f"{tm.value:.1f}"
        return found

    def _one_s(self, curve: Readings) -> Findings:
        fit = curve.fit(direction=self.direction or "auto")
        estimates = {"tm": self.estimate(fit, "inflection"), "onset": self.estimate(fit, "onset")}
        estimates |= {each.key: self.estimate(fit, share_of(each)) for each in self._crossings}
        return Findings(fit, estimates, flags=list(fit.flags))

    def _by_peaks(self, curve: Readings) -> Findings:
        """Find the transitions as peaks of the derivative, in the part that is not clipped."""
        rows = self._signal(curve)
        ceiling = None if self._is_derivative(curve) else clipped_from(curve)
        if ceiling is not None and len(np.unique(rows.x[rows.x < ceiling])) >= _FEWEST:
            rows = rows.rows(rows.x < ceiling)
        else:
            ceiling = None
        derivative = Derivative(rows)
        own_sign = SIGNS.get(self.direction or "", 0)
        if not own_sign:  # only a rising signal can meet the ceiling
            own_sign = 1 if ceiling is not None else derivative.own_sign()
        sign = own_sign or self._usual_sign or _sign_of_largest(derivative)
        peaks = derivative.peaks(sign)
        peaks = [peak for peak in peaks if peak.size >= _DOMAIN * peaks[0].size]

        found = Findings(fitted=np.interp(curve.x, derivative.x, derivative.y, right=np.nan))
        found.layers = [Layer("slope", derivative.x, derivative.slope, "derivative")]
        if peaks and not own_sign and self._usual_sign:
            found.notes.append(Note("direction assumed", "it is that of the sharper melts"))
        if ceiling is not None:
            found.flags.append("clipped")
            if not peaks or _is_cut_short(peaks[0], derivative, ceiling):
                # It was still steep, so the most that is known is that it had not yet turned.
                found.estimates["tm"] = Estimate.above(_last_sure_rise(rows))
                return found
        if not peaks:
            return replace(found, flags=["no-signal"])
        self._add_transitions(found, curve, rows, derivative, peaks, sign)
        return found

    def _add_transitions(
        self,
        found: Findings,
        curve: Readings,
        rows: Readings,
        derivative: Derivative,
        peaks: Sequence[Peak],
        sign: int,
    ) -> None:
        """Each is fitted up to the valleys beside it. The largest gives the curve's estimates."""
        in_order = sorted(peaks)
        valleys = [_valley(derivative, sign, left, right) for left, right in pairwise(in_order)]
        for peak, (start, stop) in zip(
            in_order, pairwise([-np.inf, *valleys, np.inf]), strict=True
        ):
            own_rows = rows.rows((rows.x >= start) & (rows.x <= stop))
            transition = Transition(self, own_rows, derivative, peak, sign)
            phase = transition.findings(self._crossings)
            found.phases.append(phase)
            fitted = transition.fit.predict(curve.x, "nan") + transition.tilt * curve.x
            if found.fitted is not None:
                fitted = np.where(np.isnan(fitted), found.fitted, fitted)
            found.fitted = fitted
            if peak is peaks[0]:
                found.fit = transition.fit
                found.estimates = dict(phase.estimates)
                found.flags += phase.flags
            elif (tm := phase.estimates["tm"].value) is not None:
                found.layers.append(Layer.mark(tm, "another transition", "other mark"))
        if len(peaks) > 1:
            found.notes.append(
                Note(f"{len(peaks)} transitions", "Tm is that of the largest", False)
            )


def _count_temperatures(curve: Readings) -> int:
    return len(np.unique(curve.x[np.isfinite(curve.x + curve.y)]))


def _sign_of_largest(derivative: Derivative) -> int:
    sizes = {
        sign: max((peak.size for peak in derivative.peaks(sign)), default=0) for sign in (1, -1)
    }
    return 1 if sizes[1] >= sizes[-1] else -1


def _valley(derivative: Derivative, sign: int, left: Peak, right: Peak) -> float:
    is_between = (derivative.x > left.top) & (derivative.x < right.top)
    return float(derivative.x[is_between][(sign * derivative.slope[is_between]).argmin()])


def _is_cut_short(peak: Peak, derivative: Derivative, ceiling: float) -> bool:
    """Whether the signal was clipped, at the `ceiling` temperature, before its peak was over."""
    return bool(peak.top + peak.width / 2 > ceiling or peak.height < derivative.slope[-1])


def _last_sure_rise(rows: Readings) -> float:
    """The temperature at which the slope first comes within a tenth of its greatest.

    The inflection cannot lie before that.
    """
    temperatures = np.unique(rows.x)
    reach = max(np.ptp(temperatures) / 60, np.median(np.diff(temperatures)))
    slopes = np.interp(temperatures, rows.x, rows.y) - np.interp(
        temperatures - reach, rows.x, rows.y
    )
    return float(temperatures[np.argmax(slopes >= 0.9 * slopes.max())] - reach)
