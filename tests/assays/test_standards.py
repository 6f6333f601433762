"""The standards assay."""

import numpy as np
import pandas as pd
import pytest

import sshape
from benchmarks.experiments import standards
from benchmarks.plates import CALIBRATIONS, elisa

TRUTHS = np.array([3, 40, 200, 600, 5000.0])


def plate(curve="asymmetric", truths=TRUTHS):
    return elisa(np.random.default_rng(0), curve, truths, 0.02)


def samples(frame, **options):
    return sshape.analyse("standards", frame, **options).to_dict()["samples"]


@pytest.mark.parametrize("curve", CALIBRATIONS)
def test_samples_are_multiplied_by_their_dilution_and_never_extrapolated(curve):
    frame = plate(curve)
    low, *inside, high = samples(frame.assign(dilution=np.where(frame.index < 16, 1, 10)))
    assert [row["concentration"] for row in inside] == pytest.approx(10 * TRUTHS[1:-1], rel=0.12)
    assert {row["n"] for row in inside} == {2}
    assert (low["concentration_beyond"], high["concentration_beyond"]) == ("below", "above")
    assert (low["concentration_bound"], high["concentration_bound"]) == pytest.approx((156.25, 1e4))


def test_unknowns_may_be_in_another_file_or_on_the_plate(cli):
    frame = plate(truths=TRUTHS[1:])
    frame[:16].drop(columns="sample").to_csv("known.csv", index=False)
    frame[16:].drop(columns="concentration").to_csv("unknown.csv", index=False)
    wells = [f"{row}{column}" for row in "AB" for column in range(1, 13)]
    frame.drop(columns="signal").assign(well=wells).to_csv("map.csv", index=False)
    grid = pd.DataFrame(frame["signal"].to_numpy().reshape(2, 12), [*"AB"], range(1, 13))
    grid.to_csv("grid.csv")
    expected = [row["concentration"] for row in samples(frame)]
    for more in ("known.csv", "--unknowns", "unknown.csv"), ("grid.csv", "--layout", "map.csv"):
        found = cli("standards", *more, "--json", "--output", "out.csv").json["samples"]
        assert [row["concentration"] for row in found] == pytest.approx(expected)
        assert pd.read_csv("out.csv")["name"].tolist() == ["S0", "S1", "S2", "S3"]


def test_replicates_may_stand_side_by_side_in_rows_that_look_like_wells(cli):
    frame = plate(truths=TRUTHS[1:4])
    names = [*(f"Std{i}" for i in range(7)), "Blank", "P1", "P2", "P3"]
    signals = {f"OD{i + 1}": frame["signal"].to_numpy()[i::2] for i in (0, 1)}
    wide = {"Sample": names, "Conc": frame["concentration"].to_numpy()[::2]} | signals
    pd.DataFrame(wide).to_csv("a.csv", index=False)
    found, expected = ([r["concentration"] for r in samples(each)] for each in ("a.csv", frame))
    assert found == pytest.approx(expected)


def test_intervals_cover_and_are_narrow():
    *_, held, span = standards("asymmetric", 0.05, 25)
    assert float(held) >= 0.9
    assert float(span) < 1.8


def test_samples_are_compared():
    frame = plate(truths=np.array([50, 55, 45, 200, 220, 180.0]))
    frame["group"] = [None] * 16 + ["well"] * 6 + ["ill"] * 6
    found = sshape.analyse("standards", frame).compare("group", "well").to_frame()
    assert found["change"].tolist() == pytest.approx([1, 4], rel=0.1)
    assert found["n"].tolist() == [3, 3]


def test_a_real_plate_agrees_with_softmax(reference):
    found = {row["name"]: row["concentration"] for row in samples(reference / "assays/elisa.csv")}
    softmax = {"P8": 609, "P10": 797, "P13": 701, "P14": 577, "P15": 713}
    assert {name: found[name] for name in softmax} == pytest.approx(softmax, rel=0.1)
