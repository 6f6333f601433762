"""Turn documents of any version back into data and fits. `source` is what an error calls one."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from sshape._data._arrays import Array, Document, freeze, squares
from sshape._data._axis import Axis
from sshape._data._canonical import CanonicalData
from sshape._data._covariates import Covariate, Covariates
from sshape._data._observations import Known, read_observations
from sshape._data._options import CENTRED, CHAINED, Options, resolve_direction
from sshape._errors import InputError, refused, require_choice
from sshape._estimators._chain import Chain, Context
from sshape._estimators._correlation import Correlation
from sshape._estimators._least_squares import mark_alone
from sshape._estimators._noise import Noise
from sshape._estimators._transition import Transition
from sshape._solving._certificate import Certificate
from sshape._solving._curve import Curve
from sshape._solving._registry import backends
from sshape._solving._solver import Solver
from sshape._storage._audit import audit_exact, audit_rss, audit_smooth_curve
from sshape._storage._format import AXES, NEWEST_VERSION, require


def restore_data(document: Document, source: str) -> CanonicalData:
    """The rows that every document has."""
    version = document.get("version")
    if isinstance(version, int) and version > NEWEST_VERSION:
        raise InputError(
            f"{source} has format version {version}, from a newer sshape than this one, which "
            f"reads up to version {NEWEST_VERSION}; upgrade sshape"
        )
    with _reading(source):
        require(version in range(1, NEWEST_VERSION + 1), "its version is not valid")
        columns = document["rows"]
        x_label, y_label = map(str, document["labels"])
        weights = None if columns["weights"] is None else _column(columns["weights"])
        options = Options(nan_policy="omit")
        rows = read_observations(_column(columns["x"]), _column(columns["y"]), weights, options)
        if "outliers" in document:
            rows = rows.without(np.array(document["outliers"], dtype=np.intp))
        if "replicates" in document:
            require(len(document["replicates"]) == len(rows.x), "it does not have one run a row")
            rows = rows._replace(replicates=np.array(document["replicates"], dtype=np.intp))
        if "covariates" in document:
            rows = rows._replace(covariates=_covariates(document["covariates"], len(rows.x)))
        axis = _axis(dict(document["axis"]))
        known = _known(dict(document.get("known", {})))
        return CanonicalData(rows._replace(axis=axis, labels=(x_label, y_label), known=known))


def restore_chain(document: Document, source: str) -> Chain:
    """A fit, which is checked against its data and never made again."""
    data = restore_data(document, source)
    with _reading(source):
        levels = _levels(document, data)
        if document["shape"] in CHAINED:
            phases = document["phases"]
            transitions = list(_exact_phases(phases, data, levels))
        else:
            phases = [document]
            transitions = [_exact(document, data, levels)]
        mark_alone(transitions)

        backend = str(document["backend"])
        solver = partial(_solver, backend)
        chain = Chain(data, document["shape"], tuple(transitions), backend, solver)
        chain.wanted = document.get("wanted")
        chain.guessed = "guessed" in document
        if "part" in document:
            transitions[0].alone = bool(document["part"]["alone"])
            chain.context = _context(document["part"])
        if "smooth" not in phases[0]:
            return chain
        pairs = zip(transitions, phases, strict=True)
        return chain.smoothed_as([_smoothed(exact, phase.get("smooth")) for exact, phase in pairs])


@contextmanager
def _reading(source: str) -> Iterator[None]:
    """Whatever goes wrong inside means that the document is damaged."""
    with refused(f"{source} is damaged", TypeError, ValueError, IndexError, OverflowError):
        try:
            yield
        except KeyError as error:
            raise ValueError(f"{error} is missing or unknown") from None


def _column(values: object) -> Array:
    column = np.array(values, dtype=np.float64)
    require(column.ndim == 1, "a list of numbers is something else")
    return freeze(column)


def _axis(stored: Document) -> Axis:
    kind = stored.pop("kind")
    require_choice("axis kind", kind, AXES)
    axis: Axis = AXES[kind](**stored)
    axis.plain(0.0)  # fails now, not later, if a field is wrong
    return axis


def _known(stored: Document) -> Known:
    known = Known(**stored)
    lower = None if known.lower is None else float(known.lower)
    upper = None if known.upper is None else float(known.upper)
    return Known(lower, upper, bool(known.trials), bool(known.cumulative))


def _covariates(stored: Document, rows: int) -> Covariates:
    columns = tuple(
        Covariate(str(heading), None if levels is None else tuple(map(str, levels)))
        for heading, levels in stored["columns"]
    )
    matrix = np.column_stack([_column(values) for values in stored["values"]])
    covariates = Covariates(columns, matrix, _column(stored["coefficients"]))
    count = len(covariates.names)
    is_whole = matrix.shape == (rows, count) and len(covariates.coefficients) == count
    require(is_whole, "its covariates do not match its rows")
    return covariates


def _levels(document: Document, data: CanonicalData) -> Array:
    """The fitted value at each design point, from that of each row."""
    fitted = _column(document["rows"]["fitted"])
    require(len(fitted) == len(data.observations.x), "it does not have one fitted value a row")
    levels = np.empty(len(data.design))
    levels[data.by_row(np.arange(len(levels)))] = fitted[data.observations.used_rows()]
    return levels


def _solver(name: str) -> Solver:
    """The backend that made a fit, if it is installed here."""
    return Solver(name if name in backends() else None)


def _context(stored: Document) -> Context:
    """The stored noise, and whether other transitions come before or after this one."""
    of_noise = stored["noise"]
    noise = Noise(
        binomial=bool(of_noise["binomial"]),
        lowest=float(of_noise["lowest"]),
        highest=float(of_noise["highest"]),
        variance_slope=float(of_noise["tilt"]),
        weight=float(of_noise["weight"]),
        size=float(of_noise["size"]),
        floor=float(of_noise["floor"]),
        df=float(of_noise["freedom"]),
        correlation=Correlation(*map(float, of_noise["correlation"])),
    )
    return Context(noise, bool(stored["follows"]), bool(stored["precedes"]))


def _exact_phases(
    phases: list[Document], data: CanonicalData, levels: Array
) -> Iterator[Transition]:
    start = 0
    for phase in phases:
        stop = int(data.design.searchsorted(phase["knots"]["x"][-1], "right"))
        require(start < stop, "its phases are not in order")
        yield _exact(phase, data.part(start, stop), levels[start:stop])
        start = stop
    require(start == len(levels), "its phases do not cover its data")


def _exact(stored: Document, data: CanonicalData, levels: Array) -> Transition:
    """A stored exact fit, once it has been checked against its data."""
    shape = stored["shape"]
    direction = stored["direction"]
    require(resolve_direction(shape, direction) == direction != "auto", "it has no direction")
    x = _column(stored["knots"]["x"])
    y = _column(stored["knots"]["y"])
    require(len(x) == len(y) and np.isfinite(np.append(y, levels)).all(), "values are missing")
    inflection = stored["inflection"]
    may_have_one = "smooth" in stored  # a smooth half of an S has it at one end
    is_as_expected = (inflection is not None) == (shape in CENTRED)
    require(is_as_expected or may_have_one, "its inflection is not its shape's")
    require(inflection is None or math.isfinite(inflection), "its inflection is not a number")
    violations = {name: float(size) for name, size in dict(stored["certificate"]).items()}
    exact = Transition(
        data,
        shape,
        direction,
        inflection=None if inflection is None else float(inflection),
        fixed=bool(stored["inflection_fixed"]),
        levels=levels,
        rss=_rss(stored),
        misfit=squares(data.y, data.weights, data.canonical_levels(levels)),
        certificate=Certificate(**violations),
        given_curve=Curve(x, y),
    )
    audit_exact(exact)
    return exact


def _smoothed(exact: Transition, stored: Document | None) -> Transition:
    if stored is None:
        return exact
    if stored["kept_because"] is not None:
        return replace(exact, kept_because=str(stored["kept_because"]))
    curve = Curve(*(_column(stored["knots"][key]) for key in Curve._fields))
    inflection = float(stored["inflection"])
    audit_smooth_curve(curve, inflection, exact)
    smooth = exact.smoothed_as(curve, inflection, float(stored["free_values"]))
    audit_rss(smooth, _rss(stored))
    return smooth


def _rss(stored: Document) -> float:
    """JSON has no infinity."""
    return math.inf if stored["rss"] is None else float(stored["rss"])
