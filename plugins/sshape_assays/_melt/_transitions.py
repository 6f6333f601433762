"""Fit one transition of a melt: its Tm, its onset, and its crossings between two baselines."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import sshape
from sshape.assay import Estimate, Findings, Quantity, Readings
from sshape_assays._common import DIRECTIONS, Line, share_of
from sshape_assays._melt._derivative import Derivative, Peak

# In widths of the derivative's peak at half its height.
_REACH = 2.0  # to each side, over which a transition is fitted
_BASELINE = 1.7, 5.0  # between which its baselines are taken
_WIDTH_OF_LOGISTIC = 3.525  # in units of its scale
_TURNS = 0.25  # of the peak: a signal that falls back so fast after it has no baseline
_FEWEST_ON_A_BASELINE = 4  # temperatures


class Transition:
    """The S of one peak, less the slope that the peak stands on."""

    def __init__(
        self, assay: sshape.Assay, rows: Readings, derivative: Derivative, peak: Peak, sign: int
    ) -> None:
        self._assay = assay
        self._derivative = derivative
        self._peak = peak
        self._sign = sign
        self.tilt = sign * peak.base
        self._rows = replace(rows, y=rows.y - self.tilt * rows.x)
        self._widths = (rows.x - peak.top) / peak.width  # of each row from the peak
        self._is_near = (
            (np.abs(self._widths) <= _REACH) & (rows.x >= peak.start) & (rows.x <= peak.stop)
        )
        if self._is_near.sum() < 2:
            self._is_near = np.ones(len(rows.x), bool)
        self.fit = self._rows.rows(self._is_near).fit(direction=DIRECTIONS[sign], robust=True)

    def findings(self, crossings: Sequence[Quantity]) -> Findings:
        found = Findings(
            self.fit, {"tm": self._tm(), "onset": self._assay.estimate(self.fit, "onset")}
        )
        if self._peak.top + self._peak.width / 2 > self._derivative.x[-2]:
            found.flags.append("open-end")
        if crossings:
            found.estimates |= self._crossings(crossings)
        return found

    def _tm(self) -> Estimate:
        """The inflection. Its interval also holds the midpoint between two unlike baselines.

        If the slopes before and after a logistic step of height A and scale s differ by Δ, as when
        a dye's signal decays, the inflection lies 4 s² Δ / A from the midpoint.
        """
        tm = self._assay.estimate(self.fit, "inflection")
        if tm.value is None or tm.interval is None:
            return tm
        peak = self._peak
        scale = peak.width / _WIDTH_OF_LOGISTIC
        before, after = (
            self._derivative.slope_at(peak.top + side * 1.5 * peak.width) for side in (-1, 1)
        )
        step = 4 * scale * peak.height
        shift = 4 * scale**2 * self._sign * (after - before) / step
        shift = float(np.clip(1.5 * shift, -peak.width / 2, peak.width / 2))
        low, high = tm.interval
        least = math.hypot(shift / 3, peak.width / 100)
        ends = min(low, low - shift) - least, max(high, high - shift) + least
        return tm._replace(interval=ends)

    def _crossings(self, crossings: Sequence[Quantity]) -> dict[str, Estimate]:
        """Where the signal has gone each share of the way from one baseline to the other."""
        before = self._baseline(-1)
        after = self._baseline(1)
        is_between = (np.abs(self._widths) <= _BASELINE[0]) & (after.slope != 0)
        rows = self._rows.rows(self._is_near | is_between)
        shares = (rows.y - before.at(rows.x)) / (after.at(rows.x) - before.at(rows.x))
        made = replace(rows, y=shares).fit(direction="increasing", robust=True)
        middle = self._peak.top
        change = abs(after.at(middle) - before.at(middle))
        found = {}
        for quantity in crossings:
            share = share_of(quantity)
            error = math.hypot((1 - share) * before.error(middle), share * after.error(middle))
            found[quantity.key] = self._assay.where(made, share, margin=2 * error / change)
        return found

    def _baseline(self, side: int) -> Line:
        """A line through the readings to one side, or else the level at which the S ends."""
        nearest, furthest = _BASELINE
        is_clear = (side * self._widths >= nearest) & (side * self._widths <= furthest)
        rows = self._rows.rows(is_clear)
        if len(np.unique(rows.x)) >= _FEWEST_ON_A_BASELINE:
            line = Line.through(rows.x, rows.y)
            if self._sign * line.slope > -_TURNS * self._peak.height:
                return line
        x, y = self.fit.knots
        end = [-1 if side > 0 else 0]
        return Line.through(x[end], y[end])
