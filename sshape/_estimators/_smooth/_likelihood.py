"""The data of one transition in bins, and the most probable curves of the family for them."""

import math
from typing import NamedTuple

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array, Indices, Pair, dot, squares
from sshape._estimators._noise import Noise, Variance
from sshape._estimators._smooth import HEIGHT, NODES, OFFSET, SIZE
from sshape._estimators._smooth._family import Family, Moments
from sshape._estimators._transition import Transition

FAR_OFF = 25.0  # a deviance so far above the best has no weight, and need not be exact
_FEWEST_FOR_A_JUMP = 30  # different x, among which a chance jump is much narrower than a true rise
_LEAST_NOISE = 1e-4  # of the rise; the family is no more exact than this
_USUAL_PARAMETERS = 4  # what any S takes from the residuals' degrees of freedom
_MOST_PARAMETERS = 6  # and what a supple prior can
_SHARES = np.linspace(0.05, 0.95, 19)
_HALF = 10  # of the steps between those shares
_PARAMETERS_IN_STEPS = 4.5  # what a curve takes from the scatter of a total's larger steps
_LARGEST_EVENT = 0.02  # of the rise


class Modes(NamedTuple):
    """The maxima of the posterior, with one row for each prior."""

    parameters: Array
    deviance: Array  # -2 log posterior, with the noise level maximised out
    hessian: Array
    rss: Array


class Pruning(NamedTuple):
    """When the search for a mode is dropped. Of each group of searches, only the best matter."""

    group_size: int
    ceiling: float = math.inf  # a deviance that is of no interest
    margin: float = FAR_OFF  # nor is one that is so far above the best of its group


class Likelihood:
    """Binned data. t is measured as `Family` says, and y rises by 1 with its middle at 0."""

    _total_bins = 0  # so many of the bins hold the steps of a running total

    def __init__(self, exact: Transition, noise: Noise) -> None:
        """Measure x from the transition's middle in its width, and y in its rise. Then bin them."""
        start = exact.curve.y[0]
        stop = exact.curve.y[-1]
        self.middle = start / 2 + stop / 2
        self.rise = stop - start
        #: That rise as a canonical length.
        self.unit = exact.data.canonical_length(self.rise)
        self.centre, width = _centre_and_width(exact)
        self.width = max(width, _least_width(exact))

        t = self.place(exact.data.design)
        known_start, known_stop = exact.known_ends
        first = t[0] if known_start is None else t[0] - tuned.KNOWN_LEVEL_DISTANCE
        last = t[-1] if known_stop is None else t[-1] + tuned.KNOWN_LEVEL_DISTANCE
        self.family = Family(first, last)

        # There is one bin between two nodes, at most.
        gaps = self.family.t[1:-1].searchsorted(t, "right")
        #: The first design point of each bin.
        self.starts: Indices = np.concatenate([[True], gaps[1:] != gaps[:-1]]).nonzero()[0]
        self._bin(exact, noise, t)

        # A known level is one more bin, far outside the others, with a Cauchy error.
        bins = np.array([self.t, self.y, self.weights, np.zeros(len(self.t))])
        for place, level in zip((first, last), exact.known_ends, strict=True):
            if level is not None:
                error = tuned.KNOWN_LEVEL_ERROR * (exact.ends[1] - exact.ends[0]) / self.rise
                height = (level - self.middle) / self.rise
                bins = np.column_stack([bins, (place, height, 0.0, abs(error))])
        self._bin_places = bins[0]
        self._bins = bins[1:]

    def _bin(self, exact: Transition, noise: Noise, t: Array) -> None:
        """Set each bin's `t`, `y` and `weights`, and what is known of the variance besides."""
        data = exact.data
        weights = data.weights / noise.relative(exact.levels) ** 2
        self.weights = np.add.reduceat(weights, self.starts)

        def means(values: Array) -> Array:
            return np.asarray(np.add.reduceat(weights * values, self.starts) / self.weights)

        self.t = means(t)
        self.y = (means(data.y) - data.canonical_levels(self.middle)) / self.unit

        residuals = means(exact.residuals)
        between_bins = dot(self.weights * residuals, residuals)
        within_bins = max(noise.squares(exact).sum() - between_bins, 0.0)
        belief = noise.belief(data, max(data.count - _MOST_PARAMETERS, 0))
        of_the_family = self.weights.sum() * (_LEAST_NOISE * self.unit) ** 2 / data.count
        least_variance = max(noise.canonical(data, noise.floor), of_the_family)
        unexplained = within_bins + belief.df * belief.size + least_variance * data.count
        self._least_variance = least_variance / self.unit**2
        #: The part of the RSS that no curve can change, and the degrees of freedom of the whole.
        self._fixed_rss = float(unexplained) / self.unit**2
        self.df = float(max(data.count - _USUAL_PARAMETERS, 0) + belief.df)

    def jacobian(self, parameters: Array) -> Array:
        """The derivatives of what the bins should hold, by curve, parameter and bin."""
        return self.as_observed(self.family.derivatives(parameters, self.t).of_values)

    def as_observed(self, values: Array) -> Array:
        """What the bins would hold of curves that have these values, along the last axis."""
        return values

    def actual_variance(self, fit: Transition, noise: Noise, likeliest: Array) -> Variance:
        """That of each weighted bin, or their covariance matrix if they are correlated."""
        design = fit.data.design
        local = noise.near(fit, design.searchsorted(self.centre + self.width * self.t))
        variances = np.maximum(local.size / self.unit**2, self._least_variance)
        if noise.correlation.inflation == 1:
            return Variance(variances, local.df)
        sizes = np.diff(self.starts, append=len(design))
        sds = np.sqrt(variances)
        return Variance(noise.correlation.between(sizes) * sds * sds[:, None], local.df)

    def place(self, coordinates: Array) -> Array:
        """The t of some coordinates."""
        return np.asarray((coordinates - self.centre) / self.width)

    def coordinates(self, u: Array) -> Array:
        """The coordinates of some warped positions."""
        return self.centre + self.width * np.sinh(u)

    def maximise(self, start: Array, priors: Moments, pruning: Pruning | None = None) -> Modes:
        """The mode under each prior, from a start for each."""
        from sshape._estimators._smooth._kernel import Bins, Workspace, maximise

        curves = len(start)
        count = len(self._bin_places)
        bins = Bins(self._bin_places, self._bins, self._total_bins, self.df, self._fixed_rss)
        workspace = Workspace(
            dampings=np.ones(curves),
            slopes=np.zeros((NODES, SIZE)),
            values=np.zeros((SIZE, count)),
            areas=np.zeros((NODES, SIZE)),
            by_bin=np.zeros((3, count)),
            factor=np.zeros((SIZE + 1, SIZE)),
        )
        parameters = start.copy()
        moments = np.concatenate(priors, axis=1).reshape(curves, 2, SIZE)
        results = np.empty((curves, SIZE + 2, SIZE))  # a Hessian, a gradient, and then two scores
        limits = (pruning or Pruning(curves))[:]
        nodes = self.family.nodes
        maximise(parameters, moments, nodes, bins[:], limits, results, workspace[:])
        return Modes(parameters, results[:, -1, 0], results[:, :SIZE], results[:, -1, 1])

    def laplace(self, modes: Modes, precisions: Array) -> tuple[Array, Array]:
        """Laplace's approximation under each prior: the covariance, and the log of the evidence."""
        from sshape._estimators._smooth._kernel import invert

        covariances = modes.hessian.copy()
        log_determinants = np.empty(len(precisions))
        invert(covariances, log_determinants)
        occam_factors = log_determinants - np.log(precisions).sum(1)
        deviances = modes.deviance + _USUAL_PARAMETERS * np.log(modes.rss) + occam_factors
        return covariances, -deviances / 2


class LikelihoodOfSteps(Likelihood):
    """For a running total. The first bin holds the first total, and each other a step."""

    def _bin(self, exact: Transition, noise: Noise, t: Array) -> None:
        """A bin holds the step of the total, whose variance is the number of events it expects."""
        data = exact.data
        ends = np.union1d(np.append(self.starts[1:], len(t)) - 1, [0])
        self._total_bins = len(ends)
        self.t = t[ends]
        self.y = np.diff((data.levels(data.y[ends]) - self.middle) / self.rise, prepend=0)
        self._expected = self._expected_steps(exact, t)
        steps = np.abs(self.y[1:])
        smallest = steps.min(where=steps > 1e-9, initial=_LARGEST_EVENT)
        self.weights = 1 / (self._expected + max(tuned.LEAST_EVENTS * smallest, 0.01 / len(ends)))

        # If the totals are whole numbers, steps scatter at least as much as Poisson's counts.
        self._event = self._size_of_an_event(exact)
        believed_df = tuned.BINOMIAL_ROWS if self._event else 0
        informative = float(self._expected @ self.weights)  # a step that expects nothing is not
        self.df = max(informative - _PARAMETERS_IN_STEPS, 1) + believed_df
        self._fixed_rss = tuned.BINOMIAL_ROWS * self._event + 1e-8

    def _expected_steps(self, exact: Transition, t: Array) -> Array:
        """Each step as the exact fit has it, from its mean rate in a window around that step."""
        middles = self.t[1:] / 2 + self.t[:-1] / 2
        runs = np.diff(self.t)
        reach = tuned.RATE_WINDOW + runs / 2
        windows = np.clip([middles - reach, middles + reach], t[0], t[-1])
        before, after = exact.curve.at(self.centre + self.width * windows)
        rates = (after - before) / self.rise / (windows[1] - windows[0])
        return np.append(0, rates * runs)

    def _size_of_an_event(self, exact: Transition) -> float:
        """As a share of the rise, or 0 if the totals are not whole numbers."""
        data = exact.data
        _, y, weights = data.observations.kept()
        trials = 1.0
        if weights is not None and data.observations.known.trials:
            trials = float(np.median(weights))
        if not np.allclose(y * trials, np.round(y * trials), rtol=0, atol=1e-6):
            return 0.0
        event = len(data.x) / data.count / abs(trials * float(self.rise))
        return event if math.isfinite(event) else 0.0

    def as_observed(self, values: Array) -> Array:
        return np.diff(values, prepend=0)

    def actual_variance(self, fit: Transition, noise: Noise, likeliest: Array) -> Variance:
        """A step's variance is in proportion to its mean, by the dispersion of the larger steps."""
        (jacobian,) = self.jacobian(likeliest[None])
        residuals = self.y - jacobian[HEIGHT] - likeliest[OFFSET] * jacobian[OFFSET]
        expected = self._expected
        effective_steps = expected.sum() ** 2 / (expected @ expected)
        df = max(effective_steps - _PARAMETERS_IN_STEPS, effective_steps / 3, 1)
        rss = residuals @ residuals
        dispersion = rss / expected.sum() * effective_steps / df

        lag_one = residuals[1:] @ residuals[:-1] / rss
        if lag_one > 1.5 / math.sqrt(effective_steps):
            dispersion *= (1 + lag_one) / (1 - min(lag_one, 0.9))
        if self._event:  # then only the excess is unsure
            dispersion = max(dispersion, self._event)
            df = (df + 1) / max(1 - self._event / dispersion, 0.1) ** 2
        return Variance(dispersion * expected * self.weights, float(df))


def _centre_and_width(exact: Transition) -> Pair:
    """From the shortest stretches over which the exact fit makes half of its rise."""
    x, y, _ = exact.curve
    crossings = np.interp(_SHARES, (y - y[0]) / (y[-1] - y[0]), x - x[0])
    starts = crossings[:-_HALF]
    lengths = crossings[_HALF:] - starts
    weights = (lengths.min() / lengths) ** 6
    weights /= weights.sum()
    centre = x[0] + weights @ (starts + lengths / 2)
    return float(centre), 1.35 * float(weights @ lengths)


def _least_width(exact: Transition) -> float:
    """In a weak signal the exact fit has a jump by chance, which must not set the prior's scale.

    A step can be placed to within the range of x over the deviance that it explains, times a
    constant. No narrower transition could be told from a wider one. Among a few doses, their
    gaps already keep any jump wide.
    """
    data = exact.data
    if len(data.design) < _FEWEST_FOR_A_JUMP:
        return 0.0
    rss = exact.misfit + data.within
    explained = squares(data.y, data.weights, dot(data.weights, data.y) / data.weights.sum())
    explained -= exact.misfit
    if not explained > 0:
        return 0.0
    deviance = data.count * explained / max(rss, 1e-300)
    tail = len(data.design) // 20  # a few outlying x do not count towards the range
    x_range = data.design[-1 - tail] - data.design[tail]
    return float(x_range * min(tuned.RESOLVING_DEVIANCE / deviance, 0.5))
