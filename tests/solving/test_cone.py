"""The cone's three descriptions, and the certificate that is built on it."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import oracle
import sshape
from sshape._solving._certificate import certify

X = np.array([0, 0.1, 0.15, 0.4, 0.5, 0.8, 0.85, 1])
CONES = [(m, rises) for m in (0, 0.03, 0.1, 0.42, 0.48, 0.9, 1) for rises in (True, False)]
cones = pytest.mark.parametrize(("m", "increasing"), [*CONES, (None, True)])


@cones
@pytest.mark.parametrize("seed", range(3))
def test_generators_and_constraints_describe_the_same_cone(m, increasing, seed):
    cone, y = sshape.Cone(X, m, increasing), np.random.default_rng(seed).normal(X)
    expected, _ = oracle.project(X, y, np.ones(8), m, increasing)
    rays, rows = cone.generators, cone.constraints.toarray()
    assert rays @ lsq_linear(rays, y, (0, np.inf), "bvls").x == pytest.approx(expected)
    assert y + rows.T @ lsq_linear(rows.T, -y, (0, np.inf), "bvls").x == pytest.approx(expected)
    assert np.linalg.matrix_rank(rows) == len(rows)


@cones
def test_the_certificate_rejects_every_small_error(m, increasing):
    random = np.random.default_rng(1)
    cone, y, weights = sshape.Cone(X, m, increasing), random.normal(X, 0.2), random.uniform(1, 3, 8)
    exact, _ = oracle.project(X, y, weights, m, increasing)
    assert certify(cone, y, weights, exact).ok
    for direction in [*np.eye(8), *cone.generators.T, exact]:
        for size in 1e-6, -1e-6:
            assert not certify(cone, y, weights, exact + size * direction).ok


def test_each_condition_catches_its_own_fault():
    x, y = sshape.datasets.sample("sine", 50, noise=0.2)
    cone, weights = sshape.Cone(x, x[25]), np.ones(50)

    def failed(fitted):
        return {k for k, v in vars(certify(cone, y, weights, fitted)).items() if v > 1e-9}

    assert failed(y) == {"primal"}
    assert failed(np.full(50, y.mean())) == {"dual"}
    assert failed(sshape.fit(x, y, inflection=x[25]).fitted + 1e-7) == {"slackness"}
    assert failed(sshape.fit(x, y, inflection=x[10]).fitted)
    assert failed(sshape.fit(x, y, inflection=x[25], weights=1 + x / 100).fitted)


def test_a_wrong_bend_cannot_hide_in_small_gaps():
    x = np.array([0, 0.5, 0.5 + 1e-14, 1])
    z = np.array([0, 0.5, 0.5, 0.6])
    assert certify(sshape.Cone(x, 1.0), z, np.ones(4), z).primal > 0.1
    x = np.linspace(0, 1, 1_000_000)
    z = x - 1e-6 * x**2
    assert not certify(sshape.Cone(x, 1.0), z, np.ones(len(x)), z).ok


def test_a_missed_drop_cannot_hide_in_a_cluster():
    x, y = np.array([0, 1e-12, 0.5, 1]), np.array([1.0, 0, 0.5, 0.5])
    assert certify(sshape.Cone(x, 1.0, False), y, np.ones(4), np.full(4, 0.5)).dual > 0.1


def test_an_impossible_cone_is_refused():
    with pytest.raises(sshape.InputError, match="outside x"):
        sshape.Cone(X, 2.0)
    with pytest.raises(sshape.InputError, match="needs an inflection"):
        sshape.Cone(X, None, False)


@pytest.mark.parametrize(("n", "units"), [(5, 1), (60, 1e-9), (60, 1e9), (3000, 1)])
@pytest.mark.parametrize("shape", ["s", "convex-concave", "monotone"])
def test_polish_finds_the_projection_from_near_it_and_only_from_there(n, units, shape):
    random = np.random.default_rng(n)
    x, weights = np.sort(random.random(n)), random.uniform(0.2, 1, n)
    y = units * (np.tanh(6 * x - 3) + 0.1 * random.standard_normal(n))
    turn = None if shape == "monotone" else x[n // 2]
    cone = sshape.Cone(x, turn, increasing=shape != "convex-concave")
    exact = sshape.fit(x, y, weights=weights, shape=shape, inflection=turn).fitted
    rough = exact + units * 1e-4 * random.standard_normal(n)
    assert cone.polish(rough, y, weights) == pytest.approx(exact, abs=1e-10 * units)
    if units >= 1:
        with pytest.raises(sshape.SolverError, match="not near"):
            cone.polish(-exact, y, weights)
    with pytest.raises(sshape.SolverError, match="NaN"):
        cone.polish(rough * np.nan, y, weights)
    with pytest.raises(sshape.InputError, match=f"cone's {n} values"):
        cone.polish(rough[1:], y, weights)
