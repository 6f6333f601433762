"""A fitted curve, and how to find the corners of a broken line."""

import math
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Array, Indices, greatest

CORNER = 1e-11  # of the spread of y; a smaller bend is rounding error


class Curve(NamedTuple):
    """Knots in increasing order of x, ends included, joined by straight lines or by parabolas.

    A piece's slope runs evenly from ``1 - bend`` to ``1 + bend`` times that of its chord.
    """

    x: Array
    y: Array
    bends: Array | None = None  # from -1 to 1; None for a broken line

    def piece(self, x: Array) -> Indices:
        """The piece that holds each x. A knot belongs to the piece on its right."""
        return np.asarray(self.x[1:-1].searchsorted(x, "right"))

    def slope(self, x: Array) -> Array:
        """The derivative, with the ends continued straight."""
        if len(self.x) == 1:
            return np.where(np.isnan(x), np.nan, 0.0)
        i, shares = self.shares(x)
        slopes = (self.y[i + 1] - self.y[i]) / (self.x[i + 1] - self.x[i])
        if self.bends is not None:
            inside = np.minimum(np.maximum(shares, 0), 1)
            slopes = slopes * (1 + self.bends[i] * (2 * inside - 1))
        return np.where(np.isnan(x), np.nan, slopes)

    @property
    def outline(self) -> Array:
        """The places through which to draw it with straight lines."""
        x = self.x
        return x if self.bends is None else np.union1d(x, x[1:] - np.diff(x) / 2)

    def at(self, x: Array) -> Array:
        """The value, with the ends continued straight."""
        if len(self.x) == 1:
            return np.where(np.isnan(x), np.nan, self.y[0])
        # Shares of a piece, not slopes, which overflow when x is tiny and y is huge.
        i, shares = self.shares(x)
        start = self.y[i]
        stop = self.y[1:][i]
        shares = np.where(start == stop, np.sign(shares), shares)  # level even at infinity
        if self.bends is not None:
            bends = self.bends[i]
            inside = np.minimum(np.maximum(shares, 0), 1)
            shares = shares * (1 + bends * (2 * inside - 1)) - bends * inside * inside
        return np.where(shares == 1, stop, start + shares * (stop - start))

    def shares(self, x: Array) -> tuple[Indices, Array]:
        """The `piece` of each x, and how far along it that is."""
        i = self.piece(x)
        start = self.x[i]
        return i, (x - start) / (self.x[1:][i] - start)

    @property
    def is_flat(self) -> bool:
        return bool(self.y[0] == self.y[-1] and self.y.min() == self.y.max())

    @property
    def is_monotone(self) -> bool:
        y = self.y if self.y[0] <= self.y[-1] else self.y[::-1]
        return not np.count_nonzero(y[1:] < y[:-1])

    @property
    def parameters(self) -> int:
        """The number of free values: one a corner, but one for both ends of a level piece."""
        return 1 + int(np.count_nonzero(self.y[1:] != self.y[:-1]))

    def crossing(self, fraction: float) -> float:
        """The first x at which a monotone curve that is not flat has made part of its change."""
        shares = (self.y - self.y[0]) / (self.y[-1] - self.y[0])
        i = int((shares >= fraction - 1e-14).argmax())
        before = shares.item(i - 1)
        after = shares.item(i)
        if i == 0 or after <= fraction:
            return self.x.item(i)
        return self._within(i - 1, (fraction - before) / (after - before))

    def inverse(self, y: Array) -> Array:
        """The first x at which the curve has each value; NaN if it never does."""
        x = np.full(y.shape, np.nan)
        x[y == self.y[0]] = self.x[0]
        slack = 4 * np.spacing(np.abs(self.y).max())
        # It first reaches a value above its start where its highest value so far does.
        # Values below its start are found in the same way, upside down.
        for sign in 1.0, -1.0:
            records = np.maximum.accumulate(sign * self.y)
            values = sign * y
            x[(values < records[0]) & (values >= records[0] - slack)] = self.x[0]
            if not records[-1] > records[0]:
                continue
            is_reached = (values > records[0]) & (values <= records[-1] + slack)
            values = np.minimum(values[is_reached], records[-1])
            first_rise = records.searchsorted(records[0], "right")
            i = np.maximum(records.searchsorted(values - slack), first_rise) - 1
            shares = np.minimum((sign * values - self.y[i]) / (self.y[i + 1] - self.y[i]), 1)
            x[is_reached] = list(map(self._within, i, shares))
        return x

    def _within(self, i: int, share: float) -> float:
        """Where piece i has made a share, above 0, of its rise."""
        start = self.x.item(i)
        stop = self.x.item(i + 1)
        if share == 1:
            return stop
        if self.bends is not None:  # solve bend s² + (1 - bend) s = share, in the stable way
            bend = self.bends[i]
            discriminant = max((1 - bend) ** 2 + 4 * bend * share, 0)
            share = 2 * share / (1 - bend + math.sqrt(discriminant))
        return float(min(start + share * (stop - start), stop))


def find_corners(x: Array, y: Array, tolerance: float) -> Indices:
    """The points that a broken line needs in order to pass within `tolerance` of all of them."""
    corner = np.ones(len(x), dtype=bool)
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    corner[1:-1] = np.abs(y[:-2] - y[1:-1] + share * (y[2:] - y[:-2])) > tolerance
    while True:
        # Where points are dense, a bend hides from its neighbours. Each round halves such pieces
        # at their worst point, which is a true corner because the curve bends one way there.
        corners = corner.nonzero()[0]
        error = np.abs(np.interp(x, x[corners], y[corners]) - y)
        error[corners] = 0.0
        if greatest(error) <= tolerance:
            return corners
        piece = np.cumsum(corner) - 1
        worst = np.flatnonzero(error == np.maximum.reduceat(error, corners)[piece])
        worst = worst[error[worst] > tolerance]
        corner[worst[np.append(True, np.diff(piece[worst]) > 0)]] = True


def snap_flats(y: Array, tolerance: float) -> Array:
    """Make pieces that are level but for rounding error exactly level."""
    moved = np.concatenate([[True], np.abs(y[1:] - y[:-1]) > tolerance])
    snapped: Array = y[moved][moved.cumsum() - 1]
    return np.where(np.abs(snapped - y) <= tolerance, snapped, y)
