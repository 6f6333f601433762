"""An example backend: SciPy's bounded-variable least squares on the generators of a cone.

It is dense, and so for small problems only, but it shows all that a plugin needs.
"""

import numpy as np
from numpy.typing import NDArray

import sshape

Array = NDArray[np.float64]


class BoundedLeastSquares(sshape.Backend):
    """Dense bounded-variable least squares."""

    name = "bvls"
    max_points = 2_000
    max_search_points = 300

    def project(self, cone: sshape.Cone, y: Array, weights: Array) -> Array:
        """Non-negative least squares on the cone's generators."""
        # Every sshape process loads every plugin, so slow imports wait for the first fit.
        from scipy.optimize import lsq_linear

        # Each cone holds all constants, so the mean can be fitted on its own.
        mean = np.average(y, weights=weights)
        generators = cone.generators
        generators -= np.average(generators, axis=0, weights=weights)
        root = np.sqrt(weights)
        matrix = root[:, None] * generators
        target = root * (y - mean)
        result = lsq_linear(matrix, target, (0, np.inf), "bvls", tol=1e-15, max_iter=50 * len(y))
        fitted: Array = mean + generators @ result.x
        return fitted  # sshape checks it against the KKT conditions


@sshape.hookimpl
def sshape_backends() -> list[sshape.Backend]:
    return [BoundedLeastSquares()]
