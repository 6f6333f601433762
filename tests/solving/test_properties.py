"""What must hold for every problem, however degenerate."""

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

import oracle
import sshape
from closeness import assert_same_curve, assert_same_rss, distance, spread, weights_of
from sshape.testing import assert_agreement, problem_arguments, problems

arguments = problem_arguments(extreme=True)
moderate = problem_arguments()


@given(arguments)
def test_agrees_with_brute_force(given):
    fit, found = sshape.fit(**given), oracle.candidates(**given)
    assert_same_rss(fit.rss, min(candidate.rss for candidate in found), given)
    own = [c for c in found if c.direction == fit.direction]
    own = next((c for c in own if c.inflection == fit.inflection), own[0])
    squares = np.sum(
        weights_of(given)[weights_of(given) > 0]
        * (fit.fitted[weights_of(given) > 0] - own.fitted) ** 2
    )
    assert distance(squares, given) <= 1e-9


@settings(max_examples=settings().max_examples // 4)  # few cases, and three backends on each
@given(
    st.lists(st.integers(0, 3), min_size=1, max_size=9), st.sampled_from(["s", "convex-concave"])
)
def test_exact_ties_go_to_the_first_point_in_every_backend(y, shape):
    options = {"shape": shape, "direction": "auto" if shape == "s" else None}
    found = oracle.candidates(np.arange(len(y)), y, **options)
    first = next(c for c in found if c.rss <= min(c.rss for c in found) + 1e-30)
    for name in sshape.backends():
        fit = sshape.fit(np.arange(len(y)), y, backend=name, **options)
        assert (fit.direction, fit.inflection) == (first.direction, first.inflection)
        assert fit.fitted == pytest.approx(first.fitted, abs=1e-12)


@given(problems(max_size=20, extreme=True))
def test_all_backends_agree_and_pass_the_certificate(problem):
    assert_agreement(problem)


@given(problem_arguments(max_size=60, extreme=True))
def test_kkt_and_reported_figures(given):
    fit, weights = sshape.fit(**given), weights_of(given)
    assert max(vars(fit.certificate).values()) <= 1e-10
    used = weights > 0
    assert_same_rss(fit.rss, np.sum((weights * fit.residuals**2)[used]), given)
    assert np.abs(fit.predict(given["x"]) - fit.fitted)[used].max() <= 1e-10 * spread(given)
    if fit.inflection is not None and "inflection" not in given:
        assert fit.inflection == fit.inflection_range[0] <= fit.inflection_range[1]


@given(arguments, st.sampled_from(["scan-all", "scan-selected"]))
def test_the_core_searches_agree_with_the_sweeps(given, strategy):
    assert_same_rss(sshape.fit(**given, strategy=strategy).rss, sshape.fit(**given).rss, given)


@given(arguments)
def test_fitting_a_fit_changes_nothing(given):
    fit = sshape.fit(**given)
    again = sshape.fit(**given | {"y": np.where(weights_of(given) > 0, fit.fitted, 0)})
    assert_same_rss(again.rss, 0, given)


@given(arguments, st.integers(-40, 330), st.integers(-40, 330))
def test_binary_units_change_no_digit(given, x_power, y_power):
    scaled = given | {"x": np.ldexp(given["x"], x_power), "y": np.ldexp(given["y"], y_power)}
    if "inflection" in given:
        scaled["inflection"] = np.ldexp(given["inflection"], x_power)
    used = weights_of(given) > 0
    fitted = np.ldexp(sshape.fit(**scaled).fitted[used], -y_power)
    assert fitted == pytest.approx(sshape.fit(**given).fitted[used], rel=0, abs=1e-290)


@given(moderate, st.sampled_from([1e-12, 3.0, 1e100]), st.sampled_from([1e-12, 0.7, 1e100]))
def test_units(given, x_unit, y_unit):
    origin = given["x"].min()  # scaling Unix times would round away digits of their gaps
    scaled = given | {"x": (given["x"] - origin) * x_unit, "y": given["y"] * y_unit}
    if "inflection" in given:
        scaled["inflection"] = (given["inflection"] - origin) * x_unit
    rss = np.sum(weights_of(given) * (sshape.fit(**scaled).residuals / y_unit) ** 2)
    assert_same_rss(rss, sshape.fit(**given).rss, given)


@given(arguments, st.randoms())
def test_row_order(given, random):
    order = np.array(random.sample(range(len(given["x"])), len(given["x"])))
    shuffled = {k: v[order] if isinstance(v, np.ndarray) else v for k, v in given.items()}
    fit, other = sshape.fit(**given), sshape.fit(**shuffled)
    assert_same_rss(fit.rss, other.rss, given)
    if (fit.direction, fit.inflection) == (other.direction, other.inflection):
        squares = np.sum(
            weights_of(shuffled)
            * np.where(weights_of(shuffled), fit.fitted[order] - other.fitted, 0) ** 2
        )
        assert distance(squares, given) <= 1e-9


OPPOSITE = {"increasing": "decreasing", "convex": "concave", "convex-concave": "concave-convex"}
OPPOSITE |= {value: key for key, value in OPPOSITE.items()}


@given(arguments)
def test_reflecting_y(given):
    turned = {key: OPPOSITE.get(given[key], given[key]) for key in ("shape", "direction")}
    fit, other = sshape.fit(**given), sshape.fit(**given | turned | {"y": -given["y"]})
    assert_same_rss(fit.rss, other.rss, given)
    if given["direction"] != "auto":
        assert other.inflection == fit.inflection
        assert_same_curve(fit.fitted, -other.fitted, given)


@given(arguments)
def test_reflecting_x(given):
    turned = {"x": -given["x"], "direction": OPPOSITE.get(given["direction"], given["direction"])}
    if "-" in given["shape"]:
        turned["shape"] = OPPOSITE[given["shape"]]
    if "inflection" in given:
        turned["inflection"] = -given["inflection"]
    assert_same_rss(sshape.fit(**given | turned).rss, sshape.fit(**given).rss, given)


@given(arguments, st.data())
def test_weights_are_repeated_rows(given, data):
    n = len(given["x"])
    counts = np.array(data.draw(st.lists(st.integers(1, 4), min_size=n, max_size=n)))
    weighted = given | {"weights": counts}
    repeated = given | {key: np.repeat(given[key], counts) for key in "xy"} | {"weights": None}
    assert_same_rss(sshape.fit(**weighted).rss, sshape.fit(**repeated).rss, weighted)


@pytest.mark.parametrize(
    "kind",
    [
        lambda a: len(a["x"]) == 1,
        lambda a: len(a["x"]) == 3 and (np.diff(a["x"]) < 0).any(),
        lambda a: 3 < len(np.unique(a["x"])) < len(a["x"]),
        lambda a: len(a["x"]) > 5 and np.ptp(a["y"]) == 0,
        lambda a: len(np.unique(a["y"])) > 3 and (a["y"] % 1 == 0).all(),
        lambda a: len(np.unique(a["y"])) > 5 and sshape.fit(**a).rss < 1e-25,
        lambda a: a["weights"] is not None and (a["weights"] == 0).any(),
        lambda a: a["x"].min() > 0 and a["x"].max() > 1e9 * a["x"].min(),
        lambda a: a["x"].min() > 1e9,
        lambda a: a.get("inflection", a["x"][0]) not in a["x"],
    ],
)
def test_the_strategy_reaches_degenerate_data(kind):
    search = settings(max_examples=5000, phases=[Phase.generate], derandomize=True)
    assert kind(find(arguments, kind, settings=search))
