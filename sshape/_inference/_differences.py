"""The difference between a group and its control: Welch's test, or that of a block design."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._data._confidence import student
from sshape._inference._estimate import Estimate
from sshape._inference._groups import Group
from sshape._inference._samples import Sample


class Difference(NamedTuple):
    change: Estimate = Estimate()
    p: float = math.nan


class _Error(NamedTuple):
    """A standard error, and its degrees of freedom."""

    size: float
    df: float


class _Block(NamedTuple):
    """The values of a group and of its control that are alike in every other way."""

    values: Array
    controls: Array
    sides: set[int]  # on which the true difference may lie, because some of them are bounds

    @property
    def difference(self) -> float:
        return float(self.values.mean() - self.controls.mean())

    @property
    def weight(self) -> float:
        """The inverse of that difference's variance, if each sample's is 1."""
        return 1 / (1 / len(self.values) + 1 / len(self.controls))


def difference(
    group: Group, control: Group, fit_errors: Array, level: float, tests: int
) -> Difference:
    """The change from the control, and the p-value of no change.

    Both are adjusted for so many `tests` by Šidák's rule. `fit_errors` are the standard errors of
    the change, downwards and upwards, that the curves themselves allow; none smaller is believed.
    A bound among the samples makes the change a bound.
    """
    from scipy.special import stdtr

    blocks = [block for block in _blocks(group, control) if len(block.sides) < 2]
    sides = set[int]().union(*(block.sides for block in blocks))
    if not blocks or len(sides) > 1:
        return Difference()
    weights = np.array([block.weight for block in blocks])
    change = float(np.average([block.difference for block in blocks], weights=weights))
    if sides:
        return Difference(Estimate.above(change) if 1 in sides else Estimate.below(change))

    error = _within_blocks(blocks, change) if len(blocks) > 1 else _welch(group, control, blocks[0])
    level = level ** (1 / tests)
    towards_zero = fit_errors[int(change < 0)]
    with np.errstate(invalid="ignore", divide="ignore"):
        from_spread = student(level, error.df) * error.size
        below, above = np.fmax(student(level, math.inf) * fit_errors, from_spread)
        p_of_spread = 2 * stdtr(error.df, -np.divide(abs(change), error.size))
        p_of_fits = 2 * stdtr(math.inf, -np.divide(abs(change), towards_zero))
    interval = None if np.isnan([below, above]).any() else (change - below, change + above)
    p = adjusted(float(np.fmax(p_of_spread, p_of_fits)), tests)
    return Difference(Estimate(change if math.isfinite(change) else None, interval), p)


def adjusted(p: float, tests: int) -> float:
    """Šidák's rule: 1 - (1 - p) ** tests."""
    return p if math.isnan(p) or p >= 1 else -math.expm1(tests * math.log1p(-p))


def _blocks(group: Group, control: Group) -> list[_Block]:
    """Those in which both have a sample."""

    def by_block(samples: Sequence[Sample]) -> dict[Hashable, list[Sample]]:
        blocks = defaultdict(list)
        for sample in samples:
            blocks[sample.block].append(sample)
        return blocks

    blocks = []
    in_control = by_block(control.samples)
    for key, samples in by_block(group.samples).items():
        if controls := in_control.get(key):
            sides = {each.side for each in samples} | {-each.side for each in controls}
            values, others = (
                np.array([each.value for each in side]) for side in (samples, controls)
            )
            blocks.append(_Block(values, others, sides - {0}))
    return blocks


def _within_blocks(blocks: Sequence[_Block], change: float) -> _Error:
    """From the residuals of the additive model, block + group. For pairs: the paired t test."""
    residuals: list[float] = []
    for block in blocks:
        residuals += list(block.values - block.values.mean())
        residuals += list(block.controls - block.controls.mean())
        residuals.append(math.sqrt(block.weight) * (block.difference - change))
    samples = sum(len(block.values) + len(block.controls) for block in blocks)
    df = samples - len(blocks) - 1
    sd = math.hypot(*residuals) / math.sqrt(df)
    return _Error(sd / math.sqrt(sum(block.weight for block in blocks)), df)


def _welch(group: Group, control: Group, block: _Block) -> _Error:
    """Welch's error of a difference. A lone sample is taken to scatter as the other side's do."""
    sides = [
        Group(each.label, samples=list(map(Sample, values)))
        for each, values in ((group, block.values), (control, block.controls))
    ]
    dfs = np.array([len(side.samples) - 1 for side in sides])
    if not dfs.all():
        larger = sides[int(dfs.argmax())]
        return _Error(larger.deviation / math.sqrt(block.weight), float(dfs.max()))
    errors = np.array([side.error for side in sides])
    size = math.hypot(*errors)
    with np.errstate(invalid="ignore", divide="ignore"):
        df = 1 / np.sum((errors / size) ** 4 / dfs)
    # Two replicates that agree by chance would lend the pair all the other side's freedom.
    return _Error(size, float(np.fmin(df, 2 * dfs.min())))
