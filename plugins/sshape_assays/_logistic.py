"""The four-parameter logistic, whose estimates are shown beside ours as a check."""

from typing import NamedTuple

import numpy as np

from sshape_assays._common import Array

_FEWEST_DOSES = 4
_STARTS = 0.25, 0.5, 0.75  # of the range of log dose, for the middle


class Logistic(NamedTuple):
    """y = far + (near - far) / (1 + (dose / middle) ** slope), with a positive slope."""

    near: float  # the response at no dose
    far: float
    log_middle: float  # natural
    slope: float

    def dose_at(self, y: float) -> float | None:
        """None if the curve never has that value."""
        share = (y - self.near) / (self.far - self.near) if self.far != self.near else np.nan
        if not 0 < share < 1:
            return None
        log_dose = self.log_middle + np.log(share / (1 - share)) / self.slope
        return float(np.exp(log_dose)) if abs(log_dose) < 700 else None

    @property
    def middle(self) -> float | None:
        return self.dose_at(self.near / 2 + self.far / 2)


def fit_logistic(doses: Array, y: Array, weights: Array | None = None) -> Logistic | None:
    """The least squares one, from three starts. None if the doses are too few or y is constant."""
    from scipy.optimize import least_squares
    from scipy.special import expit

    is_dosed = doses > 0
    if len(np.unique(doses)) < _FEWEST_DOSES or not np.ptp(y):
        return None
    logs = np.log(np.where(is_dosed, doses, doses[is_dosed].min()))
    lowest = y.min()
    size = np.ptp(y)
    scaled = (y - lowest) / size
    roots = np.ones(len(y)) if weights is None else np.sqrt(weights / weights.max())

    def residuals(parameters: Array) -> Array:
        near, far, log_middle, log_slope = parameters
        made = np.where(is_dosed, expit(np.exp(log_slope) * (logs - log_middle)), 0)
        return np.asarray(roots * (near + (far - near) * made - scaled))

    near = scaled[doses == doses.min()].mean()
    far = scaled[doses == doses.max()].mean()
    limits = [-np.inf, -np.inf, -np.inf, -5], [np.inf, np.inf, np.inf, 5]
    starts = [[near, far, logs.min() + share * np.ptp(logs), 0] for share in _STARTS]
    fits = [least_squares(residuals, start, bounds=limits) for start in starts]
    near, far, log_middle, log_slope = min(fits, key=lambda each: each.cost).x
    return Logistic(lowest + size * near, lowest + size * far, log_middle, np.exp(log_slope))
