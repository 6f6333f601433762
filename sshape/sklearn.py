"""The scikit-learn estimator. It needs the ``sklearn`` extra."""

from typing import Any, Self

import numpy as np

from sshape._data._arrays import Array
from sshape._data._options import EXTRAPOLATIONS, Options
from sshape._errors import InputError, require_choice
from sshape._problem import fit
from sshape._solving._backends._backend import Backend

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data
except ImportError as _error:
    raise ImportError(
        "sshape.sklearn needs scikit-learn 1.6 or later; install sshape with the 'sklearn' extra"
    ) from _error

__all__ = ["SShapedRegressor"]


class SShapedRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Shape-constrained least squares regression on one feature.

    Parameters
    ----------
    shape, direction, inflection, backend, smooth, robust, lower, upper, transitions
        As for `sshape.fit`.
    extrapolate : {"linear", "clip", "nan", "raise"}
        As for `Fit.predict`.

    Attributes
    ----------
    fit_ : sshape.Fit
    inflection_ : float or None
    direction_ : str

    Examples
    --------
    >>> model = SShapedRegressor().fit([[0], [1], [2], [3]], [0, 1, 4, 5])
    >>> model.inflection_, model.predict([[1.5]])
    (1.0, array([2.5]))
    """

    def __init__(
        self,
        *,
        shape: str = "s",
        direction: str | None = None,
        inflection: float | None = None,
        backend: str | Backend | None = None,
        extrapolate: str = "linear",
        smooth: bool = False,
        robust: bool = False,
        lower: float | None = None,
        upper: float | None = None,
        transitions: int | None = None,
    ) -> None:
        self.shape = shape
        self.direction = direction
        self.inflection = inflection
        self.backend = backend
        self.extrapolate = extrapolate
        self.smooth = smooth
        self.robust = robust
        self.lower = lower
        self.upper = upper
        self.transitions = transitions

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(vars(SShapedRegressor()) | state)  # older pickles lack newer options

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit to X of shape (n,) or (n, 1).

        Parameters
        ----------
        X, y : array_like
        sample_weight : array_like, optional
        """
        require_choice("extrapolate", self.extrapolate, EXTRAPOLATIONS)
        if y is None:
            raise InputError("SShapedRegressor requires y to be passed, but the target y is None")
        options = Options.among(vars(self))._asdict()
        self.fit_ = fit(
            self._feature(X, reset=True),
            column_or_1d(y, warn=True),
            weights=sample_weight,
            backend=self.backend,
            **options,
        )
        self.inflection_, self.direction_ = self.fit_.inflection, self.fit_.direction
        return self

    def predict(self, X: Any) -> Array:
        """The fitted curve at X.

        Parameters
        ----------
        X : array_like
        """
        check_is_fitted(self, "fit_")
        predictions: Array = self.fit_.predict(self._feature(X, reset=False), self.extrapolate)
        return predictions

    def _feature(self, X: Any, reset: bool) -> Array:
        if (X.ndim if hasattr(X, "ndim") else np.asarray(X).ndim) == 1:
            X = np.reshape(np.asarray(X), (-1, 1))
        return self._only_column(validate_data(self, X, reset=reset, dtype="numeric"))

    def _only_column(self, table: Array) -> Array:
        if table.shape[1] != 1:
            raise InputError(f"X has {table.shape[1]} features, but only one is allowed; select it")
        return table[:, 0]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = True, False
        return tags
