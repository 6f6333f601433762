"""Turn data, problems and fits into documents of plain values.

A document has the earliest version that can hold it, so that earlier releases can still read it.
"""

from dataclasses import asdict

from sshape._data._arrays import Document, finite
from sshape._data._canonical import CanonicalData
from sshape._data._observations import Known
from sshape._data._options import BENDING, CHAINED, SYMMETRIC
from sshape._estimators._chain import Chain
from sshape._estimators._noise import Noise
from sshape._estimators._transition import Transition
from sshape._storage._format import AXES, FORMAT
from sshape._task import Task

_MOST_TRANSITIONS_IN_VERSION_3 = 4


def describe_data(data: CanonicalData) -> Document:
    """The part that every document has."""
    rows = data.observations
    kind = next(name for name, cls in AXES.items() if type(rows.axis) is cls)
    document: Document = {
        "format": FORMAT,
        "version": 1,
        "axis": {"kind": kind, **asdict(rows.axis)},
        "labels": rows.labels,
        "rows": {"x": rows.x, "y": rows.y, "weights": rows.weights},
    }
    if rows.outliers is not None:
        document["outliers"] = rows.outliers.tolist()
        _needs_version(document, 2)
    if rows.replicates is not None:
        document["replicates"] = rows.replicates.tolist()
        _needs_version(document, 3)
    known = rows.known
    if known != Known():
        document["known"] = {"lower": known.lower, "upper": known.upper, "trials": known.trials}
        _needs_version(document, 3)
    if known.cumulative or (known.trials and None in (known.lower, known.upper)):
        document["known"]["cumulative"] = known.cumulative
        _needs_version(document, 4)
    if covariates := rows.covariates:
        document["covariates"] = {
            "columns": [list(column) for column in covariates.columns],
            "values": list(covariates.matrix.T),
            "coefficients": covariates.coefficients,
        }
        _needs_version(document, 5)
    return document


def describe_task(task: Task) -> Document:
    """A problem's data and options. Its trials are in its weights."""
    options = task.options._replace(inflection=task.constraint.inflection, trials=None)
    return describe_data(task.data) | options._asdict()


def describe_chain(chain: Chain) -> Document:
    """A fit's data, its least squares curve, and any smooth one."""
    exact = chain.exact
    document = describe_data(chain.data)
    document["rows"]["fitted"] = exact.fitted
    document |= _describe_exact(exact)
    document["shape"] = chain.shape
    if chain.shape in CHAINED:
        document["phases"] = [
            _describe_exact(phase.exact) | _describe_smooth(phase.lead) for phase in chain.phases
        ]
    else:
        document |= _describe_smooth(chain.lead)
    if chain.source or chain.shape in CHAINED:
        _needs_version(document, 2)

    if chain.guessed:
        document["guessed"] = True
    if chain.shape == "auto":
        document["wanted"] = chain.wanted
        _needs_version(document, 3)
    if context := chain.context:
        document["part"] = context._asdict()
        document["part"] |= {"noise": _describe_noise(context.noise), "alone": chain.lead.alone}
        _needs_version(document, 3)
    is_long = len(chain.transitions) > _MOST_TRANSITIONS_IN_VERSION_3
    if is_long or chain.shape == SYMMETRIC:
        _needs_version(document, 4)
    if chain.source and chain.shape in BENDING:
        _needs_version(document, 5)
    return document


def _needs_version(document: Document, version: int) -> None:
    document["version"] = max(document["version"], version)


def _describe_exact(chain: Chain) -> Document:
    return {
        "shape": chain.shape,
        "direction": chain.lead.direction,
        "backend": chain.backend,
        "inflection": chain.lead.inflection,
        "inflection_fixed": chain.lead.fixed,
        "rss": finite(chain.rss),
        "certificate": asdict(chain.certificate) if chain.certificate else None,
        "knots": {"x": chain.curve.x, "y": chain.curve.y},
    }


def _describe_smooth(transition: Transition) -> Document:
    """Nothing, unless smoothing was asked for."""
    if transition.smoothed:
        smooth = {
            "kept_because": None,
            "inflection": transition.inflection,
            "free_values": transition.free_values,
            "rss": finite(transition.rss),
            "knots": transition.curve._asdict(),
        }
        return {"smooth": smooth}
    if transition.kept_because:
        return {"smooth": {"kept_because": transition.kept_because}}
    return {}


def _describe_noise(noise: Noise) -> Document:
    return {
        "binomial": noise.binomial,
        "lowest": noise.lowest,
        "highest": noise.highest,
        "tilt": noise.variance_slope,
        "weight": noise.weight,
        "size": noise.size,
        "floor": noise.floor,
        "freedom": noise.df,
        "correlation": noise.correlation,
    }
