"""Say that a slow fit is still at work, and end one that is hopeless."""

import logging
import time

from sshape import SolverError

_MOST_STEPS = 1 << 28  # beyond ten a point. Most data take three a point, or far fewer.
_PATIENCE = 10.0  # seconds between reports of progress
_LONGEST_CALL = 2.0  # seconds. The rest of a longer one went on compiling, which speaks for itself.
_CAUSE = "a noiseless curve has a periodic pattern added; average the data over that period"


class Watch:
    """One for all the passes over some data, since many short ones can add up to a long wait."""

    def __init__(self, n: int) -> None:
        self._n = n
        self._waited = 0.0
        self._looked = time.monotonic()

    def look(self, point: int, steps: int = 0) -> None:
        """Call this between compiled calls, with where the present pass is and its steps so far."""
        if steps > _MOST_STEPS + 10 * self._n:
            raise SolverError(f"no solution after {steps:,} pivots, as happens when {_CAUSE}")
        before = self._looked
        self._looked = time.monotonic()
        self._waited += min(self._looked - before, _LONGEST_CALL)
        if self._waited >= _PATIENCE:
            self._waited = 0.0
            logging.getLogger("sshape").info(
                f"at point {point:,} of {self._n:,}; fitting is slowest when {_CAUSE}"
            )
