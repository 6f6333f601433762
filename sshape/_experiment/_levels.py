"""What a set of control wells reads, and how well a plate's controls are told apart."""

import math
from typing import NamedTuple, Self

import numpy as np

from sshape._data._arrays import Array

_SD_PER_MAD = 1.4826  # for normal errors
_FAILED_WELL = 6.0  # standard deviations from the median of the controls
_FEWEST_TO_JUDGE = 4  # wells, among which one can be told to have failed
_CLEAR = 3.0  # standard errors


class Level(NamedTuple):
    """The mean of some readings, with their standard deviation, which is NaN for a single one."""

    mean: float
    sd: float
    wells: int

    @classmethod
    def of(cls, readings: Array) -> Self | None:
        """Of those that are not missing, less any that lies far from all the others."""
        readings = readings[np.isfinite(readings)]
        if not len(readings):
            return None
        if len(readings) >= _FEWEST_TO_JUDGE:
            distances = np.abs(readings - np.median(readings))
            usual = _SD_PER_MAD * np.median(distances)
            if usual:
                readings = readings[distances / _FAILED_WELL <= usual]
        count = len(readings)
        mean = float(np.sum(readings / count))
        sd = math.hypot(*(readings - mean)) / math.sqrt(count - 1) if count > 1 else math.nan
        return cls(mean, sd, count)

    @property
    def error(self) -> float:
        """The standard error of the mean; 0 if one reading does not show it."""
        return self.sd / math.sqrt(self.wells) if self.wells > 1 else 0.0

    def differs_from(self, other: "Level") -> bool:
        """Whether the two means are clearly apart."""
        return abs(self.mean - other.mean) > _CLEAR * math.hypot(self.error, other.error)


class PlateControls(NamedTuple):
    """The controls that serve some curves of one plate, in the units of the file."""

    plate: str | None
    about: tuple[tuple[str, object], ...]  # the factors that its untreated wells share
    untreated: Level
    extreme: Level | None  # the wells with the full effect, or else the blanks

    @property
    def z_prime(self) -> float | None:
        """The Z-factor of Zhang, Chung and Oldenburg (1999): 1 - 3 (s₁ + s₂) / |m₁ - m₂|."""
        if self.extreme is None or self.extreme.mean == self.untreated.mean:
            return None
        spread = self.untreated.sd + self.extreme.sd
        z_prime = 1 - 3 * spread / abs(self.untreated.mean - self.extreme.mean)
        return z_prime if math.isfinite(z_prime) else None

    @property
    def cv(self) -> float | None:
        """The coefficient of variation of the untreated wells."""
        if self.untreated.wells < 2 or not self.untreated.mean:
            return None
        return self.untreated.sd / abs(self.untreated.mean)

    @property
    def overlap(self) -> bool:
        """Whether the two kinds of control are within three standard deviations of each other."""
        return self.has_failed or (self.z_prime is not None and self.z_prime < 0)

    @property
    def has_failed(self) -> bool:
        """Whether not even their means can be told apart, so that they give no scale."""
        return self.extreme is not None and not self.untreated.differs_from(self.extreme)
