"""Every pair of options works, or is refused with the reason."""

import pickle
from itertools import combinations

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import sshape

pytestmark = pytest.mark.slow
STEPS = np.tile(np.arange(24), 2)  # two replicates
FLAGS = {
    "smooth": "--smooth",
    "robust": "--robust",
    "rise-fall": "--shape rise-fall",
    "decreasing": "--direction decreasing",
    "log x": "--log-x",
    "dates": "",
    "durations": "",
    "weights": "--weights w",
    "groups": "--by g",
    "saving": "--save {name}.json",
    "intervals": "--level 0.8",
    "at y": "--at-y 0.5",
    "range": "",
    "backend": "--backend active-set",
    "plot": "--plot p.svg --output o.csv --fitted f.csv",
    "heat map": "--plot p.svg --heatmap x50",
    "overlay": "--plot p.svg --overlay",
}
REFUSED = {
    ("log x", "dates"): "holds times",
    ("log x", "durations"): "holds times",
    ("heat map", "overlay"): "either a heat map or an overlay",
}


def positions(steps, pair):
    if "dates" in pair:
        return (pd.Timestamp("2024-03-01") + pd.to_timedelta(steps, "h")).astype(str).tolist()
    if "durations" in pair:
        return [f"{step}:00:00" for step in steps]
    return (2.0 ** np.array(steps) if "log x" in pair else np.array(steps)).tolist()


def readings(pair):
    y = expit((STEPS - 8.5) / 1.2) - expit(STEPS - 19) / 2 * ("rise-fall" in pair)
    y += np.random.default_rng(0).normal(0, 0.015, len(y))
    y[3] += 2 * ("robust" in pair)
    return 1 - y if "decreasing" in pair else y


@pytest.mark.parametrize("pair", list(combinations(FLAGS, 2)), ids=" + ".join)
def test_on_the_command_line(cli, pair):
    frame = pd.DataFrame({"t": positions(STEPS, pair), "y": readings(pair), "w": 1 + STEPS % 2})
    (pd.concat([frame.assign(g="a"), frame.assign(g="b")]) if "groups" in pair else frame).to_csv(
        "a.csv", index=False
    )
    flags = [flag for name in pair for flag in FLAGS[name].split()]
    flags += ["--x-range", *positions([1, 22], pair)] * ("range" in pair)
    run = cli("fit", "a.csv", "--y", "y", "--json", *flags)
    if pair in REFUSED:
        assert REFUSED[pair] in run.error
        return
    assert len(run.curves) == 1 + ("groups" in pair)
    curve, (low, high) = run.curves[0], positions([8, 9], pair)
    assert low <= (curve["x50"].replace("T", " ") if "dates" in pair else curve["x50"]) <= high
    assert (curve["smoothed"], bool(curve["outliers"])) == ("smooth" in pair, "robust" in pair)
    if "--plot" not in flags:  # drawing it again would show nothing new
        assert cli("fit", "a.csv", "--y", "y", *flags).status == 0
    if "saving" in pair:
        saved = sshape.load(f"{curve['name']}.json").to_dict()
        assert [saved[key] for key in ("x50", "flags", "peak")] == [
            curve[key] for key in ("x50", "flags", "peak")
        ]


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")  # Dask's
def test_on_a_dask_cluster():
    from distributed import Client

    options = [{}, {"smooth": True}, {"robust": True}, {"shape": "rise-fall"}, {"log_x": True}]
    options += [{"weights": 1 + STEPS % 2}, {"x": pd.to_datetime(positions(STEPS, ["dates"]))}]
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    curves = np.array([readings(["robust"]), readings(["rise-fall"])])
    frame = {"g": np.repeat(["a", "b"], len(STEPS)), "x": np.tile(STEPS, 2), "y": curves.ravel()}

    def work():
        fits = [sshape.fit_many(**{"x": STEPS, "curves": curves} | each) for each in options]
        tables = sshape.fit_table(frame, by="g"), sshape.analyse("growth", frame, by="g")
        tables += (sshape.fit_table(frame, by="g", smooth=True, level=0.95),)
        return [pickle.loads(pickle.dumps(f)).summary() for each in (*fits, tables) for f in each]

    with Client(processes=False, **local), joblib.parallel_config(backend="dask"):
        remote = work()
    assert remote == work()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"smooth": True, "shape": "monotone"}, "for a smooth fit"),
        ({"inflection": 3, "shape": "rise-fall"}, "cannot be fixed"),
    ],
)
def test_in_the_library(options, reason):
    with pytest.raises(sshape.InputError, match=reason):
        sshape.fit(STEPS, readings([]), **options)
