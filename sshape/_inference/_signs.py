"""The tests behind the flags: for a signal, and for data of another kind than was assumed.

Throughout, `clean` is the same fit without its outliers.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import span, squares
from sshape._data._options import Constraint
from sshape._estimators._chain import Chain
from sshape._estimators._events import are_small_counts
from sshape._estimators._least_squares import least_squares
from sshape._estimators._noise import LEAST_RESIDUAL_DF
from sshape._estimators._robust import running_median
from sshape._inference._natural_response import levels_off_inside
from sshape._inference._windows import Windows
from sshape._solving._search import unimodal
from sshape._solving._solver import Solver

_MANY_POINTS = 30  # from which on windows find a signal that the shape misses
_TOO_FEW_ROWS = 5  # no test has power on so few
_FEWEST_FOR_SKEWNESS = 30  # rows
_FEWEST_IN_A_TAIL = 4  # rows
_NEIGHBOURS = 15  # in the running median that takes a misfit out of the residuals


def has_signal(exact: Chain, clean: Chain) -> bool:
    """Whether the shape explains more than it would of noise, or else some other curve does."""
    # The free values that an S, and any curve that turns once, were seen to take from pure noise.
    df_of_an_s = 1 + 0.6 * math.log(len(clean.data.y))
    df_of_a_turn = 2.3 * math.log(len(exact.data.y) + 1)
    df = df_of_an_s + df_of_a_turn * (len(clean.transitions) - 1)
    significance = tuned.SIGNAL_SIGNIFICANCE
    if clean.data.observations.outliers is not None:
        significance /= tuned.TRIMMING_PENALTY
    if _passes_f_test(clean, clean.misfit, df, significance):
        return True

    if len(clean.data.y) >= _MANY_POINTS:
        even_noise = replace(clean.noise, variance_slope=0.0)  # there are no levels to follow
        return max(Windows(clean, even_noise).moves(tuned.CLIMB_MARGINS)) > 0
    y = exact.data.y
    weights = exact.data.weights
    misfit = squares(y, weights, unimodal(y, weights))
    return _passes_f_test(exact, misfit, df_of_a_turn, tuned.SIGNAL_SIGNIFICANCE / 2)


def _passes_f_test(chain: Chain, misfit: float, model_df: float, significance: float) -> bool:
    """Whether a curve with this misfit beats a constant. Under noise, R² follows a beta law."""
    from scipy.special import betaincinv

    data = chain.data
    noise = chain.noise
    explained = squares(data.y, data.weights, 0.0) - misfit
    unexplained = misfit + data.within
    residual_df = max(data.count - 1 - model_df, 1.0)
    if noise.binomial:  # the variance is that at the proportion of all the trials
        proportion = data.levels(np.zeros(()))
        variance = noise.canonical(data, noise.size) * float(noise.relative(proportion)) ** 2
        residual_df = noise.df
        unexplained = residual_df * variance
    elif data.count <= _TOO_FEW_ROWS:
        return explained > tuned.FEW_ROWS_R_SQUARED * (explained + unexplained)
    critical_r_squared = betaincinv(model_df / 2, residual_df / 2, 1 - significance)
    return bool(explained > critical_r_squared * (explained + unexplained))


def is_one_sided(fit: Chain, clean: Chain) -> bool:
    """Whether the residuals about the clean fit, outliers and all, have one long tail."""
    change = span(clean.levels)
    if fit.data.count < _FEWEST_FOR_SKEWNESS or fit.noise.binomial or not change:
        return False
    rows = fit.data.observations
    places = np.append(rows.used_rows(), rows.set_aside)
    places = places[np.lexsort([rows.y[places], rows.x[places]])]
    levels = clean.curve.at(rows.x[places].clip(*clean.curve.x[[0, -1]]))
    residuals = (rows.y[places] - levels) / change
    residuals -= running_median(residuals, _NEIGHBOURS)

    ordered = np.sort(residuals)
    in_a_tail = max(round(tuned.SKEWED_TAIL * len(residuals)), _FEWEST_IN_A_TAIL)
    if max(-ordered[in_a_tail - 1], ordered[-in_a_tail]) <= tuned.LEAST_OUTLIER:
        return False
    trimmed = np.sort(residuals / clean.noise.relative(levels))[2:-2]
    # Skewness has no unit, and at this scale no cube overflows. Some of the long tail is left
    # after trimming, so the divisor is not zero.
    trimmed /= np.abs(trimmed).max()
    skewness = np.mean(trimmed**3) / np.mean(trimmed**2) ** 1.5
    if skewness > 0 and are_small_counts(clean.data, clean.noise):
        return False
    two_standard_errors = 5 / len(residuals) ** 0.5
    return bool(abs(skewness) > tuned.LEAST_SKEWNESS + two_standard_errors)


def is_asymmetric(symmetric: Chain) -> bool:
    """Whether a plain S fits better, by an F test at 5% and by enough to matter."""
    from scipy.special import fdtri

    data = symmetric.data
    plain = least_squares(data, Constraint("s", symmetric.lead.direction), Solver())
    noise = plain.noise
    gains = data.weights * (symmetric.residuals**2 - plain.residuals**2)
    gain = np.sum(gains / noise.relative(plain.levels) ** 2)
    if noise.correlation.significance > tuned.CORRELATION_Z:
        gain /= noise.correlation.inflation
    df = tuned.ASYMMETRY_DF * plain.free_values
    critical = df * fdtri(df, max(noise.df, 1), 0.95) * noise.canonical(data, noise.size)
    negligible = (tuned.LEAST_MISFIT / 10 * symmetric.change) ** 2 * data.weights.sum()
    return bool(gain > critical and gains.sum() > negligible and noise.df >= LEAST_RESIDUAL_DF)


def has_correlated_noise(chain: Chain) -> bool:
    """Whether neighbouring residuals are surely alike, and large enough to matter."""
    if chain.noise.correlation.significance <= tuned.CORRELATION_Z:
        return False
    sd = math.sqrt(chain.misfit / chain.data.weights.sum())
    return sd > tuned.LEAST_CORRELATED_NOISE * chain.change


def ends_short_of_counts(exact: Chain, clean: Chain) -> Iterator[tuple[str, int]]:
    """The flag and the end, wherever a proportion ends clearly inside an assumed 0 or 1."""
    known = exact.data.observations.known
    if not known.trials or len(exact.transitions) > 1 or clean.curve.is_flat:
        return
    bottom, top = (0, -1) if exact.lead.direction == "increasing" else (-1, 0)
    has_background = known.lower == 0 and abs(clean.levels[bottom]) > tuned.LEAST_BACKGROUND
    if has_background and levels_off_inside(clean, at_upper_level=False):
        yield "background", bottom
    has_ceiling = known.upper == 1 and abs(clean.levels[top] - 1) > tuned.LEAST_BACKGROUND
    if has_ceiling and levels_off_inside(clean, at_upper_level=True):
        yield "ceiling", top
