"""The qpcr assay."""

import numpy as np
import pandas as pd
import pytest

import sshape
from benchmarks.plates import amplification, dilution_series
from paths import EXAMPLES

CYCLES = np.arange(1, 41)


@pytest.mark.parametrize("efficiency", [0.75, 1.0])
def test_a_dilution_series_gives_its_efficiency_and_amounts(efficiency):
    frame = dilution_series(np.random.default_rng(0), efficiency)
    frame.loc[frame["well"] == "A8", "copies"] = np.nan
    table = sshape.analyse("qpcr", frame)
    assert table.to_dict()["efficiencies"][0]["efficiency"] == pytest.approx(efficiency, abs=0.03)
    assert table["A8"]["amount"] == pytest.approx(1e5, rel=0.15)
    assert [table[name]["amplified"] for name in table] == [True] * 15 + [False] * 3


def with_amounts(spellings):
    """A series of five tenfold steps, whose amounts are written in a layout."""
    frame = dilution_series(np.random.default_rng(0), 1.0).drop(columns="copies")
    amounts = np.repeat([*spellings, "NTC"], 3)
    layout = {"well": frame["well"].unique(), "amount": amounts}
    return sshape.analyse("qpcr", frame, layout=pd.DataFrame(layout))


@pytest.mark.parametrize(
    "spellings",
    [
        ["1 µg", "100 ng", "10 ng", "1 ng", "100 pg"],
        ["1,000,000", "100,000", "10,000", "1,000", "100"],
    ],
)
def test_amounts_may_have_units_or_thousands_separators(spellings):
    table = with_amounts(spellings)
    (series,) = table.to_dict()["efficiencies"]
    assert (series["n"], series["efficiency"]) == (15, pytest.approx(1, abs=0.03))
    assert table["A7"]["amount"] == pytest.approx(10_000, rel=0.15)


@pytest.mark.parametrize("cell", ["10^7", "about 1e7"])
def test_an_amount_that_cannot_be_read_is_refused_by_its_well(cell):
    with pytest.raises(sshape.InputError, match=r"well A1 has .* for its amount; write a number"):
        with_amounts([cell, "1e6", "1e5", "1e4", "1e3"])


def test_drift_is_not_amplification_and_does_not_move_cq():
    y = amplification(np.random.default_rng(1), 1e5, 0.95)
    wells = {"A1": y, "A2": y + 0.08 * CYCLES, "A3": y - 0.03 * CYCLES, "A4": np.sqrt(CYCLES)}
    table = sshape.analyse("qpcr", {"cycle": CYCLES} | wells)
    assert [table[name]["cq"] for name in ("A2", "A3")] == pytest.approx(
        [table["A1"]["cq"]] * 2, abs=0.15
    )
    assert (table["A4"]["amplified"], table["A4"]["cq"]) == (False, None)


def test_nothing_amplifies_on_a_plate_of_controls():
    random = np.random.default_rng(3)
    wells = {f"w{i}": amplification(random, 0, 1) for i in range(200)}
    assert not sshape.analyse("qpcr", {"cycle": CYCLES} | wells).to_frame()["amplified"].any()


def test_a_well_that_stops_before_its_plateau_keeps_its_cq():
    y = amplification(np.random.default_rng(2), 1e3, 0.95)
    wells = {f"A{i}": np.where(stop > CYCLES, y, np.nan) for i, stop in enumerate([41, 33, 29], 1)}
    found = sshape.analyse("qpcr", {"cycle": CYCLES} | wells).to_frame()["cq"]
    assert np.ptp(found) < 0.5


def test_expression_is_relative_to_the_reference(cli):
    files = EXAMPLES / "expression.csv", "--layout", EXAMPLES / "expression_map.csv"
    run = cli("qpcr", *files, "--reference", "gene=ACTB", "--compare", "treatment=none", "--json")
    _, drug = run.json["comparison"]["groups"]
    assert drug["change"] == pytest.approx(8, rel=0.3)  # the three cultures differ by 15%
    assert (
        cli("qpcr", *files, "--compare", "treatment", "--json").json["comparison"]["within"]
        == "gene"
    )
    assert "is none of" in cli("qpcr", *files, "--reference", "gene=GAPDH").error


def test_real_plates_agree_with_their_instruments(reference):
    found = sshape.analyse("qpcr", reference / "assays/qpcr_plate.csv").to_frame()
    theirs = pd.read_csv(reference / "assays/qpcr_plate_cq.csv")["instrument_cq"]
    assert (found["amplified"] == theirs.notna()).mean() >= 0.98
    stepone = sshape.analyse("qpcr", reference / "instruments/stepone.rdml").to_dict()
    assert stepone["efficiencies"][0]["efficiency"] == pytest.approx(0.94, abs=0.04)
    controls = sshape.analyse("qpcr", reference / "instruments/quantstudio.txt").to_frame()
    assert controls["name"][controls["amplified"]].tolist() == ["2: IPC", "3: IPC"]


def test_real_replicates_agree(reference):
    found = sshape.analyse("qpcr", reference / "assays/qpcr.csv").to_frame()
    spread = found.groupby(["series", "log10_amount"])["cq"].var().groupby("series").mean() ** 0.5
    assert (spread[["reps", "guescini1", "dil4reps94"]] < [0.41, 0.22, 0.22]).all()
