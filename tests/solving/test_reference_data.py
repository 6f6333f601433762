"""Published data, against results from an independent brute-force solver."""

import numpy as np
import pandas as pd
import pytest

import sshape

approx = pytest.approx


def lidar(folder):
    table = pd.read_csv(folder / "lidar.csv")
    return {"x": table["range"], "y": table["logratio"]}


def dnase(folder):
    table = pd.read_csv(folder / "dnase.csv")
    return {"x": np.log(table["conc"]), "y": table["density"]}


def ryegrass(folder):
    table = pd.read_csv(folder / "ryegrass.csv")
    return {"x": table["conc"], "y": table["rootl"]}


def menarche(folder):
    table = pd.read_csv(folder / "menarche.csv")
    return {"x": table["Age"], "y": table["Menarche"] / table["Total"], "weights": table["Total"]}


def soybean(folder, plot=""):
    table = pd.read_csv(folder / "soybean.csv")
    table = table[table["Plot"].str.startswith(plot)]
    return {"x": table["Time"], "y": table["weight"]}


def well(folder):
    table = pd.read_csv(folder / "plate.txt", sep="\t", index_col=0)
    return {"x": table.columns.astype(float), "y": table.loc["A2"]}


@pytest.mark.parametrize(
    ("read", "options", "inflection", "rss"),
    [
        (lidar, {"direction": "decreasing"}, 586, 1.29826232985998),
        (lidar, {"shape": "concave-convex"}, 586, 1.29803564204924),
        (dnase, {}, 1.13943428318836, 0.359447),
        (ryegrass, {"direction": "decreasing"}, 1.88, 5.17986087988879),
        (menarche, {}, 13.08, 1.20710812979071),
        (soybean, {}, 55, 1937.25606170663),
        (lambda folder: soybean(folder, "1988F1"), {}, 56, 0.00601666666666667),
        (well, {}, 14400, 9.026049874274e-06),
    ],
)
def test_expected_results(reference, backend, read, options, inflection, rss):
    fit = sshape.fit(**read(reference), **options, backend=backend)
    assert fit.inflection == approx(inflection, rel=1e-12)
    assert fit.rss == approx(rss, rel=1e-9, abs=0)


def test_lidar_on_the_command_line(reference, cli):
    command = "fit", reference / "lidar.csv", "--x", "range", "--y", "logratio"
    text = cli(*command).out
    assert all(part in text for part in ["decreasing S", "inflection    586 ", "1.298262"])
    (curve,) = cli(*command, "--json").curves
    assert (curve["direction"], curve["inflection_range"]) == ("decreasing", [586, 588])
    assert (curve["inflection"], curve["rss"]) == (586, approx(1.29826232985998, rel=1e-9))


def test_plate_has_96_named_wells(reference, cli):
    curves = cli("fit", reference / "plate.txt", "--transpose", "--json").curves
    assert [c["name"] for c in curves] == [f"{r}{c}" for r in "ABCDEFGH" for c in range(1, 13)]
    assert curves[1]["inflection"] == 14400


@pytest.mark.parametrize("flags", [[], ["--x", "Time", "--y", "weight"]])
def test_soybean_has_48_plots(reference, cli, flags):
    curves = cli("fit", reference / "soybean.csv", "--by", "Plot", *flags, "--json").curves
    assert len(curves) == 48
    assert (curves[0]["name"], curves[0]["inflection"]) == ("1988F1", 56)
