"""Centred sums that stand in for a run of points in any straight-line fit."""

from typing import NamedTuple

from sshape_primal_dual._jit import Record, inline


class Moments(NamedTuple):
    """The points of an interval of x, whose length is ``lead + lag``.

    Distances are measured from both ends and only ever added, so they keep their relative
    accuracy however the points cluster.
    """

    weight: float
    lead: float  # from the left end to the mean of x
    lag: float  # from the mean of x to the right end
    mean: float  # of y
    spread: float  # sum of w (x - mean x)²
    cross: float  # sum of w (x - mean x) (y - mean y)


MOMENT_FIELDS = [(name, "f8") for name in Moments._fields]


@inline
def join(left: Moments, right: Moments) -> Moments:
    """The moments of two intervals that touch. At least one of them holds a point."""
    weight = left.weight + right.weight
    share = right.weight / weight
    apart = left.lag + right.lead
    rise = right.mean - left.mean
    link = left.weight * share * apart
    return Moments(
        weight,
        left.lead + share * apart,
        right.lag + left.weight / weight * apart,
        left.mean + share * rise,
        left.spread + right.spread + link * apart,
        left.cross + right.cross + link * rise,
    )


@inline
def load(record: Record) -> Moments:
    return Moments(record.weight, record.lead, record.lag, record.mean, record.spread, record.cross)


@inline
def store(record: Record, moments: Moments) -> None:
    record.weight, record.lead, record.lag, record.mean, record.spread, record.cross = moments
