"""Hold a backend's answers to the contract, with errors that name the backend."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from sshape._data._arrays import Array
from sshape._errors import BackendError, SolverError, SShapeError
from sshape._solving._cones._certificate import TOLERANCE, Certificate, certify
from sshape._solving._cones._cone import Cone

T = TypeVar("T")


def call(backend: str, method: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    """Call a backend's method."""
    try:
        return method(*args, **kwargs)
    except SShapeError as error:
        if f"backend {backend!r}" in str(error):
            raise
        error.args = (f"backend {backend!r}: {error}",)
        raise
    except (Exception, SystemExit) as error:
        raise BackendError(f"backend {backend!r} raised {type(error).__name__}: {error}") from error


def accept(
    backend: str, cone: Cone, y: Array, weights: Array, answer: Any
) -> tuple[Array, Certificate]:
    """Return a private copy of a backend's answer, if it is the projection of y on the cone."""
    fitted = answer.copy() if type(answer) is np.ndarray else call(backend, np.array, answer)
    if fitted.shape != y.shape or fitted.dtype.kind not in "fiu":
        raise BackendError(
            f"backend {backend!r} returned {type(answer).__name__} of shape {fitted.shape} and "
            f"type {fitted.dtype}; it must return a real array of length {len(y)}"
        )
    finite = np.isfinite(fitted)
    if not finite[first := finite.argmin()]:
        raise BackendError(f"backend {backend!r} returned NaN or infinity, first at index {first}")
    fitted = fitted.astype(np.float64, copy=False)
    certificate = certify(cone, y, weights, fitted)
    if not certificate.ok:
        raise SolverError(
            f"backend {backend!r} returned a fit that fails the KKT certificate (primal "
            f"{certificate.primal:.1e}, dual {certificate.dual:.1e}, slackness "
            f"{certificate.slackness:.1e}; at most {TOLERANCE:.0e} passes); try another backend"
        )
    return fitted, certificate
