"""The "primal-dual" backend of sshape.

Read `_plain` first: it is the whole method in a page of NumPy. The folders make it near-linear, and
each builds on those before it: `_jit`, `_pivots`, `_sweeps`, `_one_cone` and `_splits`.
"""

import sshape
from sshape_primal_dual._backend import PrimalDual
from sshape_primal_dual._segment import project_segment

__all__ = ["PrimalDual", "project_segment"]


@sshape.hookimpl
def sshape_backends() -> list[sshape.Backend]:
    return [PrimalDual()]
