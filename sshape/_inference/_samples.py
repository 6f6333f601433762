"""The unit of a comparison: which curves are one sample, and which samples are alike."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from sshape._inference._summary import Result

_MOSTLY = 2 / 3  # of the curves must be in blocks that every group has, for a factor to be one


class Sample(NamedTuple):
    """The mean estimate of one sample's curves."""

    value: float
    side: int = 0  # 1 if the truth is only known to lie above it, and -1 if below
    block: Hashable = ()


class Design(NamedTuple):
    """The columns that say how the curves of a table are related."""

    sample: str | None = None  # with no such column, each curve is a sample
    factors: Sequence[str] = ()


class Blocking(NamedTuple):
    """How the design bears on one comparison."""

    sample: str | None = None
    #: The blocks within which samples are compared, such as days or donors.
    between: Sequence[str] = ()
    #: The blocks of which one sample has several, such as the plates that its wells are on.
    within: Sequence[str] = ()

    def sample_of(self, curve: Result) -> Hashable:
        name = curve.about.get(self.sample or "")
        return ("curve", curve.name) if name is None else name


def find_blocks(groups: Sequence[Sequence[Result]], design: Design, compared: str) -> Blocking:
    """A factor whose values occur in every group is a block. So is a sample that does."""
    blocking = Blocking(design.sample)
    candidates = dict.fromkeys([design.sample or compared, *design.factors])
    for column in (column for column in candidates if column != compared):
        if not _is_in_every_group(groups, [column]):
            continue
        if _varies_within_samples(groups, column, blocking):
            blocking = blocking._replace(within=[*blocking.within, column])
        elif _is_in_every_group(groups, [*blocking.between, column]):
            blocking = blocking._replace(between=[*blocking.between, column])
    return blocking


def _block_of(curve: Result, columns: Sequence[str]) -> Hashable:
    return tuple(curve.about.get(column) for column in columns)


def _is_in_every_group(groups: Sequence[Sequence[Result]], columns: Sequence[str]) -> bool:
    """A few curves may lack a partner, as when one donor is missing from a group."""
    blocks = [[_block_of(curve, columns) for curve in curves] for curves in groups]
    common = set.intersection(*map(set, blocks))
    in_common = [block in common for of_group in blocks for block in of_group]
    return len(common) > 1 and sum(in_common) >= _MOSTLY * len(in_common)


def _varies_within_samples(
    groups: Sequence[Sequence[Result]], column: str, blocking: Blocking
) -> bool:
    for curves in groups:
        cells = {(blocking.sample_of(curve), curve.about.get(column)) for curve in curves}
        if len(cells) > len({sample for sample, _ in cells}):
            return True
    return False


def average_samples(
    groups: Sequence[Sequence[Result]], readings: Sequence[Sequence[Sample]], blocking: Blocking
) -> list[list[Sample]]:
    """Each group's samples, from the reading of each of its curves.

    A block that lies within samples is taken out first, so that a sample whose wells are mostly on
    a bright plate does not seem bright itself.
    """
    effects = _effects_of_blocks(groups, readings, blocking.within)
    averaged = []
    for curves, of_group in zip(groups, readings, strict=True):
        members: dict[Hashable, list[Sample]] = defaultdict(list)
        for curve, reading in zip(curves, of_group, strict=True):
            value = reading.value - effects.get(_block_of(curve, blocking.within), 0.0)
            block = _block_of(curve, blocking.between)
            members[blocking.sample_of(curve)].append(Sample(value, reading.side, block))
        averaged.append([_mean_of(wells) for wells in members.values()])
    return averaged


def _mean_of(wells: Sequence[Sample]) -> Sample:
    """The mean of a bound and of other values is a bound."""
    value = float(np.mean([well.value for well in wells]))
    side = next((well.side for well in wells if well.side), 0)
    return Sample(value, side, wells[0].block)


def _effects_of_blocks(
    groups: Sequence[Sequence[Result]], readings: Sequence[Sequence[Sample]], columns: Sequence[str]
) -> dict[Hashable, float]:
    """How far each block that every group has lies from the mean of those blocks."""
    cells: dict[Hashable, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for number, (curves, of_group) in enumerate(zip(groups, readings, strict=True)):
        for curve, reading in zip(curves, of_group, strict=True):
            cells[_block_of(curve, columns)][number].append(reading.value)
    filled = sum(map(bool, groups))
    means = {
        block: float(np.mean([np.mean(values) for values in by_group.values()]))
        for block, by_group in cells.items()
        if columns and len(by_group) == filled
    }
    overall = sum(means.values()) / (len(means) or 1)
    return {block: mean - overall for block, mean in means.items()}
