"""The signals and designs of the paper's simulations, all on the interval from 0 to 1."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sshape._data._arrays import Array, number_between
from sshape._errors import InputError, require_choice

__all__ = ["DESIGNS", "INFLECTION", "design", "sample", "signal"]

#: The true inflection point of each signal. The paper times its solvers on "sine".
INFLECTION = {"f1": 0.3, "f2": 0.3, "f3": 0.3, "f4": 0.3, "sine": 0.5}
DESIGNS = ("uniform", "beta")


def _arcs(x: Array) -> Array:
    lower = 0.3 - np.sqrt(np.maximum(0.09 - x**2, 0))
    upper = 0.3 + np.sqrt(np.maximum(0.49 - (1 - x) ** 2, 0))
    return 2 * np.where(x < 0.3, lower, upper)


_SIGNALS: dict[str, Callable[[Array], Array]] = {
    "f1": _arcs,
    "f2": lambda x: np.where(x >= 0.3, np.sin((x - 0.3) * np.pi / 1.4), 0.0),
    "f3": lambda x: x + (x >= 0.3),
    "f4": lambda x: 4 / (1 + np.exp(-2 * (x - 0.3))),
    "sine": lambda x: np.sin(np.pi * (x - 0.5)),
}


def signal(name: str, x: ArrayLike) -> Array:
    """Evaluate a signal.

    "f1" is two arcs with a vertical tangent, "f2" a flat start and then a quarter sine, "f3" a
    line with a jump, "f4" a gentle logistic, and "sine" half a period of a sine.

    Parameters
    ----------
    name : str
    x : array_like
        From 0 to 1.

    Examples
    --------
    >>> sshape.datasets.signal("f3", [0.2, 0.4])
    array([0.2, 1.4])
    """
    require_choice("signal", name, _SIGNALS)
    return _SIGNALS[name](np.asarray(x, dtype=np.float64))


def design(name: str, n: int) -> Array:
    """The quantiles i / (n + 1) of the "uniform" distribution, or of "beta", Beta(4, 8).

    Parameters
    ----------
    name : str
    n : int
        The number of points.

    Examples
    --------
    >>> sshape.datasets.design("uniform", 4)
    array([0.2, 0.4, 0.6, 0.8])
    """
    require_choice("design", name, DESIGNS)
    if not isinstance(n, Integral) or n < 1:
        raise InputError(f"n={n!r} is not valid; pass a positive integer")
    levels: Array = np.arange(1.0, n + 1) / (n + 1)
    if name == "beta":
        from scipy.special import betaincinv

        levels = betaincinv(4, 8, levels)
    return levels


def sample(
    name: str, n: int, *, spacing: str = "uniform", noise: float = 0.1, seed: Any = 0
) -> tuple[Array, Array]:
    """Return x from the design `spacing`, and a signal there plus normal noise of s.d. `noise`.

    Parameters
    ----------
    name : str
        Of the `signal`.
    n : int
        The number of points.
    spacing : str
    noise : float
    seed : optional
        Anything that `numpy.random.default_rng` takes.

    Examples
    --------
    >>> sample("f3", 4, noise=0)
    (array([0.2, 0.4, 0.6, 0.8]), array([0.2, 1.4, 1.6, 1.8]))
    """
    x = design(spacing, n)
    noise = number_between("noise", noise, 0, np.inf)
    return x, signal(name, x) + noise * np.random.default_rng(seed).standard_normal(n)
