"""The distributions of an additive model's response, each with its canonical link."""

from typing import ClassVar

import numpy as np

from sshape._data._arrays import Array

_LEAST_VARIANCE = 1e-4  # over the mean one. A row that is all but certain keeps so much weight


class Gaussian:
    """Least squares. The other families are fitted by reweighting it."""

    is_reweighted: ClassVar[bool] = False

    def mean(self, predictor: Array) -> Array:
        """The inverse of the link."""
        return predictor

    def link(self, mean: Array) -> Array:
        return mean

    def variance(self, mean: Array) -> Array:
        return np.ones(len(mean))

    def moderated(self, y: Array, counts: Array) -> Array:
        """The responses, moved just enough that their best fit is finite."""
        return y

    def working(self, y: Array, predictor: Array) -> tuple[Array, Array]:
        """The residuals on the scale of the link, and their weights, for Fisher's scoring."""
        mean = self.mean(predictor)
        variance = self.variance(mean)
        variance = np.maximum(variance, _LEAST_VARIANCE * self.variance(np.mean(y, keepdims=True)))
        return (y - mean) / variance, variance


class Binomial(Gaussian):
    is_reweighted = True

    def mean(self, predictor: Array) -> Array:
        from scipy.special import expit

        return np.asarray(expit(predictor))

    def link(self, mean: Array) -> Array:
        return np.asarray(np.log(mean / (1 - mean)))

    def variance(self, mean: Array) -> Array:
        return mean * (1 - mean)

    def moderated(self, y: Array, counts: Array) -> Array:
        """Platt's (1999) targets: Laplace's rule of succession within each class."""
        ones = counts @ y
        zeros = counts.sum() - ones
        return np.where(y > 0, (ones + 1) / (ones + 2), 1 / (zeros + 2))


class Poisson(Gaussian):
    is_reweighted = True

    def mean(self, predictor: Array) -> Array:
        return np.asarray(np.exp(np.minimum(predictor, 700)))

    def link(self, mean: Array) -> Array:
        return np.asarray(np.log(mean))

    def variance(self, mean: Array) -> Array:
        return mean

    def moderated(self, y: Array, counts: Array) -> Array:
        """One row's worth of the mean count is spread over all the rows."""
        rows = counts.sum()
        return np.asarray((rows * y + counts @ y / rows) / (rows + 1))


FAMILIES = {"gaussian": Gaussian(), "poisson": Poisson()}
