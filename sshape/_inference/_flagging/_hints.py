"""Signs that the data are of another kind than the fit took them for."""

from collections.abc import Iterator

import numpy as np

from sshape._data._arrays import span
from sshape._data._axis import LogAxis
from sshape._data._options import Constraint
from sshape._estimators._chain import Chain
from sshape._estimators._least_squares import least_squares
from sshape._estimators._robust import running_median
from sshape._inference import _calibration as tuned
from sshape._inference._intervals._confidence import LEAST_FREEDOM
from sshape._solving._backends._solver import Solver

_FEWEST_STEPS, _FEWEST_ROWS, _FEWEST_STRAYS = 12, 30, 4
_CORRECTED = 0.02  # of the steps of a running total, which may go backwards
_NEIGHBOURS = 15
_FEWEST_UNITS = 30  # of a total: fewer look just like readings that were rounded
_MOST_UNITS = 200  # of one that is given as a share
_FEWEST_EXCEPTIONS = 5  # trials that contradict a level


def is_total(exact: Chain) -> bool:
    """Whether y hardly ever goes back, and moves by whole events that come at random."""
    data, rows = exact.data, exact.data.observations
    if rows.known.cumulative or isinstance(rows.axis, LogAxis) or len(data.x) < _FEWEST_STEPS:
        return False
    steps = np.diff(data.y) * np.sign(data.y[-1] - data.y[0])
    if np.count_nonzero(steps < -1e-12) > _CORRECTED * len(steps):
        return False
    event = float(steps.min(where=steps > 1e-12, initial=np.inf))
    if (rows.kept()[1] % 1 == 0).all():
        event = float(data.canonical_lengths(np.array(len(data.x) / data.count)))
    elif steps.sum() > _MOST_UNITS * event or np.cos(2 * np.pi * steps / event).mean() < 0.8:
        return False
    if steps.sum() < _FEWEST_UNITS * event * data.count / len(data.x):
        return False
    near = np.convolve(steps / event, np.full(5, 0.2), "valid")
    rough = np.diff(steps / event, 4)[near >= 1] ** 2 / (70 * near[near >= 1])
    return len(rough) > _FEWEST_STEPS / 2 and bool(np.median(rough) > tuned.ROUGH_STEPS)


def is_one_sided(fit: Chain, clean: Chain) -> bool:
    """Whether the residuals about a `clean` fit, outliers and all, have one long tail."""
    rows, change = fit.data.observations, span(clean.levels)
    if fit.data.count < _FEWEST_ROWS or fit.noise.binomial or not change:
        return False
    places = np.append(rows.used_rows(), () if rows.outliers is None else rows.outliers).astype(int)
    places = places[np.lexsort([rows.y[places], rows.x[places]])]
    levels = clean.curve.at(rows.x[places].clip(*clean.curve.x[[0, -1]]))
    left = (rows.y[places] - levels) / change
    left -= running_median(left, _NEIGHBOURS)
    tail, ordered = max(round(tuned.TAIL * len(left)), _FEWEST_STRAYS), np.sort(left)
    if max(-ordered[tail - 1], ordered[-tail]) <= tuned.LEAST_OUTLIER:
        return False
    inner = np.sort(left / clean.noise.relative(levels))[2:-2]
    skewness = np.mean(inner**3) / np.mean(inner**2) ** 1.5
    return bool(abs(skewness) > tuned.ONE_SIDED + 5 / len(left) ** 0.5)


def is_asymmetric(fit: Chain) -> bool:
    """Whether any S fits so much better that symmetric data would do so one time in twenty."""
    from scipy.special import fdtri

    plain = least_squares(fit.data, Constraint("s", fit.lead.direction), Solver())
    noise, df = plain.noise, tuned.ASYMMETRY * plain.free_values
    gains = fit.data.weights * (fit.residuals**2 - plain.residuals**2)
    gain = np.sum(gains / noise.relative(plain.levels) ** 2)
    if noise.correlation.significance > tuned.SURELY_ALIKE:
        gain /= noise.correlation.inflation
    limit = df * fdtri(df, max(noise.df, 1), 0.95) * noise.canonical(fit.data, noise.size)
    least = (tuned.LEAST_MISFIT / 10 * fit.change) ** 2 * fit.data.weights.sum()
    return bool(gain > limit and gains.sum() > least and noise.df >= LEAST_FREEDOM)


def ends_short_of_counts(exact: Chain, free: Chain) -> Iterator[tuple[str, int]]:
    """The flag and the end, wherever a proportion ends clearly inside an assumed 0 or 1."""
    known, data = exact.data.observations.known, free.data
    if not known.trials or len(exact.transitions) > 1:
        return
    bottom = 0 if exact.lead.direction == "increasing" else -1
    ends = ("background", 0, known.lower, bottom), ("ceiling", 1, known.upper, -1 - bottom)
    for flag, level, assumed, end in ends:
        if assumed == level and abs(free.levels[end] - level) > tuned.BACKGROUND:
            trials = data.weights / data.canonical_weight(1.0)
            plateau = np.abs(free.levels - free.levels[end]) <= span(free.levels) / 10
            strays = np.abs(data.levels(data.y) - level)[plateau] @ trials[plateau]
            is_seen = np.count_nonzero(plateau) > 2 or (data.has_zero_dose and not end)
            if is_seen and strays >= _FEWEST_EXCEPTIONS:
                yield flag, end
