"""When two fits to one problem count as the same."""

import numpy as np


def weights_of(given):
    return np.ones(len(given["x"])) if given["weights"] is None else given["weights"]


def spread(given):
    """The size of y's variation, plus the rounding error of y itself over the tolerances below."""
    y = given["y"][weights_of(given) > 0]
    y = np.append(y, [given[level] for level in ("lower", "upper") if level in given])
    return np.ptp(y) + 1e-4 * np.abs(y).max() + 1e-145  # below which an RSS underflows


def distance(rss, given):
    """The root mean square residual, over the spread of y."""
    return np.sqrt(rss / weights_of(given).sum()) / spread(given)


def assert_same_rss(rss, other, given):
    assert abs(distance(rss, given) - distance(other, given)) <= 1e-11


def assert_same_curve(fitted, other, given):
    used = weights_of(given) > 0
    assert np.abs(fitted - other)[used].max() <= 1e-7 * spread(given)
