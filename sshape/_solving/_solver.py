"""One backend at work on canonical problems, with every answer certified."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices
from sshape._errors import BackendError, InputError, SolverError, TooSlowError, require_choice
from sshape._solving._backend import Backend, Projection, accept, call
from sshape._solving._certificate import MOST_POINTS_IN_ROWS, Certificate, violations
from sshape._solving._cone import Cone
from sshape._solving._registry import DEFAULT_BACKEND, find_backend
from sshape._solving._search import STRATEGIES, tie_limit

_SECOND_BACKEND = "active-set"  # for a cone on which the default fails its certificate
_SHARED_WORK = 0.75  # k searches on parts of one curve take about as long as k**0.75 whole ones
SEARCHES_FOR_REFITS = 8  # about, in a robust fit, one between known levels, or a profile
_ALWAYS_QUICK = 60  # distinct x
_SAMPLE = 3  # values from a shortcut that are checked, beside the least

Searched = tuple[int, Projection]  # the place of the inflection point, and the fit


class Searches(NamedTuple):
    """The searches of many rows."""

    places: Indices
    fitted: Array
    rss: list[float]
    certificates: list[Certificate | None]  # None for one that did not pass


class Solver:
    """A backend with its options, for one thread. Every answer that it gives is certified."""

    #: Whether a wrong answer is always an error, and is never put right in another way.
    strict = False

    def __init__(self, backend: str | Backend | None = None, /, **options: Any) -> None:
        chosen = find_backend(backend)
        self.name = chosen.name
        self.answered = chosen.name  # or the second backend, once it has stepped in
        #: Makes another like this one, for another thread or a later time.
        self.again: Callable[[], Solver] = partial(type(self), chosen, **options)
        self._strategy = options.pop("strategy", None)
        if self._strategy is not None:
            require_choice("strategy", self._strategy, STRATEGIES)
        if options:
            _check_options(chosen, options)
        self._options = options
        self._backend = call(self.name, chosen.fresh)
        if not isinstance(self._backend, Backend):
            raise BackendError(f"backend {self.name!r}: fresh must return a Backend")

    def project(self, cone: Cone, y: Array, weights: Array) -> Projection:
        """The best fit in one cone."""
        self._check_size(len(y), self._backend.max_points)
        answer = self._call(self._backend.project, cone, y, weights)
        try:
            return accept(self.name, cone, y, weights, answer)
        except SolverError:
            if self.strict or self.name != DEFAULT_BACKEND:
                raise
        # Tight clusters of x can cost the running sums of one method digits that another keeps.
        self.answered = _SECOND_BACKEND
        return Solver(_SECOND_BACKEND).project(cone, y, weights)

    def search(self, x: Array, y: Array, weights: Array, increasing: bool) -> Searched:
        """The first inflection point with the best fit, and that fit."""
        self.check_search_size(len(y))
        if self._strategy is None:
            answer = self._call(self._backend.search, x, y, weights, increasing=increasing)
        else:
            options = {"increasing": increasing, "strategy": self._strategy, **self._options}
            answer = Backend.search(self._backend, x, y, weights, **options)
        match answer:
            case (int() | np.integer() as j, fitted) if 0 <= j < len(x):
                cone = Cone(x, x.item(j), increasing)
                try:
                    return int(j), accept(self.name, cone, y, weights, fitted)
                except SolverError:
                    if self.strict or self.name != DEFAULT_BACKEND:
                        raise
                return self._search_the_profile(x, y, weights, increasing)
        raise BackendError(f"backend {self.name!r}: search must return (index in x, fitted values)")

    def _search_the_profile(self, x: Array, y: Array, weights: Array, increasing: bool) -> Searched:
        """This needs no test of whether two sides join up, which a tiny gap can make uncertain."""
        rss = self.least_rss(x, y, weights, np.arange(len(x)), increasing)
        j = int(np.argmax(rss <= tie_limit(rss.min(), float(weights.sum()))))
        return j, self.project(Cone(x, x.item(j), increasing), y, weights)

    def search_many(self, x: Array, ys: Array, weights: Array) -> Searches | None:
        """The increasing `search` for each row, if the backend can do them all at once."""
        if not (self.takes_batches and 1 < len(x) <= MOST_POINTS_IN_ROWS):
            return None
        answer = self._call(self._backend.search_many, x, ys, weights, increasing=True)
        if answer is None:
            return None
        places = np.array(answer[0])
        fitted = np.array(answer[1], np.float64)
        in_range = places.dtype.kind in "iu" and ((places >= 0) & (places < len(x))).all()
        if (places.shape, fitted.shape) != (ys.shape[:1], ys.shape) or not in_range:
            raise BackendError(f"backend {self.name!r}: search_many must return (indices, fits)")
        rows = violations(x, places, ys, weights, fitted).tolist()
        certificates = [Certificate(*row) for row in rows]
        if self.strict and not all(each.ok for each in certificates):
            raise SolverError(f"backend {self.name!r}: a row of search_many fails its certificate")
        residuals = ys - fitted
        rss = np.vecdot(weights * residuals, residuals).tolist()
        return Searches(places, fitted, rss, [each if each.ok else None for each in certificates])

    def least_rss(
        self, x: Array, y: Array, weights: Array, places: Indices, increasing: bool
    ) -> Array:
        """The RSS with the inflection at each of some design points, which are in order."""
        rss = self.quick_rss(x, y, weights, places, increasing)

        def certified(i: int) -> float:
            return self.project(Cone(x, x.item(places[i]), increasing), y, weights).rss

        def is_right(i: int) -> bool:
            low, high = sorted([rss[i], certified(i)])
            return not high > tie_limit(max(low, 0.0) * (1 + 1e-10), float(weights.sum()))

        known = np.flatnonzero(np.isfinite(rss))
        if known.size:
            sample = [known[rss[known].argmin()], *known[:: len(known) // _SAMPLE + 1]]
            if not all(map(is_right, sample)):
                rss[:] = np.nan  # the shortcut is not to be trusted with these data
        for i in np.flatnonzero(~np.isfinite(rss)).tolist():
            rss[i] = certified(i)
        return rss

    def quick_rss(
        self, x: Array, y: Array, weights: Array, places: Indices, increasing: bool
    ) -> Array:
        """What the backend's own `least_rss` says, unchecked; NaN where it says nothing."""
        rss = np.full(len(places), np.nan)
        inner = (places > 0) & (places < len(x) - 1)
        if self._has_shortcut("least_rss") and inner.sum() > _SAMPLE:
            shortcut = self._backend.least_rss
            quick = self._call(shortcut, x, y, weights, places[inner], increasing=increasing)
            if quick is not None and np.shape(quick) == (inner.sum(),):
                rss[inner] = quick
            elif quick is not None and self.strict:
                raise BackendError(f"backend {self.name!r}: least_rss must return one RSS a place")
        return rss

    def _call(self, method: Callable[..., Any], *arguments: Any, **more: Any) -> Any:
        return call(self.name, method, *arguments, **more, **self._options)

    @property
    def takes_batches(self) -> bool:
        return self._has_shortcut("search_many")

    def _has_shortcut(self, method: str) -> bool:
        """A subclass that changes how cones are fitted does not inherit its parent's shortcuts."""
        owners = [vars(each).keys() for each in type(self._backend).__mro__]
        nearest = next(names for names in owners if names & {method, "project", "search"})
        return self._strategy is None and method in nearest and nearest != vars(Backend).keys()

    def check_search_size(self, size: int, searches: int = 1) -> None:
        """Refuse to visit every candidate so many times, if the backend is too slow for that."""
        limit = self._search_limit
        if limit is not None and searches > 1:
            limit = min(limit, max(round(limit / searches**_SHARED_WORK), _ALWAYS_QUICK))
        self._check_size(size, limit)

    def for_repeats(self, size: int, fits: int) -> "Solver":
        """The solver for the refits behind an interval or a flag: this one, if it has the speed.

        Every backend gives the same fits, so the fast one can stand in for it.
        """
        limit = self._search_limit
        return self if limit is None or size * fits <= limit else type(self)()

    @property
    def _search_limit(self) -> int | None:
        return self._backend.max_search_points or self._backend.max_points

    def _check_size(self, size: int, limit: int | None) -> None:
        if limit is not None and size > limit:
            raise TooSlowError(
                f"backend {self.name!r} is too slow for {size:,} distinct x (its limit for this "
                f"problem is {limit:,}); use the fast backend, {DEFAULT_BACKEND!r}"
            )


class StrictSolver(Solver):
    """For checking a backend, which must then give every answer itself."""

    strict = True


def _check_options(backend: Backend, options: dict[str, Any]) -> None:
    declared = list(inspect.signature(backend.project).parameters.values())[3:]
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in declared):
        return
    valid = ["strategy", *(parameter.name for parameter in declared)]
    for name in options:
        if name not in valid:
            takes = ", ".join(valid)
            raise InputError(f"backend {backend.name!r} has no option {name!r}; it takes {takes}")
