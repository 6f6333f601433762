"""What any assay gets from the core, and what a broken one costs the others."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sshape
from sshape.assay import Dimension, Estimate, Findings, Listing, Option, Quantity

X = np.linspace(0, 10, 41)


class Lift(sshape.Assay):
    """Find when each curve in FILE lifts."""

    name = "lift"
    quantities = (
        Quantity("when", "time of the lift", Dimension.POSITION, "when"),
        Quantity("height", "height at 5", Dimension.LEVEL, "height"),
    )
    method = "The lift is a crossing."
    share = Option(0.5, "Of the change.", "S", type=float)

    def measure(self, curve):
        if curve.name == "cursed":
            raise ZeroDivisionError("the plugin's own fault")
        fit = curve.fit()
        height = self.estimate(fit, lambda fit: float(fit.predict(5.0)))
        return Findings(fit, {"when": self.estimate(fit, self.share), "height": height})

    def conclude(self, found):
        total = Estimate(sum(each.estimates["height"].value for _, each in found))
        yield Listing("totals", "Totals", [Quantity("sum", "sum", heading="sum")], [{"sum": total}])


@pytest.fixture
def offer():
    plugins = []

    def add(*assays):
        class Plugin:
            @sshape.hookimpl
            def sshape_assays(self):
                return [each() if each is broken_hook else each for each in assays]

        sshape.register(plugin := Plugin())
        plugins.append(plugin)

    yield add
    for plugin in plugins:
        sshape.unregister(plugin)


def broken_hook():
    raise RuntimeError("no licence")


def curves(**middles):
    noise = np.random.default_rng(0).normal(0, 0.02, (len(middles), len(X)))
    ys = {k: expit(2 * (X - m)) + e for (k, m), e in zip(middles.items(), noise, strict=True)}
    return pd.DataFrame({"x": X} | ys)


def test_an_assay_gets_every_output(offer, cli):
    offer(Lift)
    curves(a1=4, a2=4.1, b1=6, b2=6.1).to_csv("a.csv", index=False)
    assert "lift" in cli("--help").out
    outputs = [
        "--output",
        "o.xlsx",
        "--plot",
        "p.png",
        "--report",
        "r.html",
        "--fitted",
        "f.csv",
        "--jobs",
        "1",
    ]
    run = cli("lift", "a.csv", "--json", "--compare", "heading=a", *outputs)
    assert [c["when"] for c in run.curves] == pytest.approx([4, 4.1, 6, 6.1], abs=0.1)
    assert run.json["totals"][0]["sum"] == pytest.approx(1.95, abs=0.1)
    assert pd.read_excel("o.xlsx", engine="openpyxl")["when"].tolist() == pytest.approx(
        [c["when"] for c in run.curves]
    )
    assert "The lift is a crossing." in Path("r.html").read_text("utf-8")
    assert Path("p.png").stat().st_size > 1000
    table = sshape.analyse("lift", "a.csv")
    assert pickle.loads(pickle.dumps(table)).to_dict()["curves"] == run.curves
    assert table.compare("heading", "a").to_frame()["change"][1] == pytest.approx(2, abs=0.1)


def test_any_function_of_a_fit_has_an_interval():
    table = sshape.analyse(Lift, curves(**{f"c{i}": 4.5 for i in range(60)})).to_frame()
    low, high = table["height_interval_low"], table["height_interval_high"]
    assert ((low < expit(1)) & (expit(1) < high)).mean() >= 0.9
    assert (high - low).median() < 0.05


def test_options_are_arguments_and_flags(offer, cli):
    offer(Lift)
    curves(a=4).to_csv("a.csv", index=False)
    (curve,) = cli("lift", "a.csv", "--share", 0.88, "--json").curves
    assert curve["when"] == sshape.analyse("lift", "a.csv", share=0.88)["a"]["when"]
    assert curve["when"] == pytest.approx(5, abs=0.15)
    with pytest.raises(sshape.InputError, match="has no option 'shar'; it has 'share'"):
        sshape.analyse("lift", "a.csv", shar=1)


def test_the_caller_is_shown_what_was_read(tmp_path):
    path = tmp_path / "culture.csv"
    path.write_text("hours,od\n0,1\n1,1\n2,2\n3,4\n4,8\n5,16\n6,28\n7,31\n8,32\n")
    frames = []
    sshape.analyse("growth", path, blank=0, on_read=frames.append)
    (frame,) = frames
    assert frame["y"].tolist() == [1, 1, 2, 4, 8, 16, 28, 31, 32]
    assert "x is 'hours'" in frame.attrs["read"]


def test_a_fault_in_one_curve_costs_no_other():
    table = sshape.analyse(Lift, curves(a=4, cursed=5))
    assert table["a"]["when"] == pytest.approx(4, abs=0.1)
    assert "own fault" in str(table.errors["cursed"])


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (broken_hook, "no licence"),
        ("lift", "Assay"),
        (type("A", (Lift,), {"name": "fit"}), "command of sshape itself"),
        (type("A", (Lift,), {"name": "a", "axis": "mood"}), "axis"),
        (type("A", (Lift,), {"name": "a", "quantities": ()}), "quantities"),
    ],
)
def test_a_broken_assay_cannot_be_registered(offer, broken, cause):
    with pytest.raises(sshape.BackendError, match=cause):
        offer(broken)
    assert "growth" in sshape.assays()


def test_an_option_cannot_take_one_of_our_flags(offer, cli):
    offer(type("A", (Lift,), {"name": "a", "plot": Option("", "Mine.", "P")}), Lift)
    run = cli("--help")
    assert (run.status, "lift" in run.out) == (0, True)
    assert "warning: the assay 'a' has no command, as --plot" in run.err


def test_a_broken_plugin_that_is_installed_is_a_warning(tmp_path):
    (tmp_path / "spoilt.py").write_text("raise RuntimeError('no licence')")
    (info := tmp_path / "spoilt-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: spoilt\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[sshape]\nspoilt = spoilt\n")
    command = [sys.executable, "-m", "sshape", "--help"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "growth" in run.stdout
    assert "warning: sshape plugin 'spoilt' failed to load (RuntimeError: no licence)" in run.stderr
