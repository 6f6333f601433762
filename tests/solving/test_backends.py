"""The built-in backends beside each other, and the kit that compares backends."""

from types import SimpleNamespace

import cvxpy
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain

import faulty
import oracle
import sshape
from sshape import datasets
from sshape._solving._conformance import trials
from sshape.testing import check_backend
from sshape_cvxpy import _programme

TWO_OPTIMA = sshape.ShapeConstrainedProblem([0, 1, 2, 3], [0, 1, 1, 2])


@pytest.mark.parametrize(
    "name", ["primal-dual", "active-set", pytest.param("cvxpy", marks=pytest.mark.slow)]
)
def test_conformance(name):
    check_backend(name, max_examples=50, extreme=True)


def test_threads_can_share_cvxpy():
    *_, threads = trials([sshape.backends()["cvxpy"]], extreme=False)
    assert (threads.name, threads.run().ok) == ("several threads", True)


@pytest.mark.parametrize("strategy", ["scan-all", "scan-selected"])
def test_both_searches_on_every_backend(backend, strategy):
    x, y = datasets.sample("f2", 30)
    expected = sshape.fit(x, y, weights=1 + x)
    fit = sshape.fit(x, y, weights=1 + x, backend=backend, strategy=strategy)
    assert (fit.backend, fit.inflection) == (backend, expected.inflection)
    assert fit.fitted == pytest.approx(expected.fitted, abs=1e-12)


def test_scan_selected_is_the_default_and_projects_on_few_whole_cones():
    sizes = []
    counting = faulty.answering(lambda *a: sizes.append(len(a[1])) or faulty.Sound().project(*a))
    sshape.fit(*datasets.sample("sine", 50), backend=counting)
    assert sizes.count(50) <= 3 < len(sizes)
    sizes.clear()
    sshape.fit(*datasets.sample("sine", 50), backend=counting, strategy="scan-all")
    assert sizes == [50] * 50


@pytest.mark.slow
@pytest.mark.parametrize("width", [1, 1e-7])
def test_cvxpy_on_random_and_clustered_x(width):
    random = np.random.default_rng(0)
    x = np.sort(random.integers(4, size=200) + width * random.random(200))
    problem = sshape.ShapeConstrainedProblem(x, datasets.sample("sine", 200)[1])
    assert problem.solve("cvxpy").fitted == pytest.approx(problem.solve().fitted, abs=1e-10)


@pytest.mark.parametrize(
    "arguments",
    [
        pytest.param(
            {
                "x": np.repeat([0, 1, 2, 3], 2) + 1e-10 * np.array([5, 9, 3, 6, 3, 4, 3, 8]),
                "y": [0, 0, 0, -0.1, -0.1, -0.1, -0.1, 0],
                "weights": 10 ** np.array([-6, 2, 2, 5, -4, 0.5, 2.5, -6]),
                "shape": "convex",
                "direction": "auto",
            },
            id="rounding swaps two pivots",
        ),
        pytest.param(
            {
                "x": np.repeat([0, 1, 2, 3], [3, 3, 3, 2])
                + 1e-8 * np.array([0, 1, 3, 3, 5, 7, 4, 5, 7, 1, 4]),
                "y": [0, 1e-7, 0, 0, 0, 1e-7, 0, 0, 0, 1 + 1e-7, 1],
                "shape": "convex-concave",
                "inflection": 2.600000022,
            },
            id="rounding hides a bend beside the turn",
        ),
    ],
)
def test_tight_clusters(backend, arguments):
    least = min(candidate.rss for candidate in oracle.candidates(**arguments))
    assert sshape.fit(**arguments, backend=backend).rss == pytest.approx(least, rel=1e-6, abs=0)


def test_osqp_itself_comes_near():
    x = np.sort(np.random.default_rng(0).random(100))
    y, cone = datasets.sample("sine", 100)[1] / 2, sshape.Cone(x, x[50])
    rough = _programme.Programme(x, y, np.ones(100)).solve(cone, "OSQP")
    assert rough == pytest.approx(sshape.fit(x, y, inflection=x[50]).fitted, abs=1e-3)


def test_cvxpy_takes_another_solver(monkeypatch):
    used, original = set(), cvxpy.Problem.get_problem_data

    def spy(problem, solver, **options):
        used.add(solver)
        return original(problem, solver, **options)

    monkeypatch.setattr(cvxpy.Problem, "get_problem_data", spy)
    assert TWO_OPTIMA.solve("cvxpy", solver="clarabel").rss == pytest.approx(1 / 6)
    assert used == {"CLARABEL"}
    with pytest.raises(sshape.InputError, match=r"not installed; choose from .*OSQP"):
        TWO_OPTIMA.solve("cvxpy", solver="abacus")


def test_ctrl_c_inside_osqp_is_still_ctrl_c(monkeypatch):
    stopped = SimpleNamespace(info=SimpleNamespace(status="interrupted"))
    monkeypatch.setattr(SolvingChain, "solve_via_data", lambda *_, **__: stopped)
    with pytest.raises(KeyboardInterrupt):
        sshape.cross_validate(TWO_OPTIMA)


def test_cvxpy_reports_a_bad_status(monkeypatch):
    monkeypatch.setattr(cvxpy.Problem, "status", cvxpy.INFEASIBLE)
    with pytest.raises(sshape.SolverError, match="'cvxpy': OSQP ended with status 'infeasible'"):
        TWO_OPTIMA.solve("cvxpy")


@pytest.mark.parametrize("name", ["cvxpy", "active-set"])
def test_slow_backends_refuse_large_searches(name):
    problem = sshape.ShapeConstrainedProblem(*datasets.sample("sine", 50_000))
    for work in problem.solve, problem.profile:
        with pytest.raises(sshape.BackendError, match=r"too slow for 50,000.*'primal-dual'"):
            work(name)


def statuses(problem, backends):
    report = sshape.cross_validate(problem, backends)
    return report.ok, [row.status for row in report.rows]


def test_cross_validation_tells_ties_from_faults():
    assert statuses(TWO_OPTIMA, None) == (True, ["ok"] * 3)
    assert statuses(TWO_OPTIMA, ["primal-dual", faulty.LastOfTies()]) == (True, ["ok", "tie"])
    assert statuses(TWO_OPTIMA, [faulty.OnlyFeasible(), "cvxpy"]) == (False, ["failed", "ok"])
    bumpy = sshape.ShapeConstrainedProblem(range(8), [0, 2, 2, 2, 2, 2, 5, 5])
    assert statuses(bumpy, [faulty.LocalMinimum(), "primal-dual"]) == (False, ["worse", "ok"])


def test_cross_validation_skips_only_what_was_not_asked_for():
    large = sshape.ShapeConstrainedProblem(*datasets.sample("sine", 5000), shape="convex")
    assert statuses(large, None) == (True, ["ok", "ok", "skipped"])
    assert statuses(large, "cvxpy") == (False, ["failed"])


def test_the_report_is_a_table():
    lines = str(sshape.cross_validate(TWO_OPTIMA, ["cvxpy", faulty.OnlyFeasible()])).splitlines()
    assert lines[0].split()[:5] == ["backend", "status", "RSS", "difference", "inflection"]
    assert lines[1].split()[:3] == ["cvxpy", "ok", "0.166666666667"]
    assert "'only-feasible' returned a fit that fails" in lines[3]


@pytest.mark.parametrize("name", ["cvxpy", "active-set"])
@pytest.mark.parametrize(
    "options", [{"shape": "auto"}, {"shape": "rise-fall"}, {"robust": True}, {"lower": 0}]
)
def test_slow_backends_refuse_work_that_repeats_searches(name, options):
    n = {"cvxpy": 500, "active-set": 5000}[name]
    with pytest.raises(sshape.BackendError, match=r"too slow.*'primal-dual'"):
        sshape.fit(*datasets.sample("sine", n), backend=name, **options)


def test_an_interval_does_not_wait_for_a_slow_backend(monkeypatch):
    x, y = datasets.sample("sine", 100)
    fit = sshape.fit(x, y, backend="active-set")
    monkeypatch.setattr(type(sshape.backends()["active-set"]), "project", pytest.fail)
    assert fit.inflection_interval() == pytest.approx(sshape.fit(x, y).inflection_interval())


def test_check_command(cli, register):
    run = cli("check", "--backend", "primal-dual", "--backend", "active-set", "--json")
    assert (run.status, run.json["ok"]) == (0, True)
    assert {row["status"] for p in run.json["problems"] for row in p["backends"]} == {"ok"}
    register(faulty.LocalMinimum())
    run = cli("check", "--backend", "primal-dual", "--backend", "local-minimum")
    assert "worse" in run.out
    assert "disagreed" in run.error
    assert "--shape needs a FILE" in cli("check", "--shape", "convex").error
