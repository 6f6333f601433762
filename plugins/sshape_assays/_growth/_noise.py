"""The noise of a culture's readings, and the spikes among them."""

from typing import NamedTuple, Self

import numpy as np

from sshape_assays._common import THIRD_DIFFERENCE, Array, Mask, running_median

_SHARES = np.geomspace(0.003, 0.5, 16)  # that are tried. No instrument is steadier than the first
_FLOORS = 30  # that are tried
_TAILS = 4  # degrees of freedom of the errors, so that spikes and corners count for little
_SPIKE = 3.5  # standard deviations


class Noise(NamedTuple):
    """The standard deviation of a density d is sqrt(floor² + (share d)²)."""

    floor: float
    share: float

    @classmethod
    def of(cls, density: Array) -> Self:
        """The likeliest, from third differences of the readings or of their logarithms.

        The smaller is taken, since one or the other is nearly free of the curve's own shape.
        """
        size = np.abs(density).max() or 1.0
        density = density / size
        rounding = rounding_error(density)
        if len(density) < 5:
            return cls(rounding * size, 0.02)

        medians = running_median(density)
        levels = np.sqrt(np.abs(medians[1:-2] * medians[2:-1]))  # at the middle of each difference
        with np.errstate(divide="ignore", invalid="ignore"):
            of_logs = np.abs(np.diff(np.log(density), 3)) * levels
        errors = np.fmin(np.abs(np.diff(density, 3)), np.where(of_logs > 0, of_logs, np.nan))
        errors /= THIRD_DIFFERENCE
        lowest = max(levels.min() * _SHARES[0], rounding, 1e-12)
        floors = np.geomspace(lowest, max(errors.max(), 2 * lowest), _FLOORS)
        variances = floors[:, None, None] ** 2 + (_SHARES[:, None] * levels) ** 2
        deviances = np.log(variances) + (_TAILS + 1) * np.log1p(errors**2 / variances / _TAILS)
        floor, share = np.unravel_index(deviances.sum(axis=2).argmin(), deviances.shape[:2])
        # Student's scale, and the smaller of two errors, both fall short of a standard deviation.
        return cls(float(1.25 * floors[floor] * size), float(1.25 * _SHARES[share]))

    def relative(self, density: Array) -> Array:
        """The standard deviation of the logarithm, which is infinite for a vanishing density."""
        with np.errstate(over="ignore"):
            return np.hypot(self.floor / density, self.share)


def rounding_error(readings: Array) -> float:
    """The standard deviation of the rounding that equal readings show: a step over √12."""
    steps = np.diff(np.unique(readings))
    is_rounded = 0 < len(steps) < len(readings) - 1
    return float(steps.min() / 12**0.5) if is_rounded else 0.0


def find_spikes(t: Array, logs: Array, sd: Array) -> Mask:
    """One reading or two in a row that lie off the lines through their neighbours.

    Three lines are tried: through those before, through those after, and across. A reading in a
    bend lies to one side of the chord and to the other of the tangents, and so is no spike.
    """
    count = len(t)
    padded_t = np.pad(t, 3, constant_values=np.nan)
    padded = np.pad(logs, 3, constant_values=np.nan)
    at = np.arange(count) + 3

    def stands_out(before: int, after: int) -> Mask:
        firsts = at + np.array([[-before - 1], [-before], [after]])
        seconds = at + np.array([[-before], [after], [after + 1]])
        with np.errstate(all="ignore"):
            along = (t - padded_t[firsts]) / (padded_t[seconds] - padded_t[firsts])
            distances = logs - padded[firsts] - along * (padded[seconds] - padded[firsts])
        from_chord = distances[1]
        distances = np.where(np.isfinite(distances), distances, from_chord) / (_SPIKE * sd)
        is_off = (distances > 1).all(axis=0) | (distances < -1).all(axis=0)
        return np.asarray(np.isfinite(from_chord) & is_off)

    starts_a_pair = np.append(stands_out(1, 2)[:-1] & stands_out(2, 1)[1:], False)[:count]
    return np.asarray(stands_out(1, 1) | starts_a_pair | np.roll(starts_a_pair, 1))
