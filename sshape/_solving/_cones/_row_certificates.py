"""The certificate of `_certificate`, for many short increasing fits at once."""

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._solving._cones._certificate import RISE_ALLOWANCE, STRIDE

MOST_POINTS_IN_ROWS = STRIDE**2  # longer fits also need the test for a long, gentle bend


def violations(x: Array, places: Indices, ys: Array, weights: Array, fitted: Array) -> Array:
    """Primal, dual and slackness of each row, whose inflection is x at its place."""
    force, total, lengths = (ys - fitted) * weights, np.add.reduce(weights), np.diff(x)
    pull = np.cumsum(force[:, ::-1], axis=1)[:, ::-1]
    slackness = np.maximum(np.abs(pull[:, 0]), np.abs(np.vecdot(force, fitted)))

    gaps, m = np.arange(len(lengths)), x[places, None]
    is_left, work = gaps < places[:, None], lengths * pull[:, 1:]
    leftwards = np.cumsum((work * is_left)[:, ::-1], axis=1)[:, ::-1]
    sums = np.where(is_left, leftwards, np.cumsum(work * ~is_left, axis=1))
    dual = (sums / np.where(is_left, m - x[:-1], x[1:] - m)).max(axis=1, initial=0.0)

    # Each gap needs the steepest slope from its own end up to it; the bridge, up to just before it.
    rises, bridge = np.diff(fitted), np.minimum(places, len(x) - 2)[:, None]
    slopes = np.where(gaps == bridge, 0.0, np.maximum((rises - RISE_ALLOWANCE) / lengths, 0.0))
    from_right = np.maximum.accumulate(slopes[:, ::-1], axis=1)[:, ::-1]
    needed = np.where(is_left, np.maximum.accumulate(slopes, axis=1), from_right) * lengths
    primal = np.maximum(needed - rises - RISE_ALLOWANCE, 0.0).sum(axis=1)
    return np.column_stack([primal, dual / total, slackness / total])
