"""Every kind of wrong solver is caught, by the test kit and by the command."""

import numpy as np
import pytest

import faulty
import sshape
from sshape.testing import check_backend

PROBLEM = sshape.ShapeConstrainedProblem(*sshape.datasets.sample("f2", 30))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (faulty.OnlyFeasible, "KKT certificate"),
        (faulty.IgnoresWeights, "KKT certificate"),
        (faulty.LocalMinimum, "found a worse fit"),
        (faulty.LastOfTies, "first inflection point must win"),
        (faulty.Middle, "found a worse fit"),
        (faulty.SixtyCandidates, "(?s)'long, with a jump'.*found a worse fit"),
        (faulty.BatchAtTheMiddle, "search_many gives index"),
        (faulty.BatchOfTheFirstRow, "a row of search_many fails"),
        (faulty.OneRssTooHigh, "least_rss gives .* at index 7"),
        (faulty.RssTooShort, "one RSS a place"),
        (faulty.ForgetsToReturn, "fresh must return"),
        (faulty.StaleMemory, "KKT certificate"),
        (faulty.LooseTies, "found a worse fit"),
    ],
)
def test_conformance_catches_faults(fault, message):
    with pytest.raises(AssertionError, match=message):
        check_backend(fault())


def test_conformance_catches_a_fault_that_only_generated_problems_show():
    class WrongForTwo(faulty.Sound):
        def project(self, cone, y, weights):
            return super().project(cone, y, weights) + (len(y) == 2 and cone.inflection is None)

    with pytest.raises(AssertionError, match="do not agree"):
        check_backend(WrongForTwo(), max_examples=2000)


def nonsense(kind, monkeypatch):
    monkeypatch.setattr(kind, "search", lambda self, x, y, *_, **__: (0, np.cos(y)))
    monkeypatch.setattr(kind, "project", lambda self, cone, y, *_, **__: np.cos(y))


def middle(kind, monkeypatch):
    monkeypatch.setattr(kind, "search", faulty.Middle.search)
    monkeypatch.setattr(kind, "search_many", sshape.Backend.search_many)


@pytest.mark.parametrize(("spoil", "status"), [(nonsense, "failed"), (middle, "worse")])
def test_a_spoiled_built_in_backend_is_caught(backend, spoil, status, monkeypatch):
    spoil(type(sshape.backends()[backend]), monkeypatch)
    for named in None, [backend]:
        report = sshape.cross_validate(PROBLEM, named)
        assert not report.ok
        assert {r.backend: r.status for r in report.rows if r.status != "ok"} == {backend: status}
    with pytest.raises(AssertionError, match=f"backend '{backend}' fails"):
        check_backend(backend)


def test_a_backend_that_is_checked_alone_has_a_reference(cli, register):
    register(faulty.Middle())
    run = cli("check", "--backend", "middle")
    assert run.status == 1
    assert "backend 'middle' found a worse fit than 'primal-dual'" in run.out
