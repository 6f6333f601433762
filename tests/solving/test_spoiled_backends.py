"""Every kind of wrong solver is caught, by the test kit and by the command."""

import re

import numpy as np
import pytest

import faulty
import sshape
from sshape.testing import check_backend

PROBLEM = sshape.ShapeConstrainedProblem(*sshape.datasets.sample("f2", 30))


#: Each sound backend, with its spoiled twins and the reason for which each must fail.
ZOO = {
    faulty.Sound(): [
        (faulty.OnlyFeasible(), "KKT certificate"),
        (faulty.IgnoresWeights(), "KKT certificate"),
    ],
    faulty.Profiled(): [
        (faulty.LocalMinimum(), "found a worse fit"),
        (faulty.LastOfTies(), "first inflection point must win"),
        (faulty.LooseTies(), "found a worse fit"),
        (faulty.Middle(), "found a worse fit"),
        (faulty.SixtyCandidates(), "(?s)'long, with a jump'.*found a worse fit"),
        (faulty.CoarseThenFine(), "(?s)'narrow minimum.*found a worse fit"),
        (faulty.CoarseThenFine(refined=4), "(?s)'narrow minimum.*found a worse fit"),
        (faulty.CoarseThenFine(grid_points=75), "(?s)'narrow minimum.*found a worse fit"),
    ],
    faulty.Batched(): [
        (faulty.BatchAtTheMiddle(), "search_many gives index"),
        (faulty.BatchOfTheFirstRow(), "a row of search_many fails"),
        (faulty.EightRowsRight(), "search_many gives index .* for row 8 of"),
    ],
    faulty.WithLeastRss(): [
        (faulty.OneRssTooHigh(), "least_rss gives .* at index 7"),
        (faulty.RssTooShort(), "one RSS a place"),
    ],
    faulty.Polished(): [(faulty.FivePerCentOff(), r"polish had to move its answers by 1\.\d%")],
    faulty.OwnScratch(): [
        (faulty.ForgetsToReturn(), "fresh must return"),
        (faulty.StaleMemory(), "KKT certificate"),
    ],
    faulty.LockedScratch(): [(faulty.SharedScratch(), "wrong when threads share it")],
}
SPOILED = [pytest.param(*pair, id=pair[0].name) for twins in ZOO.values() for pair in twins]


@pytest.mark.parametrize(("spoiled", "reason"), SPOILED)
def test_each_spoiled_backend_fails_for_its_own_reason(spoiled, reason):
    with pytest.raises(AssertionError, match=reason):
        check_backend(spoiled)


@pytest.mark.parametrize("sound", ZOO, ids=lambda backend: backend.name)
def test_each_sound_twin_passes(sound):
    check_backend(sound, max_examples=20)


@pytest.mark.parametrize("limit", [{"max_search_points": 30}, {"max_points": 5}])
def test_the_kit_stays_inside_a_limit_and_says_what_it_left_out(limit, capsys):
    check_backend(small := faulty.Small(**limit), max_examples=30)
    assert f"at most {small.limit} points" in capsys.readouterr().out


def test_a_report_says_how_far_polish_moved_an_answer():
    report = sshape.cross_validate(PROBLEM, [faulty.FivePerCentOff()])
    assert re.search(r"polish moved an answer .* by \d\.\d% of the spread", str(report))


def test_the_command_tries_batches_and_threads_too(cli, register):
    register(faulty.EightRowsRight(), faulty.SharedScratch())
    run = cli("check", "--backend", "eight-rows-right", "--backend", "shared-scratch", "--json")
    failed = [each["name"] for each in run.json["problems"] if not each["ok"]]
    assert (run.status, failed) == (1, ["a large batch", "several threads"])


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
