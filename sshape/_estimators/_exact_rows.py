"""The exact S fit for many short curves at once, with as little Python for each as can be.

That Python holds the interpreter's lock, so it is also what threads wait for.
"""

from sshape._data._arrays import Array, freeze
from sshape._data._canonical import CanonicalData, levels_of_each
from sshape._data._options import OPPOSITE, orient
from sshape._estimators._transition import Transition
from sshape._solving._backends._solver import Solver
from sshape._solving._cones._search import tie_limit


def fit_each(
    template: CanonicalData, ys: Array, direction: str, solver: Solver
) -> list[Transition | None]:
    """Fit each row of `ys`. A row has None if it needs `fit_exact` after all."""
    datas, canonical = template.with_each(ys)
    if direction != "auto":
        return _one_direction(datas, canonical, direction, solver)
    total = float(template.weights.sum())
    ups, downs = (_one_direction(datas, canonical, way, solver) for way in OPPOSITE)
    return [
        up and down and (up if up.misfit <= tie_limit(down.misfit, total) else down)
        for up, down in zip(ups, downs, strict=True)
    ]


def _one_direction(
    datas: list[CanonicalData], canonical: Array, direction: str, solver: Solver
) -> list[Transition | None]:
    first, sign = datas[0], orient("s", direction).sign
    ys = freeze((sign * canonical).ravel()).reshape(canonical.shape)
    found = solver.search_many(freeze(first.x), ys, freeze(first.weights))
    if found is None:
        return [None] * len(datas)
    rows = zip(
        datas,
        first.design[found.places].tolist(),
        levels_of_each(datas, sign * found.fitted),
        found.rss,
        found.certificates,
        strict=True,
    )
    return [
        Transition(
            data=data,
            shape="s",
            direction=direction,
            inflection=inflection,
            fixed=False,
            levels=levels,
            rss=data.rss(levels, misfit),
            misfit=misfit,
            certificate=certificate,
        )
        if certificate
        else None
        for data, inflection, levels, misfit, certificate in rows
    ]
