"""Nothing that befalls one curve, or the terminal, costs a result."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sshape

X = np.linspace(0, 10, 21)
COMMAND = sys.executable, "-m", "sshape"


def noise(seed):
    return np.random.default_rng(seed).normal(0, 0.02, len(X))


def test_flat_curves_between_known_levels_each_get_a_row(cli):
    flat = {f"flat {seed}": 100 * (0.98 + noise(seed) / 10 - 1e-4 * X) for seed in range(40)}
    doses = {"dose": 10 ** (X / 3), "good": 100 * expit(5 - X)}
    pd.DataFrame(doses | flat).to_csv("a.csv", index=False)
    run = cli(
        *[
            "fit",
            "a.csv",
            "--log-x",
            "--smooth",
            "--lower",
            "0",
            "--upper",
            "100",
            "--ci",
            "--output",
            "o.csv",
        ]
    )
    table = pd.read_csv("o.csv")
    assert (run.status, len(table), table["error"].count()) == (0, 41, 0)
    assert table["onset"].dropna().between(1, 10 ** (10 / 3)).all()


def test_an_unforeseen_fault_costs_one_curve(monkeypatch):
    from sshape._task import Task

    def solve(task, *arguments, solve=Task.solve):
        return solve(task, *arguments) if task.data.observations.y.max() < 5 else 1 / 0

    monkeypatch.setattr(Task, "solve", solve)
    table = sshape.fit_table({"x": X, "a": expit(X - 5), "b": X}, y=["a", "b"], smooth=True)
    assert list(table.errors) == ["b"]
    assert table["a"].inflection == pytest.approx(5, abs=0.05)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
def test_results_are_written_though_notes_cannot_be(tmp_path):
    pd.DataFrame({"x": X, "y": expit(X - 5)}).to_csv(tmp_path / "a.csv", index=False)
    with open("/dev/full", "w") as full:
        subprocess.run([*COMMAND, "fit", "a.csv", "--output", "o.csv"], stderr=full, cwd=tmp_path)
    assert pd.read_csv(tmp_path / "o.csv")["x50"].tolist() == pytest.approx([5])


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_levels_are_compared_alike_in_any_unit(scale):
    def compared(scale):
        tops = {"a 1": 1, "a 2": 1.1, "b 1": 2, "b 2": 2.2}
        ys = {k: scale * (v * expit(X - 5) + noise(i)) for i, (k, v) in enumerate(tops.items())}
        table = sshape.fit_table({"x": X} | ys, y=list(ys), smooth=True)
        return table.compare("heading", figure="upper").to_frame().iloc[1]

    keys, plain, scaled = ["value", "low", "high"], compared(1), compared(scale)
    assert (scaled[keys] / scale).tolist() == pytest.approx(plain[keys].tolist(), rel=1e-5)
    assert scaled["p"] == pytest.approx(plain["p"], rel=1e-4)


@pytest.mark.parametrize("column", ["curves", "n", "x50", "flags"])
def test_a_group_keeps_its_labels_whatever_its_column_is_called(column):
    parts = [
        pd.DataFrame({"x": X, "y": expit(X - 5) + noise(i), "run": i, column: "ab"[i // 2]})
        for i in range(4)
    ]
    summary = sshape.fit_table(pd.concat(parts), by="run").summarise(column)
    assert summary.iloc[:, 0].tolist() == ["a", "b"]
    assert summary.columns.is_unique


def test_the_order_of_many_tied_rows_changes_no_interval():
    rng, x = np.random.default_rng(0), np.repeat(X, 150)
    y, order = expit(x - 5) * rng.lognormal(0, 0.03, len(x)), rng.permutation(len(x))
    y += rng.normal(0, 0.02, len(x))
    one, other = sshape.fit(x, y, smooth=True), sshape.fit(x[order], y[order], smooth=True)
    assert one.crossing_interval(0.5) == pytest.approx(other.crossing_interval(0.5), rel=1e-9)
