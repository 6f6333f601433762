"""The broken stick: two straight lines that meet. It is the simplest curve with a corner."""

import numpy as np

from sshape._data._arrays import Array, dot

TWO_LINES_VALUES = 4  # a level, two slopes, and the place of the corner


def rss_of_two_lines(x: Array, y: Array, weights: Array) -> float:
    """The least weighted RSS, with the corner at any inner one of some sorted x.

    Adding the hinge h = max(x - corner, 0) to a line lowers its RSS by (h·r)² / |h|², where r
    holds the line's residuals, and |h|² is that of the part of h which no line explains.
    """

    def to_the_right(values: Array) -> Array:
        """For each corner, the weighted sum over the points from there on."""
        return np.cumsum((weights * values)[::-1])[::-1][1:-1]

    x = x - np.average(x, weights=weights)
    spread = dot(weights * x, x)
    residuals = y - np.average(y, weights=weights) - x * dot(weights * x, y) / spread

    corners = x[1:-1]
    sum_of_h = to_the_right(x) - corners * to_the_right(np.ones(len(x)))
    h_dot_x = to_the_right(x * x) - corners * to_the_right(x)
    h_dot_r = to_the_right(x * residuals) - corners * to_the_right(residuals)
    h_dot_h = h_dot_x - corners * sum_of_h
    unexplained = h_dot_h - sum_of_h**2 / weights.sum() - h_dot_x**2 / spread
    gains = h_dot_r**2 / np.maximum(unexplained, 1e-12 * spread)
    return dot(weights * residuals, residuals) - float(gains.max(initial=0))
