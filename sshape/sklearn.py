"""The scikit-learn estimators. They need the ``sklearn`` extra."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from sshape._data._arrays import Array
from sshape._data._options import EXTRAPOLATIONS, Options
from sshape._errors import InputError, require_choice
from sshape._estimators._additive import backfit
from sshape._estimators._families import FAMILIES, Binomial, Gaussian
from sshape._estimators._terms import Term
from sshape._fit import Fit
from sshape._problem import fit
from sshape._solving._backend import Backend
from sshape._solving._solver import Solver

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils import check_array, column_or_1d
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as _error:
    raise ImportError(
        "sshape.sklearn needs scikit-learn 1.6 or later; install sshape with the 'sklearn' extra"
    ) from _error

__all__ = ["AdditiveSShapedClassifier", "AdditiveSShapedRegressor", "SShapedRegressor"]


@dataclass(kw_only=True, eq=False, repr=False)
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

    shape: str = "s"
    direction: str | None = None
    inflection: float | None = None
    backend: str | Backend | None = None
    extrapolate: str = "linear"
    smooth: bool = False
    robust: bool = False
    lower: float | None = None
    upper: float | None = None
    transitions: int | None = None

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
        x = self._feature(X, reset=True)
        y = column_or_1d(y, warn=True)
        self.fit_ = fit(x, y, weights=sample_weight, backend=self.backend, **options)
        self.inflection_ = self.fit_.inflection
        self.direction_ = self.fit_.direction
        return self

    def predict(self, X: Any) -> Array:
        """The fitted curve at X.

        Parameters
        ----------
        X : array_like
        """
        check_is_fitted(self, "fit_")
        return np.asarray(self.fit_.predict(self._feature(X, reset=False), self.extrapolate))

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
        tags.input_tags.one_d_array = True
        tags.input_tags.two_d_array = False
        return tags


@dataclass(eq=False, repr=False)
class _Additive(BaseEstimator):  # type: ignore[misc]
    """What the additive regressor and the additive classifier share."""

    shape: str | Sequence[str] = "s"
    direction: str | Sequence[str] = "auto"
    smooth: bool = True
    backend: str | Backend | None = None
    tol: float = field(default=0.02, kw_only=True)
    max_iter: int = field(default=100, kw_only=True)

    def _backfit(self, X: Array, y: Array, weights: Array, family: Gaussian) -> None:
        names = getattr(self, "feature_names_in_", [f"x{i}" for i in range(X.shape[1])])
        features = zip(names, self._each("shape"), self._each("direction"), strict=True)
        terms = [Term(*feature, self.smooth, Solver(self.backend)) for feature in features]
        model = backfit(X, y, weights, terms, family, self.tol, self.max_iter)
        self.intercept_ = model.intercept
        self.terms_ = list(map(Fit, model.terms))
        self.n_iter_ = model.rounds
        if not model.is_settled:
            problem = f"the terms were still moving after {self.max_iter} rounds; raise max_iter"
            warnings.warn(problem, ConvergenceWarning, stacklevel=3)

    def _predictor(self, X: Any) -> Array:
        """The intercept and the terms at X."""
        check_is_fitted(self, "terms_")
        columns = validate_data(self, X, reset=False, dtype=np.float64).T
        beyond = ["linear" if shape == "linear" else "clip" for shape in self._each("shape")]
        return np.asarray(self.intercept_ + sum(map(Fit.predict, self.terms_, columns, beyond)))

    def _each(self, name: str) -> list[str]:
        """A parameter's value for each feature."""
        value = getattr(self, name)
        count = self.n_features_in_
        values = list(value) if np.ndim(value) else [value] * count
        if len(values) != count:
            raise InputError(f"{name} has {len(values)} values for {count} features; pass one each")
        return values


@dataclass(eq=False, repr=False)
class AdditiveSShapedRegressor(RegressorMixin, _Additive):  # type: ignore[misc]
    """A sum of one curve for each feature, by backfitting, which finds a local optimum.

    Parameters
    ----------
    shape, direction : str, or one for each feature
        As for `sshape.fit`. A shape may also be "linear".
    smooth : bool
        Smooth the terms that are an S, or are convex or concave and also monotone.
    backend : str or Backend, optional
    family : {"gaussian", "poisson"}
        With "poisson", y holds counts, and the terms add up to the logarithm of their mean.
    tol : float
        It stops when no term moves by this share of the noise in a round.
    max_iter : int
        After so many rounds, it stops with a `ConvergenceWarning`.

    Attributes
    ----------
    terms_ : list of sshape.Fit
        Each is centred, is fitted to its partial residuals, and is level beyond its data unless
        it is linear.
    intercept_ : float
    n_iter_ : int

    Examples
    --------
    >>> X = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    >>> model = AdditiveSShapedRegressor().fit(X, np.tanh(4 * X[:, 0]) - np.tanh(3 * X[:, 1]))
    >>> [term.direction for term in model.terms_]
    ['increasing', 'decreasing']
    """

    family: str = field(default="gaussian", kw_only=True)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit a curve to each column of X.

        Parameters
        ----------
        X, y : array_like
        sample_weight : array_like, optional
            A row counts so many times.
        """
        require_choice("family", self.family, FAMILIES)
        X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        weights = _read_weights(sample_weight, len(y))
        if self.family == "poisson" and (y < 0).any():
            row = int((y < 0).argmax())
            raise InputError(f"y[{row}] is negative ({y[row]:g}), and counts cannot be")
        if self.family == "poisson" and weights.any() and not weights @ y:
            raise InputError("every count is zero, so their mean has no logarithm")
        self._backfit(X, y, weights, FAMILIES[self.family])
        return self

    def predict(self, X: Any) -> Array:
        """The mean of y at X.

        Parameters
        ----------
        X : array_like
        """
        return FAMILIES[self.family].mean(self._predictor(X))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.family == "poisson"
        return tags


@dataclass(eq=False, repr=False)
class AdditiveSShapedClassifier(ClassifierMixin, _Additive):  # type: ignore[misc]
    """For two classes: the logit of the second is a sum of one curve for each feature.

    Parameters
    ----------
    shape, direction, smooth, backend, tol, max_iter
        As for `AdditiveSShapedRegressor`.

    Attributes
    ----------
    classes_ : ndarray
    terms_, intercept_, n_iter_
        As for `AdditiveSShapedRegressor`, on the scale of the logit.

    Examples
    --------
    >>> X = np.random.default_rng(0).uniform(-1, 1, (300, 1))
    >>> y = np.random.default_rng(1).logistic(3 * np.tanh(4 * X[:, 0])) > 0
    >>> AdditiveSShapedClassifier().fit(X, y).predict([[-0.5], [0.5]])
    array([False,  True])
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit a curve to each column of X.

        Parameters
        ----------
        X, y : array_like
        sample_weight : array_like, optional
            A row counts so many times.
        """
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        weights = _read_weights(sample_weight, len(y))
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) > 2:
            count = len(self.classes_)
            raise InputError(f"Only binary classification is supported, and y has {count} classes")
        if len(np.unique(codes[weights > 0])) == 1:
            raise InputError("y has only one class; a classifier needs rows of two")
        self._backfit(X, codes.astype(np.float64), weights, Binomial())
        return self

    def decision_function(self, X: Any) -> Array:
        """The logit of the second class at X.

        Parameters
        ----------
        X : array_like
        """
        return self._predictor(X)

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class at X.

        Parameters
        ----------
        X : array_like
        """
        logits = self._predictor(X)
        return Binomial().mean(np.column_stack([-logits, logits]))

    def predict(self, X: Any) -> Any:
        """The likelier class at X.

        Parameters
        ----------
        X : array_like
        """
        is_second = self._predictor(X) > 0
        return self.classes_[is_second.astype(np.intp)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


def _read_weights(sample_weight: Any, rows: int) -> Array:
    """One weight for each row, from None, one number for them all, or a column."""
    if sample_weight is None or np.isscalar(sample_weight):
        sample_weight = np.full(rows, 1.0 if sample_weight is None else sample_weight)
    weights = check_array(
        sample_weight,
        dtype=np.float64,
        ensure_2d=False,
        ensure_non_negative=True,
        input_name="sample_weight",
    )
    if weights.shape != (rows,):
        raise InputError(
            f"sample_weight has shape {weights.shape}; pass one for each of {rows} rows"
        )
    return np.asarray(weights)
