"""The scikit-learn estimator."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator, parametrize_with_checks

import sshape
from sshape.sklearn import SShapedRegressor

X, Y = sshape.datasets.sample("sine", 80)


@pytest.mark.filterwarnings("ignore:Can't test estimator")
def test_the_checks_that_isotonic_regression_gets():
    assert {check["status"] for check in check_estimator(SShapedRegressor())} == {"passed"}


class FirstFeature(SShapedRegressor):
    """Drops all features but one, which opens it to the checks that use several."""

    def _only_column(self, table):
        return table[:, 0]

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = False, True
        tags.regressor_tags.poor_score = True
        return tags


ONE_D = dict.fromkeys(["check_fit1d", "check_fit2d_predict1d"], "one feature may be a 1-D array")


@parametrize_with_checks([FirstFeature(direction="auto")], expected_failed_checks=lambda _: ONE_D)
def test_all_other_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("features", [X, X[:, None], X.tolist(), pd.DataFrame({"dose": X})])
def test_it_is_sshape_fit(features):
    model = pickle.loads(pickle.dumps(SShapedRegressor().fit(features, Y, sample_weight=1 + X)))
    expected = sshape.fit(X, Y, weights=1 + X)
    assert model.predict(features) == pytest.approx(expected.fitted)
    assert (model.inflection_, model.n_features_in_) == (expected.inflection, 1)


def test_grid_search_over_a_pipeline():
    grid = {"sshapedregressor__shape": ["convex", "s", "concave"]}
    folds = KFold(4, shuffle=True, random_state=0)
    search = GridSearchCV(make_pipeline(StandardScaler(), SShapedRegressor()), grid, cv=folds)
    search.fit(X[:, None], Y, sshapedregressor__sample_weight=1 + X)
    assert search.best_params_ == {"sshapedregressor__shape": "s"}


def test_two_features_are_refused():
    with pytest.raises(ValueError, match="2 features"):
        SShapedRegressor().fit(np.column_stack([X, X]), Y)
