"""Run the code in the README, the docs, the docstrings, the examples and the benchmarks."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sshape
import sshape.sklearn
import sshape.testing
import sshape_primal_dual
from paths import ROOT
from sshape._cli import _sshape

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(
        r"^```(python|pycon|console)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M
    )


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")  # Dask's
def test_code_blocks(page, cli, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "120")
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
            for test in re.findall(r"^def (test_\w+)", code, re.M):
                names[test]()
            capsys.readouterr()  # what it printed is not the output of the next command
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(session, clear_globs=False).failed == 0
            names |= session.globs
        else:
            for command, shown in re.findall(r"^\$ sshape (.*)\n((?:(?!\$ ).*\n)*)", code, re.M):
                run = cli(*shlex.split(command))
                assert run.status == 0, run.err
                assert doctest.OutputChecker().check_output(shown, run.out, doctest.ELLIPSIS), (
                    run.out
                )
    plt.close("all")


def test_docstrings(cli):
    names = {"sshape": sshape, "np": np, "Path": Path}
    results = [
        doctest.testmod(
            importlib.import_module(module.name), extraglobs=names, optionflags=doctest.ELLIPSIS
        )
        for package in (sshape, sshape_primal_dual)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    assert sum(result.failed for result in results) == 0 < sum(r.attempted for r in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_flag_and_public_name_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    commands = [_sshape.get_command(None, name) for name in _sshape.list_commands(None)]
    flags = {o for c in commands for p in c.params for o in p.opts if o[0] == "-"}
    members = [name for name in dir(sshape.Fit) if not name.startswith("_")]
    names = [*flags, *sshape.__all__, *members]
    assert [name for name in names if not re.search(rf"[`. ]{name}\b", text)] == []


def test_every_public_name_has_an_example():
    modules = sshape, sshape.datasets, sshape.sklearn, sshape.testing, sshape_primal_dual
    things = {name: getattr(module, name) for module in modules for name in module.__all__}
    for kind in sshape.Fit, sshape.FitTable, sshape.AssayTable, sshape.ShapeConstrainedProblem:
        things |= {f"{kind.__name__}.{n}": getattr(kind, n) for n in dir(kind) if n[0] != "_"}
    documented = {k: v for k, v in things.items() if callable(v) or isinstance(v, property)}
    assert [name for name, each in documented.items() if ">>>" not in each.__doc__] == [
        "hookimpl"
    ]  # pluggy's


def test_docstrings_give_each_parameter():
    # The methods of an assay are written, not called, and those of a compiler are decorators.
    apart = "hookimpl", "Assay", "Compiler"
    things = [getattr(sshape, name) for name in sshape.__all__ if name not in apart]
    methods = (
        m
        for t in filter(inspect.isclass, things)
        for n, m in inspect.getmembers(t, inspect.isfunction)
        if n[0] != "_"
    )
    for function in *filter(inspect.isfunction, things), *methods:
        listed = inspect.getdoc(function).partition("Parameters\n")[2].partition("\n\n")[0]
        heads = " ".join(line for line in listed.splitlines() if line[0] != " ")
        assert {*inspect.signature(function).parameters} - {"self"} <= {
            *re.findall(r"\w+", heads)
        }, function


def test_the_workflow_runs_the_readmes_test_command():
    command = (ROOT / ".ci" / "run").read_text().splitlines()[-1]
    assert f"run: {command}\n" in (ROOT / ".github" / "workflows" / "tests.yml").read_text()


def test_ci_runs_the_readmes_test_command():
    command = (ROOT / ".ci" / "run").read_text().splitlines()[-1]
    assert command in PAGES[0].read_text("utf-8").splitlines()


def python(*arguments):
    return subprocess.check_output([sys.executable, *map(str, arguments)], text=True, cwd=ROOT)


def test_the_lidar_comparison(reference, tmp_path):
    out = python("examples/lidar_comparison.py", reference / "lidar.csv", tmp_path / "four.png")
    rss = dict(line.split(": RSS ") for line in out.splitlines())
    assert (len(rss), min(rss, key=rss.get), rss["S-shaped"]) == (4, "S-shaped", "1.2983")
    assert (tmp_path / "four.png").exists()


@pytest.mark.slow
def test_the_study_runs(tmp_path):
    out = python("-m", "benchmarks.study", "--quick", "--out", tmp_path)
    assert "| LSE | smooth | Spline | SCKLS | BEDE | BESE |" in out
    (row,) = re.findall(r"^\| f1 \| uniform \| 200 \|(.*)\|", out, re.M)
    lse, _, spline, sckls = (float(cell.split("/")[0]) for cell in row.split("|")[:4])
    assert lse < min(spline, sckls)  # as the paper finds
    assert (tmp_path / "study.png").exists()
