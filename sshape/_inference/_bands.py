"""Pointwise limits as every output has them: for the curve, its slope, and a new reading."""

import math
from collections.abc import Callable

import numpy as np

from sshape._data._arrays import Array
from sshape._data._confidence import read_level, student
from sshape._errors import InputError
from sshape._estimators._chain import Chain
from sshape._inference._coefficients import margin_from_coefficients, with_other_coefficients
from sshape._inference._intervals import plain_band
from sshape._inference._jackknife import jackknife_margin, without_each
from sshape._inference._smooth_limits import smooth_limits
from sshape._inference._totals import allowing_for_totals

Limits = tuple[Array, Array]


def band(chain: Chain, x: Array, level: float) -> Limits:
    """The limits of the curve at each x."""
    chain = allowing_for_totals(chain)
    return _widened(chain, lambda fit: fit.curve.at(x), plain_band(chain, x, level), level)


def slope_band(chain: Chain, x: Array, level: float) -> Limits:
    """The limits of a smooth curve's slope at each x. They keep the sign that its shape gives."""
    level = read_level(level)
    if not all(transition.smoothed for transition in chain.transitions):
        kept = chain.lead.kept_because
        remedy = f"the exact fit was kept, as {kept}" if kept else "use fit.smooth()"
        raise InputError(f"only a smooth fit's slope has an interval; {remedy}")
    chain = allowing_for_totals(chain)
    margins = np.full(x.shape, np.nan)
    signs = np.zeros(x.shape)
    for transition in chain.transitions:
        chain.require_residual_df(transition)
        # It also serves the gap after it, until the next transition takes over.
        is_reached = (x >= transition.curve.x[0]) & (x <= chain.curve.x[-1])
        its_margins = smooth_limits(transition, chain.noise).slope_margins(x, level)
        margins = np.where(is_reached, its_margins, margins)
        signs = np.where(is_reached, 1 if transition.direction == "increasing" else -1, signs)

    slopes = chain.curve.slope(x)
    limits = slopes - margins, slopes + margins
    low, high = _widened(chain, lambda fit: fit.curve.slope(x), limits, level)
    low = np.where(signs > 0, np.maximum(low, np.minimum(slopes, 0)), low)
    return low, np.where(signs < 0, np.minimum(high, np.maximum(slopes, 0)), high)


def prediction_band(chain: Chain, x: Array, level: float) -> Limits:
    """The limits of one new reading at each x: the curve's margin and the noise's, in quadrature.

    The reading has the weight, or the number of trials, of a typical row.
    """
    data = chain.data
    if data.observations.known.cumulative:
        raise InputError("a running total has no independent readings, so none can be predicted")
    low, high = band(chain, x, level)
    noise = chain.noise
    values = chain.curve.at(x)
    local = noise.near(chain, data.design.searchsorted(x))
    variances = local.size * noise.correlation.hidden / float(np.median(data.row_weights))
    sds = data.lengths(np.sqrt(variances)) * noise.relative(values)
    of_noise = student(level, local.df) * sds
    lowest, highest = (0.0, 1.0) if noise.binomial else (-math.inf, math.inf)
    return (
        np.maximum(values - np.hypot(values - low, of_noise), lowest),
        np.minimum(values + np.hypot(high - values, of_noise), highest),
    )


def _widened(
    chain: Chain, evaluate: Callable[[Chain], Array], limits: Limits, level: float
) -> Limits:
    """Limits that also allow for any clusters, and then for any covariates' coefficients."""
    low, high = limits
    without_clusters = without_each(chain)
    with_coefficients = with_other_coefficients(chain)
    if not (without_clusters or with_coefficients):
        return low, high
    values = evaluate(chain)
    margins = jackknife_margin(list(map(evaluate, without_clusters)), level)
    below = np.maximum(values - low, margins)
    above = np.maximum(high - values, margins)
    if with_coefficients:
        changes = np.array(list(map(evaluate, with_coefficients))) - values
        margins = margin_from_coefficients(chain, changes, level)
        below = np.hypot(below, margins)
        above = np.hypot(above, margins)
    return values - below, values + above
