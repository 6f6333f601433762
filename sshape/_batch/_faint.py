"""The flag `faint`: all that the other curves of a table may say about one curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sshape._inference._summary import Result, Summary

_FAINT = 0.05  # of a large curve's change
_LARGE = 0.97  # the quantile of the changes that counts as large, so that no stray curve sets it
_ANOTHER_QUANTITY = 5  # times below a large curve's baseline, as a ratio is beside raw counts


class _Extent(NamedTuple):
    """How much a fitted curve changes, and how far from zero it lies."""

    change: float
    nearest: float
    furthest: float


def flag_faint_curves(results: Sequence[Result]) -> None:
    """Flag the curves that have a signal, but a tiny one beside a large curve of the table."""
    if "faint" not in results[0].schema.advice:
        return
    summaries = [result.summary for result in results if result.summary]
    with_signal = [each for each in summaries if each.chain and "no-signal" not in each.flags]
    if len(with_signal) < 2:
        return
    extents = [_extent(summary) for summary in with_signal]
    large = sorted(extents)[int(_LARGE * len(extents))]
    for summary, extent in zip(with_signal, extents, strict=True):
        is_comparable = extent.furthest > large.nearest / _ANOTHER_QUANTITY
        if is_comparable and extent.change < _FAINT * large.change:
            summary.flags = {**summary.flags, "faint": summary.schema.advice["faint"]}


def _extent(summary: Summary) -> _Extent:
    lowest = float(np.nanmin(summary.fitted_rows))
    highest = float(np.nanmax(summary.fitted_rows))
    nearest, furthest = sorted([abs(lowest), abs(highest)])
    return _Extent(highest - lowest, nearest, furthest)
