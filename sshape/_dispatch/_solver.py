"""One backend at work on canonical problems, with every answer certified."""

import inspect
from typing import Any, NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._dispatch._backend import Backend
from sshape._dispatch._guard import accept, call
from sshape._dispatch._registry import DEFAULT_BACKEND, find_backend
from sshape._errors import BackendError, InputError, TooSlowError, require_choice
from sshape._geometry._certificate import Certificate
from sshape._geometry._cone import Cone
from sshape._geometry._search import STRATEGIES, squares


class Projection(NamedTuple):
    """A certified canonical fit."""

    fitted: Array
    rss: float
    certificate: Certificate


class Solver:
    """A backend with its options, for one thread. Every answer that it gives is certified."""

    def __init__(self, backend: str | Backend | None = None, /, **options: Any) -> None:
        chosen = find_backend(backend)
        self.name = chosen.name
        self._strategy = options.pop("strategy", None)
        if self._strategy is not None:
            require_choice("strategy", self._strategy, STRATEGIES)
        if options:
            _check_options(chosen, options)
        self._options = options
        self._backend = call(self.name, chosen.fresh)

    def project(self, cone: Cone, y: Array, weights: Array) -> Projection:
        """The best fit in one cone."""
        self._check_size(len(y), self._backend.max_points)
        answer = call(self.name, self._backend.project, cone, y, weights, **self._options)
        return self._accept(cone, y, weights, answer)

    def search(
        self, x: Array, y: Array, weights: Array, increasing: bool
    ) -> tuple[int, Projection]:
        """The first inflection point with the best fit, and that fit."""
        self.check_search_size(len(y))
        options = {"increasing": increasing, **self._options}
        if self._strategy is None:
            answer = call(self.name, self._backend.search, x, y, weights, **options)
        else:
            answer = Backend.search(
                self._backend, x, y, weights, strategy=self._strategy, **options
            )
        match answer:
            case (int() | np.integer() as j, fitted) if 0 <= j < len(x):
                return int(j), self._accept(Cone(x, x.item(j), increasing), y, weights, fitted)
        raise BackendError(f"backend {self.name!r}: search must return (index in x, fitted values)")

    def check_search_size(self, size: int) -> None:
        """Refuse to visit every candidate if the backend is too slow for that."""
        self._check_size(size, self._backend.max_search_points or self._backend.max_points)

    def _check_size(self, size: int, limit: int | None) -> None:
        if limit is not None and size > limit:
            raise TooSlowError(
                f"backend {self.name!r} is too slow for {size:,} distinct x (its limit for this "
                f"problem is {limit:,}); use the fast backend, {DEFAULT_BACKEND!r}"
            )

    def _accept(self, cone: Cone, y: Array, weights: Array, answer: Any) -> Projection:
        fitted, certificate = accept(self.name, cone, y, weights, answer)
        return Projection(fitted, squares(y, weights, fitted), certificate)


def _check_options(backend: Backend, options: dict[str, Any]) -> None:
    declared = list(inspect.signature(backend.project).parameters.values())[3:]
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in declared):
        return
    valid = ["strategy", *(parameter.name for parameter in declared)]
    for name in options:
        if name not in valid:
            raise InputError(
                f"backend {backend.name!r} has no option {name!r}; it takes {', '.join(valid)}"
            )
