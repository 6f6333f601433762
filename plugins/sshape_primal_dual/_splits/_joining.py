"""Give up a split as soon as its sides are known not to join up.

Such splits can have a low RSS, so no bound on that rules them out. On periodic data they are also
the slowest to fit, since a side that ends far from the data moves a kink with every point.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sshape_primal_dual._sweeps._pair import Pair, Sweeps
from sshape_primal_dual._sweeps._selection import NEARLY, least_in_runs
from sshape_primal_dual._sweeps._sweep import Array, Indices

_WORTH_A_STEP = 16_384  # splits that can be looked over in a small part of the time of a step
_PHASES = 8  # the most in a period that are looked for
_PERIODS = 32  # the fewest from which to tell a period
_MOSTLY = 0.6  # the share of splits that must recur a period later
_BETTER = 0.02  # by which a longer period must raise that share


class Contenders(NamedTuple):
    """Splits, with lower bounds on where each side ends, as seen from its own end of the data."""

    splits: Indices
    left: Array
    right: Array

    def may_join(self) -> NDArray[np.bool_]:
        return self.left + self.right <= NEARLY

    def only(self, which: NDArray[np.bool_]) -> "Contenders":
        return Contenders(self.splits[which], self.left[which], self.right[which])

    def likeliest(self, run: int) -> NDArray[np.bool_]:
        """Pick from each run of so many the one whose sides overlap least."""
        overlaps = np.append(self.left + self.right, np.full(-len(self.splits) % run, np.inf))
        picked = np.zeros(len(self.splits), np.bool_)
        picked[least_in_runs(overlaps, run)] = True
        return picked

    def period(self) -> int:
        """In points, if several splits recur in each; otherwise 1."""
        needed = _MOSTLY
        period = 1
        for phases in range(1, min(_PHASES, len(self.splits) // _PERIODS) + 1):
            spans = self.splits[phases:] - self.splits[:-phases]
            usual = int(np.median(spans))
            share = (spans == usual).mean()
            if share > needed:
                needed = share + _BETTER
                period = usual if phases > 1 else 1
            if needed >= 1:
                break
        return period

    def by_phase(self, period: int) -> list["Contenders"]:
        """Apart, since only those in one phase have similar fits."""
        phases = self.splits % period
        return [self.only(phases == phase) for phase in np.unique(phases)]


def contenders_of(pair: Pair) -> Contenders:
    """Those of the promising splits that the sharper bounds leave."""
    contenders = Contenders(pair.splits, *pair.least_ends)
    return contenders.only(contenders.may_join())


def fit_sides(pair: Pair, contenders: Contenders, after: Sweeps) -> Sweeps:
    """Fit both sides of each split, unless the first to be fitted rules it out."""
    sweeps = left, right = pair.start(contenders.splits, after)
    x = left.course.points["x"]
    while min(left.kept, right.kept) < (count := len(contenders.splits)):
        for _ in range(1 + count // _WORTH_A_STEP):
            pair.both(lambda end: sweeps[end].step(count))

        # The true end of each side that is fitted takes the place of its bound.
        contenders.left[: left.kept] = left.prefixes["end"][: left.kept]
        from_right = slice(count - right.kept, count)
        sides = right.prefixes[: right.kept][::-1]
        j = contenders.splits[from_right]
        contenders.right[from_right] = sides["end"] + sides["slope"] * (x[j + 1] - x[j])
        stay = contenders.may_join()
        if not stay.all():
            contenders = contenders.only(stay)
            left.retain(stay)
            right.retain(stay[::-1])
    return sweeps
