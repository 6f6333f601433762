"""A first look at a well's fluorescence, which needs no fit: its baseline, and whether it rose."""

import math
from typing import NamedTuple, Self

import numpy as np

from sshape.assay import Readings
from sshape_assays._common import Array, Line, running_median, scatter

UNSTEADY = 2  # cycles at the start, which are left out
LEAD = 4  # cycles before a curve's foot, at which the baseline ends
_STEP = 3  # cycles over which a slope is taken
_PAST = 0.9  # of its steepest slope: a curve whose last slope is less has passed its middle
_CLEAR = 8.0  # standard deviations, by which a well that amplified rises above its baseline
_BENT = 6.0  # the same, by which it departs from any straight line
_DRIFT = 3.5  # times as steep as in its calm cycles, which it must become
_CALM = 0.2  # the quantile of the slopes that counts as calm


class Trace(NamedTuple):
    baseline: Line
    height: float  # above the baseline
    full_height: float  # that it would reach with more cycles, or at least
    is_clear: bool  # whether it rose beyond its noise and its drift
    is_past_steepest: bool

    @classmethod
    def of(cls, well: Readings) -> Self:
        """A well rose clearly if it is high, bent and steep, beyond its noise and its drift."""
        rows = well.complete()
        rows = rows.rows(rows.x >= rows.x[0] + UNSTEADY)
        cycles = rows.x
        calm = running_median(rows.y)
        noise = scatter(rows.y, cycles <= np.median(cycles))
        slopes = (calm[_STEP:] - calm[:-_STEP]) / np.maximum(cycles[_STEP:] - cycles[:-_STEP], 1)
        steepest = int(slopes.argmax())

        baseline = _baseline(cycles, rows.y, calm, steepest + _STEP, noise)
        height = float((calm - baseline.at(cycles)).max())
        bend = np.ptp(calm - Line.through(cycles, calm).at(cycles))
        # A slow plateau is steep for most of the run, so the calm is sought before the rise too.
        stretches = [slopes, slopes[:steepest]] if steepest > LEAD else [slopes]
        usual = min(np.quantile(np.abs(stretch), _CALM) for stretch in stretches)
        is_clear = bool(
            height > _CLEAR * max(noise, baseline.sd)
            and bend > _BENT * noise
            and slopes[steepest] > max(_DRIFT * usual, baseline.slope)
        )

        last_slope = 1.0  # as a share of the steepest
        if is_clear:
            above_drift = slopes - baseline.slope
            last_slope = np.clip(above_drift[-1] / above_drift[steepest], 0, 1)
        # The slope is greatest about halfway, and shrinks in step with what is left.
        full_height = height / (1 - last_slope / 2)
        return cls(baseline, height, full_height, is_clear, last_slope < _PAST)


def _baseline(cycles: Array, y: Array, calm: Array, steep: int, noise: float) -> Line:
    """The line through the cycles before the foot of the rise.

    The foot lies furthest below the chord from the start to the `steep` part, whatever the drift.
    """
    chord = np.interp(cycles[:steep], cycles[[0, steep]], calm[[0, steep]])
    foot = int((chord - calm[:steep]).argmax())
    count = max(foot + 1 - LEAD, 3)
    line = Line.through(cycles[:count], y[:count])
    # A slope that a short or noisy baseline hardly shows would do harm beyond it, so it shrinks.
    error = 2 * max(noise, line.sd) / math.sqrt(line.spread)
    if count <= 4 or abs(line.slope) <= error:
        return line._replace(slope=0.0, spread=math.inf)
    return line._replace(slope=line.slope * (1 - (error / line.slope) ** 2))
