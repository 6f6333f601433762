import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import HealthCheck, settings

import sshape
from layouts import as_text
from sshape._cli import main
from sshape._solving._solver import Solver

pytest.register_assert_rewrite("closeness")
matplotlib.use("agg")
# For the benchmarks' simulations. It comes last, so that an installed sshape is the one tested.
sys.path.append(str(Path(__file__).parents[1]))

# Seeded and quick by default. SSHAPE_EXAMPLES asks for that many fresh examples of each property.
EXAMPLES = os.environ.get("SSHAPE_EXAMPLES")
settings.register_profile(
    "sshape",
    max_examples=int(EXAMPLES or 200),
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    print_blob=True,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("sshape")


@pytest.fixture
def reference():
    folder = os.environ.get("SSHAPE_REFERENCE_DATA")
    if not folder:
        pytest.skip("SSHAPE_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture(params=["primal-dual", "active-set", "cvxpy"])
def backend(request):
    return request.param


@pytest.fixture
def register():
    """Registers backends until the end of the test."""
    plugins = []

    def add(*backends):
        class Plugin:
            @sshape.hookimpl
            def sshape_backends(self):
                return list(backends)

        sshape.register(plugin := Plugin())
        plugins.append(plugin)

    yield add
    for plugin in plugins:
        sshape.unregister(plugin)


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def curves(self):
        assert self.status == 0, self.err
        return self.json["curves"]

    @property
    def error(self):
        """The one line that a failed command ends with."""
        assert self.status != 0
        (line,) = [line for line in self.err.splitlines() if not line.startswith("sshape: note:")]
        assert line.startswith("sshape: error: ")
        return line


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    monkeypatch.setenv("COLUMNS", "400")

    def run(*arguments):
        return Run(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return run


@pytest.fixture
def read(cli):
    def run(rows, **options):
        Path("data").write_text(rows if isinstance(rows, str) else as_text(rows), "utf-8")
        return sshape.read("data", **options)

    return run


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(autouse=True)
def _no_fallback_in_property_tests(request, monkeypatch):
    if request.node.get_closest_marker("hypothesis"):
        monkeypatch.setattr(Solver, "strict", True)
