"""Read one sample from a standard curve: each of its dilutions, and then all of them together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import sshape
from sshape.assay import Estimate, Readings
from sshape_assays._common import Array, student
from sshape_assays._standards._calibration import TOLERANCE, Calibration
from sshape_assays._standards._wells import dilutions_of

_ROUGH = 0.01  # the chance below which a sample's wells scatter more than the standards' do
_NOT_PARALLEL = 1.3  # the ratio beyond which two dilutions that clearly differ matter
_HOOK = 2.0  # the ratio by which a weaker dilution reads higher, if the stronger one is suppressed


class Dilution(NamedTuple):
    """A sample's wells at one dilution."""

    factor: float
    signals: Array  # infinite for one that overflowed
    in_well: Estimate  # the concentration there

    @property
    def in_sample(self) -> Estimate:
        return self.in_well.map(lambda concentration: concentration * self.factor)

    @property
    def limits(self) -> tuple[float, float]:
        """Between which the sample's concentration lies, be that a number or a bound."""
        found = self.in_sample
        if found.bound is not None:
            return (found.bound, math.inf) if found.beyond == "above" else (0.0, found.bound)
        low, high = found.limits or (found.value or 0.0, found.value or 0.0)
        return max(low, 0.0), high


class Sample(NamedTuple):
    dilutions: Sequence[Dilution]
    concentration: Estimate
    cv: float | None
    status: str


def read_sample(wells: Sequence[Readings], curve: Calibration, assay: sshape.Assay) -> Sample:
    """Its concentration, and the first status that applies."""
    signals: dict[float, list[float]] = {}
    for well, factor in zip(wells, dilutions_of(wells), strict=True):
        signal = math.inf if np.any(well.overflowed) else float(well.y[0])
        if not math.isnan(signal):
            signals.setdefault(factor, []).append(signal)
    dilutions = [
        Dilution(factor, np.array(at_dilution), _read_wells(np.array(at_dilution), curve, assay))
        for factor, at_dilution in sorted(signals.items())
    ]
    if not dilutions:
        return Sample([], Estimate(), None, "no-reading")

    inside = [each for each in dilutions if each.in_well.value is not None]
    are_parallel = not any(_disagree(a, b) for a in dilutions for b in dilutions)
    concentration = _combined(dilutions) if are_parallel else _despite_disagreement(dilutions)
    cv = _cv(inside, curve)
    low, high = curve.limits or (math.nan, math.nan)
    is_quantified = any(low <= (each.in_well.value or 0) <= high for each in inside)
    if concentration.beyond:
        status = concentration.beyond
    elif not are_parallel:
        status = "not-parallel"
    elif cv is not None and cv > TOLERANCE:
        status = "high-cv"
        concentration = _spanning(concentration, [(c, c) for c in _each_well(inside, curve)])
    else:
        status = "ok" if is_quantified else "outside-limits"
    return Sample(dilutions, concentration, cv, status)


def _read_wells(signals: Array, curve: Calibration, assay: sshape.Assay) -> Estimate:
    """The concentration at the mean signal. Its interval holds the curve's error and the wells'."""
    lowest, highest = curve.range
    if np.isinf(signals).any():
        ends = curve.fit.predict(curve.range)
        if np.isinf(signals).all() or signals.min() >= ends.max():
            return Estimate.above(highest) if curve.sign > 0 else Estimate.below(lowest)
        signals = np.where(np.isinf(signals), ends.max(), signals)  # it is at least that high
    mean = float(np.sum(signals / len(signals)))
    found = assay.where(curve.fit, mean, margin=_margin(signals, mean, curve, assay.level))
    is_ambiguous = curve.hook is not None and curve.sign * (mean - curve.hook) >= 0
    if is_ambiguous and found.interval:
        return Estimate.above(float(f"{found.interval[0]:.3g}"))
    return found


def _margin(signals: Array, mean: float, curve: Calibration, level: float) -> float:
    """Their scatter is pooled with the standards'.

    If an F test shows that it is larger, some well is wrong, and any one of them may be right.
    """
    from scipy.special import fdtrc

    count = len(signals)
    usual = curve.noise.sd(mean)
    df = curve.noise.df
    if count == 1 or not usual:
        return student(level, df) * usual
    observed_sd = math.hypot(*(signals - mean)) / math.sqrt(count - 1)
    if fdtrc(count - 1, df, min(observed_sd / usual, 1e100) ** 2) < _ROUGH:
        return float(np.abs(signals - mean).max()) + student(level, df) * usual
    pooled = math.hypot(math.sqrt(df) * usual, math.sqrt(count - 1) * observed_sd) / math.sqrt(
        df + count - 1
    )
    return student(level, df + count - 1) * pooled / math.sqrt(count)


def _disagree(higher: Dilution, lower: Dilution) -> bool:
    """Whether one gives a concentration that is clearly, and markedly, above another's."""
    ratio = (higher.in_sample.number or 0) / (lower.in_sample.number or math.inf)
    return higher.limits[0] > lower.limits[1] and ratio > _NOT_PARALLEL


def _combined(dilutions: Sequence[Dilution]) -> Estimate:
    """The mean of those among the standards, by their precision; or else the closest bound."""
    found = [each.in_sample for each in dilutions]
    values = [each for each in found if each.value is not None]
    if not values:
        above = [each for each in found if each.beyond == "above"]
        return above[-1] if above else found[0]
    closed = [each for each in values if each.interval and not any(each.open)]
    if len(closed) < 2:
        return (closed or values)[0]
    logs = np.log([each.value or 0 for each in closed])
    widths = np.ptp(np.log([each.interval or () for each in closed]), axis=1).clip(1e-9)
    middle = np.average(logs, weights=widths**-2)
    # They share the curve's error, so the interval is no narrower than the best of theirs.
    half = max(widths.min() / 2, np.average(np.abs(logs - middle), weights=widths**-2))
    return Estimate(math.exp(middle), (math.exp(middle - half), math.exp(middle + half)))


def _despite_disagreement(dilutions: Sequence[Dilution]) -> Estimate:
    """An excess of analyte, or of matrix, suppresses a signal. So a weaker dilution that reads far
    higher is believed. The interval spans them all.
    """
    highest = max(dilutions, key=lambda each: each.limits[0])
    stronger = [each for each in dilutions if each.factor < highest.factor]
    is_hook = any(
        _HOOK * (each.in_sample.number or 0) < (highest.in_sample.number or 0) for each in stronger
    )
    if highest.in_sample.beyond and (is_hook or stronger):
        return highest.in_sample
    found = highest.in_sample if is_hook else _combined(dilutions)
    return _spanning(
        found, [each.in_sample.interval for each in dilutions if each.in_sample.interval]
    )


def _spanning(estimate: Estimate, intervals: Sequence[tuple[float, float]]) -> Estimate:
    if estimate.interval is None:
        return estimate
    lows, highs = zip(estimate.interval, *intervals, strict=True)
    return estimate._replace(interval=(min(lows), max(highs)))


def _each_well(dilutions: Sequence[Dilution], curve: Calibration) -> list[float]:
    """The sample's concentration by each well alone, within what the standards can show."""
    ends = np.sort(curve.fit.predict(curve.range))
    return [
        each.factor * curve.concentration(float(signal))
        for each in dilutions
        for signal in each.signals.clip(*ends)
    ]


def _cv(dilutions: Sequence[Dilution], curve: Calibration) -> float | None:
    concentrations = np.array(_each_well(dilutions, curve))
    if len(concentrations) < 2:
        return None
    return float(np.std(concentrations / concentrations.mean(), ddof=1))
