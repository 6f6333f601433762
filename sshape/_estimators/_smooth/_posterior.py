"""The most probable curve under each prior, and their average by evidence, which is one S."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, Mask, Pair, dot, freeze, greatest
from sshape._estimators._chain import Transition
from sshape._estimators._noise import Noise, Variance
from sshape._estimators._smooth import HEIGHT, NODES, OFFSET, PEAK, SIZE
from sshape._estimators._smooth._family import LOG_ODDS, PRIORS, Family
from sshape._solving._curve import Curve

FAR_OFF = 25.0  # a deviance so far above the best has no weight, and need not be exact
_LEAST_NOISE = 1e-4  # of the rise; the family is no more exact than this
_SHAPE_VALUES = 4  # what any S takes from the residuals' degrees of freedom
_MOST_VALUES = 6  # and what a supple prior can
_SHARES = np.linspace(0.05, 0.95, 19)
_STEP_VALUES = 4.5  # what a curve takes from the scatter of the larger steps
_LARGEST_EVENT = 0.02  # of the rise
_NEGLIGIBLE = 0.01  # of the largest probability


class Modes(NamedTuple):
    """One row for each prior."""

    parameters: Array
    deviance: Array  # -2 log posterior, with the noise level maximised out
    hessian: Array
    rss: Array


class Race(NamedTuple):
    """When a search is dropped. They run in groups, of which only the best few matter."""

    rivals: int  # in a group
    bar: float = math.inf  # a deviance that is of no interest
    margin: float = FAR_OFF  # nor is one that is so far above the best of its group


class Likelihood:
    """Binned data. t is measured as `Family` says, and y rises by 1 with its middle at 0."""

    _totals = 0  # of the bins, which hold the steps of a running total

    def __init__(self, exact: Transition, noise: Noise) -> None:
        data, curve = exact.data, exact.curve
        self.centre, self.width = _transition(exact)
        self.middle, self.rise = curve.y[0] / 2 + curve.y[-1] / 2, curve.y[-1] - curve.y[0]
        #: Canonical lengths of y in a unit of ours.
        self.unit = data.canonical_length(self.rise)
        t = self.place(data.design)
        first, last = exact.known_ends
        reach = (
            t[0] - tuned.KNOWN_LEVEL_DISTANCE * (first is not None),
            t[-1] + tuned.KNOWN_LEVEL_DISTANCE * (last is not None),
        )
        self.family = Family(*reach)
        #: The first design point of each bin. There is one bin between two nodes, at most.
        gaps = self.family.t[1:-1].searchsorted(t, "right")
        self.starts: Indices = np.concatenate([[True], gaps[1:] != gaps[:-1]]).nonzero()[0]
        self._bin(exact, noise, t)

        # A known level is one more bin, far outside the others.
        bins = np.array([self.t, self.y, self.weights, 0 * self.t])
        for end, level in enumerate(exact.known_ends):
            if level is not None:
                error = tuned.KNOWN_LEVEL_ERROR * (exact.ends[1] - exact.ends[0]) / self.rise
                far = reach[end], (level - self.middle) / self.rise, 0.0, abs(error)
                bins = np.column_stack([bins, far])
        self._at, self._bins = bins[0], bins[1:]

    def _bin(self, exact: Transition, noise: Noise, t: Array) -> None:
        data = exact.data
        weights = data.weights / noise.relative(exact.levels) ** 2
        self.weights = np.add.reduceat(weights, self.starts)
        self.t, y, residuals = (
            np.add.reduceat(weights * values, self.starts) / self.weights
            for values in (t, data.y, exact.residuals)
        )
        self.y = (y - data.canonical_levels(self.middle)) / self.unit

        # The variance is unknown, but for what no curve explains, and what is believed of it.
        within = max(noise.squares(exact).sum() - dot(self.weights * residuals, residuals), 0.0)
        df = max(data.count - _SHAPE_VALUES, 0)
        believed, strength = noise.belief(data, max(data.count - _MOST_VALUES, 0))
        exactness = self.weights.sum() * (_LEAST_NOISE * self.unit) ** 2 / data.count
        least = max(noise.canonical(data, noise.floor), exactness)
        self._least_variance = least / self.unit**2
        self.rows = float(df + strength)
        self._floor = float(within + strength * believed + least * data.count) / self.unit**2

    def jacobian(self, parameters: Array) -> Array:
        """By curve, parameter and bin."""
        return self.as_observed(self.family.derivatives(parameters, self.t)[1])

    def as_observed(self, values: Array) -> Array:
        """What the bins would hold of curves that have these values, along the last axis."""
        return values

    def errors(self, fit: Transition, noise: Noise, likeliest: Array) -> Variance:
        """The actual variances of the weighted bins, or their covariance if they are correlated."""
        design = fit.data.design
        variance, df = noise.near(fit, design.searchsorted(self.centre + self.width * self.t))
        variance = np.maximum(variance / self.unit**2, self._least_variance)
        if noise.correlation.inflation == 1:
            return Variance(variance, df)
        sizes, roots = np.diff(self.starts, append=len(design)), np.sqrt(variance)
        return Variance(noise.correlation.between(sizes) * roots * roots[:, None], df)

    def place(self, coordinates: Array) -> Array:
        """The t of some coordinates."""
        return np.asarray((coordinates - self.centre) / self.width)

    def coordinates(self, u: Array) -> Array:
        """The coordinates of some warped positions."""
        return self.centre + self.width * np.sinh(u)

    def maximise(self, start: Array, prior: tuple[Array, Array], race: Race | None = None) -> Modes:
        from sshape._estimators._smooth._kernel import maximise

        family, parameters, n = self.family, start.copy(), len(self._at)
        priors = np.concatenate(prior, 1).reshape(-1, 2, SIZE)
        modes, dampings = np.empty((len(start), SIZE + 2, SIZE)), np.ones(len(start))
        nodes = family.u, family.t, family.terms
        data = self._at, self._bins, self._totals, self.rows, self._floor
        shapes = (NODES, SIZE), (SIZE, n), (NODES, SIZE), (3, n), (SIZE + 1, SIZE)
        room = modes, dampings, *map(np.zeros, shapes)
        maximise(parameters, priors, nodes, data, (*(race or Race(len(start))),), room)
        return Modes(parameters, modes[:, -1, 0], modes[:, :SIZE], modes[:, -1, 1])

    def laplace(self, modes: Modes, precisions: Array) -> tuple[Array, Array]:
        """Under each prior: the covariance, and the log of the probability of the data."""
        from sshape._estimators._smooth._kernel import invert

        covariances, volume = modes.hessian.copy(), np.empty(len(precisions))
        invert(covariances, volume)
        volume -= np.log(precisions).sum(1)
        return covariances, -(modes.deviance + _SHAPE_VALUES * np.log(modes.rss) + volume) / 2


def _transition(exact: Transition) -> Pair:
    """A middle and a width, from the shortest stretches over which half of the rise is made."""
    curve = exact.curve
    made = (curve.y - curve.y[0]) / (curve.y[-1] - curve.y[0])
    crossings = np.interp(_SHARES, made, curve.x - curve.x[0])
    starts, lengths = crossings[:-10], crossings[10:] - crossings[:-10]
    shares = (lengths.min() / lengths) ** 6
    shares /= shares.sum()
    return float(curve.x[0] + shares @ (starts + lengths / 2)), 1.35 * float(shares @ lengths)


class Steps(Likelihood):
    """The first bin holds the first total, and each other the step from the one before."""

    def _bin(self, exact: Transition, noise: Noise, t: Array) -> None:
        data, curve = exact.data, exact.curve
        ends = np.union1d(np.append(self.starts[1:], len(t)) - 1, [0])
        self.t, self._totals = t[ends], len(ends)
        self.y = np.diff((data.levels(data.y[ends]) - self.middle) / self.rise, prepend=0)
        middles, runs = self.t[1:] / 2 + self.t[:-1] / 2, np.diff(self.t)
        windows = (middles + [[-1], [1]] * (tuned.RATE_WINDOW + runs / 2)).clip(t[0], t[-1])
        made = np.diff(curve.at(self.centre + self.width * windows), axis=0)[0] / self.rise
        self._expected = np.append(0, made / np.diff(windows, axis=0)[0] * runs)
        steps = np.abs(self.y[1:])
        smallest = steps.min(where=steps > 1e-9, initial=_LARGEST_EVENT)
        self.weights = 1 / (self._expected + max(tuned.LEAST_EVENTS * smallest, 0.01 / len(ends)))

        # If the totals are whole numbers, steps scatter at least as much as Poisson's counts.
        _, y, trials = data.observations.kept()
        each = 1.0
        if trials is not None and data.observations.known.trials:
            each = float(np.median(trials))
        is_whole = np.allclose(y * each, np.round(y * each), rtol=0, atol=1e-6)
        self._event = is_whole * len(t) / data.count / abs(each * self.rise)
        telling = float(self._expected @ self.weights)  # a step that expects nothing tells nothing
        self.rows = max(telling - _STEP_VALUES, 1) + tuned.BINOMIAL_ROWS * is_whole
        self._floor = tuned.BINOMIAL_ROWS * self._event + 1e-8

    def as_observed(self, values: Array) -> Array:
        return np.diff(values, prepend=0)

    def errors(self, fit: Transition, noise: Noise, likeliest: Array) -> Variance:
        """The dispersion is that of the steps in which most events lie."""
        own, expected = self.jacobian(likeliest[None])[0], self._expected
        left = self.y - own[HEIGHT] - likeliest[OFFSET] * own[OFFSET]
        count, squares = expected.sum() ** 2 / (expected @ expected), left @ left
        df = max(count - _STEP_VALUES, count / 3, 1)
        dispersion = squares / expected.sum() * count / df
        if (alike := left[1:] @ left[:-1] / squares) > 1.5 / math.sqrt(count):
            dispersion *= (1 + alike) / (1 - min(alike, 0.9))
        if self._event:  # then only the excess is unsure
            dispersion = max(dispersion, self._event)
            df = (df + 1) / max(1 - self._event / dispersion, 0.1) ** 2
        return Variance(dispersion * expected * self.weights, float(df))


class Posterior(NamedTuple):
    """The most probable curve under each prior, and the probability of each prior."""

    likelihood: Likelihood
    modes: Modes
    covariances: Array
    precisions: Array
    probabilities: Array

    def log_odds(self, *priors: str) -> float:
        """Of some priors, against all others."""
        chosen = _among(priors)
        return float(np.log(self.probabilities[chosen].sum() / self.probabilities[~chosen].sum()))

    def without(self, *priors: str) -> "Posterior":
        kept = np.where(_among(priors), 0.0, np.maximum(self.probabilities, 1e-300))
        return self._replace(probabilities=kept / kept.sum())

    @property
    def free_values(self) -> float:
        """The effective number of parameters."""
        held = np.diagonal(self.covariances, 0, 1, 2) * self.precisions
        return float(self.probabilities @ (1 - held).sum(1))

    def average(self, exact: Transition) -> tuple[Curve, float]:
        """The mean curve, and its inflection point.

        A mean of curves with different peaks need not be an S. So the peaks are averaged first,
        and each prior is fitted again with its peak there.
        """
        likelihood, family = self.likelihood, self.likelihood.family
        priors, peak = self._consensus()
        start = self.modes.parameters[priors]
        start[:, PEAK] = peak
        modes = likelihood.maximise(start, family.moments(priors, np.array(peak)))
        # Each prior keeps its probability, less what it lost by being moved.
        lost = (modes.deviance - self.modes.deviance[priors]) / 2
        shares = _normalised(np.log(self.probabilities[priors]) - lost)
        origin = likelihood.place(exact.data.design[:1])
        by_node, at_start = family.derivatives(modes.parameters, origin)
        slopes = shares @ by_node[:, HEIGHT]
        level = shares @ (modes.parameters[:, OFFSET] + at_start[:, HEIGHT, 0])

        first, last = exact.data.design.item(0), exact.data.design.item(-1)
        low, high = np.arcsinh(likelihood.place(np.array([first, last]))).tolist()
        if exact.fixed or low < peak < high:
            found = exact.inflection if exact.fixed else likelihood.coordinates(np.array(peak))
            inflection = min(max(float(found or 0.0), first), last)
        else:
            inflection = first if peak <= low else last
        inner = likelihood.coordinates(u := family.u[1:-1])
        clear = np.abs(u - peak) > (family.u[2:] - u) / 100
        inner = inner[clear & (inner > first) & (inner < last)]
        x = np.array(sorted({first, inflection, last, *inner.tolist()}))
        slopes, top = np.interp(likelihood.place(x), family.t, slopes), x.searchsorted(inflection)
        if low <= peak <= high:
            slopes[top] = shares @ np.exp(modes.parameters[:, HEIGHT])
        # Rounding aside, the slopes fall away from the peak already.
        slopes[top:] = np.minimum.accumulate(slopes[top:])
        slopes[top::-1] = np.minimum.accumulate(slopes[top::-1])
        return self._integrated(x, slopes, float(level)), inflection

    def _consensus(self) -> tuple[Indices, float]:
        """The likely priors that see the same transition as the likeliest, and their mean peak."""
        family, leader = self.likelihood.family, int(self.probabilities.argmax())
        peaks = self.modes.parameters[:, PEAK]
        slopes = family.derivatives(self.modes.parameters[[leader]])[0][0, HEIGHT]
        heights = np.interp(peaks, family.u, slopes)
        likely = self.probabilities > _NEGLIGIBLE * self.probabilities[leader]
        priors = (likely & (heights >= heights[leader] / 3)).nonzero()[0]
        return priors, float(peaks[priors] @ (shares := self.probabilities[priors]) / shares.sum())

    def _integrated(self, x: Array, slopes: Array, start: float) -> Curve:
        likelihood, sums = self.likelihood, slopes[1:] + slopes[:-1]
        bends = np.divide(slopes[1:] - slopes[:-1], sums, out=np.zeros(len(sums)), where=sums > 0)
        t = likelihood.place(x)
        y = np.concatenate([[start], (t[1:] - t[:-1]) * sums / 2]).cumsum()
        return Curve(freeze(x), freeze(likelihood.middle + likelihood.rise * y), freeze(bends))


@lru_cache(maxsize=8)  # a fit's intervals are mostly asked for just after it is made
def posterior_of(exact: Transition, noise: Noise) -> Posterior:
    """For the data of an exact S that is not flat."""
    likelihood = (Steps if exact.data.observations.known.cumulative else Likelihood)(exact, noise)
    peak = np.arcsinh(likelihood.place(np.array(exact.inflection))) if exact.fixed else None
    means, precisions = likelihood.family.moments(np.arange(len(PRIORS)), peak)
    modes = likelihood.maximise(means, (means, precisions))
    covariances, evidence = likelihood.laplace(modes, precisions)
    return Posterior(likelihood, modes, covariances, precisions, _normalised(evidence + LOG_ODDS))


def _among(priors: tuple[str, ...]) -> Mask:
    return np.array([name in priors for name in PRIORS])


def _normalised(log_odds: Array) -> Array:
    odds = np.exp(log_odds - greatest(log_odds))
    return np.asarray(odds / odds.sum())
