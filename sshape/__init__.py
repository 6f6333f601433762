"""Fit S-shaped curves and find their inflection point, with no formula and no tuning."""

from sshape import _legacy, datasets  # noqa: F401
from sshape._batch._comparing._comparison import Comparison
from sshape._batch._fit_table import FitTable, fit_table
from sshape._batch._growth_table import GrowthTable, growth
from sshape._batch._many import fit_many
from sshape._batch._predictions import predict_table
from sshape._checking._cross_validation import Report, cross_validate
from sshape._dispatch._backend import Backend
from sshape._dispatch._registry import backends, hookimpl, register, unregister
from sshape._errors import BackendError, InputError, SolverError, SShapeError
from sshape._fit import Fit, load
from sshape._geometry._certificate import Certificate
from sshape._geometry._cone import Cone
from sshape._problem import ShapeConstrainedProblem, fit
from sshape._profile import Profile
from sshape._tables._read import read, tables

__version__ = "0.3.0"

__all__ = [
    "Backend",
    "BackendError",
    "Certificate",
    "Comparison",
    "Cone",
    "Fit",
    "FitTable",
    "GrowthTable",
    "InputError",
    "Profile",
    "Report",
    "SShapeError",
    "ShapeConstrainedProblem",
    "SolverError",
    "backends",
    "cross_validate",
    "datasets",
    "fit",
    "fit_many",
    "fit_table",
    "growth",
    "hookimpl",
    "load",
    "predict_table",
    "read",
    "register",
    "tables",
    "unregister",
]
