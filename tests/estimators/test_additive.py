"""The sum of one curve for each feature."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy.special import expit
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.inspection import PartialDependenceDisplay
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from benchmarks.additive import TERMS, inputs, surface
from benchmarks.probabilities import predictor
from sshape.sklearn import AdditiveSShapedClassifier as Classifier
from sshape.sklearn import AdditiveSShapedRegressor as Additive

RANDOM = np.random.default_rng(0)
X = inputs(RANDOM, 400, 4, 0.5)
Y = RANDOM.normal(surface(X), 0.1)


def error(found, truth):
    return np.std(found - truth)


@parametrize_with_checks([Additive(), Additive(family="poisson"), Classifier()])
def test_the_checks_of_scikit_learn(estimator, check):
    compares_weights = "sample_weight_equivalence" in check.func.__name__
    if compares_weights and is_classifier(estimator) and sklearn.__version__.startswith("1.6"):
        pytest.skip("scikit-learn 1.6 gives the two fits that it compares different labels")
    check(estimator)


def test_each_term_is_found_centred_and_named():
    frame, weights = pd.DataFrame(X, columns=[*"abcd"]), 1 + X[:, 0]
    model = Additive().fit(frame, Y, weights)
    values = [term.predict(x) for term, x in zip(model.terms_, X.T, strict=True)]
    assert max(map(error, values, (f(x) for f, x in zip(TERMS, X.T, strict=True)))) < 0.03
    assert np.average(values, 1, weights) == pytest.approx(0, abs=1e-9)
    assert model.predict(frame) == pytest.approx(model.intercept_ + sum(values))
    assert model.terms_[2].plot().get_xlabel() == "c"


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize("shape", ["linear", "concave", "convex", "monotone", "rise-fall"])
def test_each_term_has_its_own_shape_and_survives_a_pickle(shape, smooth):
    model = Additive(["s", shape, "s", "s"], smooth=smooth).fit(X, Y)
    again, term = pickle.loads(pickle.dumps(model)), model.terms_[1]
    assert again.predict(X) == pytest.approx(model.predict(X))
    assert again.terms_[1].summary() == term.summary()
    bends = np.diff(term.predict(np.linspace(0.1, 0.9, 9)), 2)
    assert shape not in ("linear", "concave") or bends.max() < 1e-9
    assert shape not in ("linear", "convex") or bends.min() > -1e-9


def test_awkward_features_have_sensible_terms():
    x, switch = X[:, 0], RANDOM.integers(0, 2, len(X))
    table = np.column_stack([x, x, 0 * x + 3, switch, RANDOM.uniform(size=len(X))])
    truth = TERMS[0](x) - 0.5 * switch
    model = Additive().fit(table, RANDOM.normal(truth, 0.1))
    first, twin, constant, binary, noise = (np.ptp(term.fitted) for term in model.terms_)
    assert error(model.predict(table), truth) < 0.025
    assert (first + twin, constant, binary) == pytest.approx((1, 0, 0.5), abs=0.06)
    assert noise < 0.06


def test_it_works_in_a_pipeline_and_with_partial_dependence():
    model = make_pipeline(StandardScaler(), Additive()).fit(X, Y)
    (shown,) = PartialDependenceDisplay.from_estimator(model, X, [2]).pd_results
    assert error(shown["average"][0], TERMS[2](shown["grid_values"][0])) < 0.03


def test_it_says_if_it_did_not_converge():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        Additive(max_iter=1).fit(X, Y)
    with pytest.raises(ValueError, match="2 values for 4 features"):
        Additive(["s", "s"]).fit(X, Y)


def test_a_terms_rss_is_the_sum_over_the_rows():
    model = Additive().fit(X, Y)
    rss = np.sum((Y - model.predict(X)) ** 2)
    assert [term.rss for term in model.terms_] == pytest.approx([rss] * 4, rel=0.01)


def test_a_term_that_is_straight_or_bends_one_way_has_no_inflection():
    bent, concave, straight, _ = Additive(["s", "concave", "linear", "s"]).fit(X, Y).terms_
    assert bent.inflection is not None
    for term in concave, straight:
        assert (term.inflection, term.inflection_range) == (None, None)
        assert term.to_dict(level=0.95)["inflection"] is None


def classes(rows, seed=0):
    random = np.random.default_rng(seed)
    table = random.uniform(size=(rows, 3))
    return table, random.binomial(1, expit(predictor(table)))


@pytest.mark.parametrize(("rows", "most"), [(300, 0.09), (1500, 0.046)])
def test_probabilities_are_near_the_truth_even_from_few_rows(rows, most):
    """A linear logit is off by 0.098 and 0.088, and terms that jump by chance by 0.11 and 0.043."""
    new, _ = classes(2000, seed=99)
    models = [Classifier().fit(*classes(rows, seed)) for seed in range(10)]
    errors = [error(model.predict_proba(new)[:, 1], expit(predictor(new))) for model in models]
    assert np.mean(errors) < most


def test_classes_that_a_feature_separates_have_finite_logits():
    model = Classifier().fit(X, np.where(X[:, 0] > 0.5, "yes", "no"))
    assert np.isfinite(model.decision_function(X)).all()
    assert np.mean((model.predict(X) == "yes") == (X[:, 0] > 0.5)) > 0.98


def test_the_terms_of_counts_add_up_to_the_logarithm_of_their_mean():
    table, _ = classes(1500)
    counts = np.random.default_rng(1).poisson(np.exp(2 + predictor(table) / 2))
    model = Additive(family="poisson").fit(table, counts)
    assert error(np.log(model.predict(table)), predictor(table) / 2) < 0.05
    assert model.predict(table).mean() == pytest.approx(counts.mean(), rel=0.01)


@pytest.mark.parametrize(
    ("model", "y", "message"),
    [
        (Classifier(), 0 * Y, "only one class"),
        (Classifier(), np.arange(len(Y)) % 3, "y has 3 classes"),
        (Additive(family="poisson"), np.append(-2, np.ones(len(Y) - 1)), r"y\[0\] is negative"),
        (Additive(family="poisson"), 0 * Y, "every count is zero"),
        (Additive(family="gamma"), Y, "family='gamma'"),
    ],
)
def test_a_response_that_does_not_suit_its_family_is_refused(model, y, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)
