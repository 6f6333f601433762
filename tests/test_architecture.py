"""A light import, and no accidental public names. import-linter enforces the layers."""

import ast
import re
import subprocess
import sys
import tomllib
from itertools import chain
from pathlib import Path

import pytest

import sshape

PLUGINS = [
    "sshape_primal_dual",
    "sshape_active_set",
    "sshape_cvxpy",
    "sshape_assays",
    "sshape_formats",
]


def imports(path):
    """Every dotted name that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("plugin", PLUGINS)
def test_plugins_use_public_names_only_and_share_no_code(plugin):
    folder = Path(__import__(plugin).__file__).parent
    names = {name for path in folder.rglob("*.py") for name in imports(path)}
    foreign = {name for name in names if name.startswith("sshape") and not name.startswith(plugin)}
    public = {
        f"{m.__name__}.{name}" for m in (sshape, sshape.assay, sshape.reader) for name in m.__all__
    }
    assert foreign <= {"sshape", *public}
    # Nor may they reach into the objects that they are given.
    trees = [ast.parse(path.read_text("utf-8")) for path in folder.rglob("*.py")]
    attributes = {n.attr for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Attribute)}
    assert not attributes & {"_chain", "_axis", "_task", "_of"}


def test_importing_and_listing_backends_loads_nothing_heavy():
    code = "import sshape, sys; sshape.backends(); print(*sys.modules); print(*vars(sshape))"
    modules, names = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    heavy = {"numba", "cvxpy", "pandas", "matplotlib", "scipy", "joblib", "sklearn", "click"}
    assert not heavy & set(modules.split())
    assert {name for name in names.split() if not name.startswith("_")} == set(sshape.__all__)


def test_the_lowest_versions_are_the_declared_ones():
    here = Path(__file__).parent
    project = tomllib.loads((here.parent / "pyproject.toml").read_text())["project"]
    declared = chain(project["dependencies"], *project["optional-dependencies"].values())
    pins = [re.sub(r"(\[.*\])?>=", "==", each) for each in declared]
    assert (here / "lowest.txt").read_text().splitlines()[1:] == pins
