"""Fit S-shaped curves and find their inflection point, with no formula and no tuning."""

from sshape import assay, datasets, reader
from sshape._batch._analyse import analyse, assays
from sshape._batch._comparison import Comparison
from sshape._batch._fit_many import fit_many
from sshape._batch._fit_table import fit_table
from sshape._batch._predictions import predict_table
from sshape._batch._read import design, read, tables
from sshape._batch._table import AssayTable, FitTable
from sshape._errors import BackendError, InputError, SolverError, SShapeError
from sshape._experiment._assay import Assay
from sshape._fit import Fit, load
from sshape._inference._shape_tests import ShapeTest
from sshape._problem import Profile, ShapeConstrainedProblem, fit, shape_test
from sshape._solving._backend import Backend
from sshape._solving._certificate import Certificate
from sshape._solving._compiler import Compiler
from sshape._solving._cone import Cone
from sshape._solving._cross_validation import Report, cross_validate
from sshape._solving._registry import backends, hookimpl, register, unregister
from sshape._storage import _old_pickles

__version__ = "0.5.0"

_old_pickles.offer_old_modules()

__all__ = [
    "Assay", "AssayTable", "Backend", "BackendError", "Certificate", "Comparison", "Compiler",
    "Cone", "Fit", "FitTable", "InputError", "Profile", "Report", "SShapeError",
    "ShapeConstrainedProblem", "ShapeTest", "SolverError", "analyse", "assay", "assays",
    "backends", "cross_validate", "datasets", "design", "fit", "fit_many", "fit_table", "hookimpl",
    "load", "predict_table", "read", "reader", "register", "shape_test", "tables", "unregister",
]  # fmt: skip
