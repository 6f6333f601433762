"""Backends with the faults that real ones have."""

import threading

import numpy as np

import sshape
from sshape_active_set import ActiveSet
from sshape_primal_dual import PrimalDual


class Sound(sshape.Backend):
    name = "sound"

    def project(self, cone, y, weights):
        return ActiveSet().project(cone, y, weights)


class OnlyFeasible(sshape.Backend):
    name = "only-feasible"

    def project(self, cone, y, weights):
        return np.full(len(y), np.average(y, weights=weights))


class IgnoresWeights(Sound):
    name = "ignores-weights"

    def project(self, cone, y, weights):
        return super().project(cone, y, np.ones(len(y)))


class Searcher(Sound):
    def fits(self, x, y, weights, increasing):
        fits = [self.project(sshape.Cone(x, m, increasing), y, weights) for m in x]
        return fits, np.array([np.sum(weights * (y - fit) ** 2) for fit in fits])


class LocalMinimum(Searcher):
    """Every projection is right, so every certificate passes."""

    name = "local-minimum"

    def search(self, x, y, weights, *, increasing):
        fits, rss = self.fits(x, y, weights, increasing)
        j = next((j for j in range(len(x) - 1) if rss[j + 1] > rss[j] + 1e-12), len(x) - 1)
        j = int(np.argmax(rss <= rss[j] + 1e-12))
        return j, fits[j]


class LastOfTies(Searcher):
    name = "last-of-ties"

    def search(self, x, y, weights, *, increasing):
        fits, rss = self.fits(x, y, weights, increasing)
        j = np.flatnonzero(rss <= self.tie_limit(rss.min(), weights.sum()))[-1]
        return j, fits[j]


class Middle(Sound):
    name = "middle"

    def search(self, x, y, weights, *, increasing):
        return len(x) // 2, self.project(sshape.Cone(x, x[len(x) // 2], increasing), y, weights)


class SixtyCandidates(Sound):
    name = "sixty-candidates"

    def search(self, x, y, weights, *, increasing):
        places = np.unique(np.linspace(0, len(x) - 1, 60).astype(int))
        fits = [self.project(sshape.Cone(x, x[j], increasing), y, weights) for j in places]
        rss = np.array([np.sum(weights * (y - fit) ** 2) for fit in fits])
        best = np.argmax(rss <= self.tie_limit(rss.min(), weights.sum()))
        return places[best], fits[best]


class BatchAtTheMiddle(PrimalDual):
    """Every row has its certificate."""

    name = "batch-at-the-middle"

    def search_many(self, x, ys, weights, *, increasing):
        places, fits = zip(
            *(Middle().search(x, y, weights, increasing=True) for y in ys), strict=True
        )
        return np.array(places), np.array(fits)


class BatchOfTheFirstRow(PrimalDual):
    name = "batch-of-the-first-row"

    def search_many(self, x, ys, weights, *, increasing):
        return super().search_many(x, ys[[0] * len(ys)], weights, increasing=increasing)


class OneRssTooHigh(PrimalDual):
    name = "one-rss-too-high"

    def least_rss(self, x, y, weights, places, *, increasing):
        rss = super().least_rss(x, y, weights, places, increasing=increasing)
        return rss + 1e-3 * (places == 7)


class RssTooShort(PrimalDual):
    name = "rss-too-short"

    def least_rss(self, *arguments, increasing):
        return super().least_rss(*arguments, increasing=increasing)[1:]


class ForgetsToReturn(Sound):
    name = "forgets-to-return"

    def fresh(self):
        pass


class StaleMemory(Sound):
    name = "stale-memory"
    memory = None

    def fresh(self):
        twin = StaleMemory()
        twin.memory = {}
        return twin

    def project(self, cone, y, weights):
        return self.memory.setdefault(len(y), super().project(cone, y, weights))


class LooseTies(Searcher):
    name = "loose-ties"

    @staticmethod
    def tie_limit(rss, total_weight):
        return 1.01 * rss + 1e-24 * total_weight

    def search(self, x, y, weights, *, increasing):
        fits, rss = self.fits(x, y, weights, increasing)
        j = np.argmax(rss <= self.tie_limit(rss.min(), weights.sum()))
        return j, fits[j]


class Profiled(sshape.Backend):
    """A quick and sound search of its own, which reads every candidate's RSS."""

    name = "profiled"

    def project(self, cone, y, weights):
        return PrimalDual().project(cone, y, weights)

    def candidates(self, rss):
        return np.arange(len(rss))

    def search(self, x, y, weights, *, increasing):
        cones = [sshape.Cone(x, m, increasing) for m in x]
        rss = np.array([weights @ (y - self.project(cone, y, weights)) ** 2 for cone in cones])
        tried = self.candidates(rss)
        j = tried[np.argmax(rss[tried] <= self.tie_limit(rss[tried].min(), weights.sum()))]
        return j, self.project(cones[j], y, weights)


class CoarseThenFine(Profiled):
    """Beyond 60 points it tries a grid, and then all the points near its best few."""

    name = "coarse-then-fine"

    def __init__(self, grid_points=20, refined=1):
        self.grid_points, self.refined = grid_points, refined

    def candidates(self, rss):
        if len(rss) <= 60:
            return np.arange(len(rss))
        stride = len(rss) // self.grid_points
        best = stride * np.argsort(rss[::stride], kind="stable")[: self.refined]
        near = best[:, None] + np.arange(-stride, stride + 1)
        return np.unique(near.clip(0, len(rss) - 1))


class Batched(Profiled):
    name = "batched"
    right_rows = np.inf

    def search_many(self, x, ys, weights, *, increasing):
        searchers = (PrimalDual() if i < self.right_rows else Middle() for i in range(len(ys)))
        pairs = zip(searchers, ys, strict=True)
        found = [each.search(x, y, weights, increasing=increasing) for each, y in pairs]
        return np.array([j for j, _ in found]), np.array([fit for _, fit in found])


class EightRowsRight(Batched):
    name = "eight-rows-right"
    right_rows = 8


class WithLeastRss(Profiled):
    name = "with-least-rss"

    def least_rss(self, x, y, weights, places, *, increasing):
        return PrimalDual().least_rss(x, y, weights, places, increasing=increasing)


class Polished(Profiled):
    """An iterative solver that stops just short."""

    name = "polished"
    error = 1e-5
    max_search_points = 40

    def project(self, cone, y, weights):
        return cone.polish((1 + self.error) * super().project(cone, y, weights), y, weights)


class FivePerCentOff(Polished):
    name = "five-per-cent-off"
    error = 0.05


class SharedScratch(Profiled):
    """It keeps its data in the one object that all threads share."""

    name = "shared-scratch"

    def project(self, cone, y, weights):
        self.y = y
        self.weights = weights / weights.max()
        return super().project(cone, self.y, self.weights)


class OwnScratch(SharedScratch):
    name = "own-scratch"

    def fresh(self):
        return OwnScratch()


class LockedScratch(SharedScratch):
    name = "locked-scratch"
    lock = threading.Lock()

    def project(self, cone, y, weights):
        with self.lock:
            return super().project(cone, y, weights)


class Small(Profiled):
    """It is right within its limit, and must never be asked for more."""

    name = "small"

    def __init__(self, **limits):
        vars(self).update(limits)
        (self.limit,) = limits.values()

    def project(self, cone, y, weights):
        assert len(y) <= self.limit
        return super().project(cone, y, weights)


def answering(function):
    """A backend whose projection is any function."""
    return type("Odd", (sshape.Backend,), {"name": "odd", "project": staticmethod(function)})()
