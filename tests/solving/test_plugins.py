"""Registering backends, and what happens when they misbehave."""

import os
import subprocess
import sys
from dataclasses import dataclass, field

import numpy as np
import pytest

import faulty
import sshape

PROBLEM = sshape.ShapeConstrainedProblem(range(6), [1, 0, 2, 6, 8, 7])
BUILT_IN = ["primal-dual", "active-set", "cvxpy"]


class Plugin:
    @sshape.hookimpl
    def sshape_backends(self):
        return [faulty.Sound()]


def test_register_and_unregister():
    sshape.register(plugin := Plugin())
    try:
        assert list(sshape.backends()) == [*BUILT_IN, "sound"]
        assert PROBLEM.solve("sound").backend == "sound"
        with pytest.raises(sshape.BackendError, match="'Plugin' is already registered"):
            sshape.register(plugin)
        with pytest.raises(sshape.BackendError, match="named 'sound' is already registered"):
            sshape.register(Plugin())
    finally:
        sshape.unregister(plugin)
    with pytest.raises(sshape.BackendError, match="'sound'; choose from primal-dual, active-set"):
        PROBLEM.solve("sound")
    with pytest.raises(sshape.BackendError, match="not registered"):
        sshape.unregister(plugin)


def test_a_refused_plugin_leaves_no_trace(register):
    for wrong in faulty.Sound, sshape.Backend(), faulty.Sound():
        with pytest.raises(sshape.BackendError, match=r"instance of sshape\.Backend|already"):
            register(faulty.Sound(), wrong)
    with pytest.raises(sshape.BackendError, match=r"no @sshape\.hookimpl"):
        sshape.register(faulty.Sound())
    assert list(sshape.backends()) == BUILT_IN


def unlock(cone, y, weights):
    y.flags.writeable = True


@pytest.mark.parametrize(
    ("project", "error", "message"),
    [
        (lambda c, y, w: 1 / 0, sshape.BackendError, "raised ZeroDivisionError"),
        (lambda c, y, w: sys.exit(), sshape.BackendError, "raised SystemExit"),
        (lambda c, y, w: y * np.nan, sshape.BackendError, "NaN"),
        (lambda c, y, w: y[1:], sshape.BackendError, "real array of length"),
        (lambda c, y, w: None, sshape.BackendError, "returned NoneType"),
        (lambda c, y, w: y + 0j, sshape.BackendError, "complex128"),
        (lambda c, y, w: y, sshape.SolverError, "KKT certificate"),
        (lambda c, y, w: y.fill(0), sshape.BackendError, "read-only"),
        (lambda c, y, w: w.fill(0), sshape.BackendError, "read-only"),
        (lambda c, y, w: c.x.fill(0), sshape.BackendError, "read-only"),
        (unlock, sshape.BackendError, "WRITEABLE"),
    ],
)
def test_misbehaviour_is_named_and_harmless(project, error, message):
    with pytest.raises(error, match=f"backend 'odd'.*{message}"):
        PROBLEM.solve(faulty.answering(project))
    assert PROBLEM.solve().rss == pytest.approx(1)


@pytest.mark.parametrize("answer", [None, (99, np.zeros(6)), (1.5, np.zeros(6))])
def test_a_search_must_return_an_index(answer):
    backend = faulty.Sound()
    backend.search = lambda *_, **__: answer
    with pytest.raises(sshape.BackendError, match="'sound': search must return"):
        PROBLEM.solve(backend)


def test_options_reach_project():
    seen = set()

    def project(cone, y, weights, effort=1):
        seen.add(effort)
        return faulty.Sound().project(cone, y, weights)

    PROBLEM.solve(faulty.answering(project), effort=3)
    assert seen == {3}


def test_entry_points_are_found_and_a_broken_one_spoils_nothing(tmp_path):
    (tmp_path / "good.py").write_text(
        "import sshape, sshape_active_set\n"
        "class Mine(sshape_active_set.ActiveSet): name = 'mine'\n"
        "@sshape.hookimpl\n"
        "def sshape_backends(): return [Mine()]\n"
    )
    (tmp_path / "usurper.py").write_text("from sshape_cvxpy import sshape_backends\n")
    (info := tmp_path / "aaa-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: aaa\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[sshape]\na = usurper\nbad = absent\nmine = good\n")
    run = subprocess.run(
        [sys.executable, "-m", "sshape", "backends"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert [line.split()[0] for line in run.stdout.splitlines()[1:]] == [*BUILT_IN, "mine"]
    assert "plugin 'bad' failed to load (ModuleNotFoundError" in run.stderr
    assert "named 'cvxpy' is already registered" in run.stderr


def test_plugins_need_not_be_hashable_or_unequal():
    @dataclass
    class Plugin:
        name: str = field(compare=False)

        @sshape.hookimpl
        def sshape_backends(self):
            return [type("Named", (sshape.Backend,), {"name": self.name})()]

    for plugin in (plugins := [Plugin("one"), Plugin("two")]):
        sshape.register(plugin)
    assert {"one", "two"} <= set(sshape.backends())
    for plugin in plugins:
        sshape.unregister(plugin)
    assert not {"one", "two"} & set(sshape.backends())
