"""The design of an experiment: how it is told, shown, corrected, and checked."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sshape
from benchmarks import plates

approx = pytest.approx
EC50S = {"alpha": 0.05, "beta": 0.1, "gamma": 0.2, "delta": 0.4}
LAYOUT = plates.dose_layout(list(EC50S))


def as_grid(wells, column):
    """A column of a table of 96 wells, shaped like the plate."""
    cells = wells[column].to_numpy().reshape(8, 12)
    return pd.DataFrame(cells, index=list("ABCDEFGH"), columns=range(1, 13))


@pytest.fixture
def days(cli):
    """Two raw plates as grids, and their map."""
    random = np.random.default_rng(0)
    for name in "day1", "day2":
        as_grid(plates.dose_plate(random, LAYOUT, EC50S), "counts").to_csv(f"{name}.csv")
    LAYOUT.to_csv("map.csv", index=False)
    return ["day1.csv", "day2.csv"]


def ec50s(data, **options):
    curves = sshape.analyse("dose", data, **options).to_dict()["curves"]
    return {curve["name"]: curve["ec50"] for curve in curves}


def test_each_plate_is_scaled_by_its_own_controls(days):
    table = sshape.analyse("dose", days, layout="map.csv").to_dict()
    assert {c["name"]: c["ec50"] for c in table["curves"]} == approx(EC50S, rel=0.12)
    assert [plate["plate"] for plate in table["plates"]] == ["day1", "day2"]


def test_the_design_has_a_row_for_each_well(days):
    design = sshape.design(*days, layout="map.csv")
    assert list(design) == ["plate", "well", "role", "compound", "dose"]
    assert design["role"].value_counts().to_dict() == {"sample": 128, "untreated": 32, "blank": 32}


@pytest.mark.parametrize("file", ["design.csv", "design.xlsx"])
def test_a_design_that_is_passed_back_gives_the_same_results(cli, days, file):
    assert cli("design", *days, "--layout", "map.csv", "--output", file).status == 0
    assert ec50s(days, layout=file) == approx(ec50s(days, layout="map.csv"))


def test_an_edit_to_the_design_is_followed(days):
    design = sshape.design(*days, layout="map.csv")
    design.loc[design["compound"] == "delta", "role"] = "empty"
    assert list(ec50s(days, layout=design)) == ["alpha", "beta", "gamma"]


def test_the_picture_names_roles_and_factors(cli, days):
    assert cli("design", *days, "--layout", "map.csv", "--plot", "plates.svg").status == 0
    picture = Path("plates.svg").read_text("utf-8")
    assert [word for word in ("untreated", "blank", "gamma") if word not in picture] == []


def test_maps_with_no_headings_are_named_by_their_files(days):
    for column in "role", "dose", "compound":
        as_grid(LAYOUT, column).to_csv(f"{column}.csv", index=False, header=False)
    bare = ec50s(days, layout=["role.csv", "dose.csv", "compound.csv"])
    assert bare == approx(ec50s(days, layout="map.csv"))


def test_wells_that_a_layout_leaves_out_are_empty(days):
    found = ec50s(days, layout=LAYOUT[~LAYOUT["well"].str.match("[A-D]")])
    assert found == approx({"gamma": 0.2, "delta": 0.4}, rel=0.12)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"well": "C5", "compound": "alpha"}, r"well C5 is in rows .* differ in 'compound'"),
        ({"well": "Q30", "compound": "alpha"}, r"well Q30.* no such well"),
        ({"well": "C5", "role": "sampel"}, r"well C5 the role 'sampel'"),
    ],
)
def test_a_wrong_layout_is_refused_by_its_well(days, row, message):
    with pytest.raises(sshape.InputError, match=message):
        ec50s(days, layout=pd.concat([LAYOUT, pd.DataFrame([row])]))


def test_a_layout_must_know_every_plate(days):
    with pytest.raises(sshape.InputError, match="no rows for the plate 'day2'"):
        ec50s(days, layout=LAYOUT.assign(plate="day1"))


@pytest.mark.parametrize(("option", "spoil"), [("subtract", np.add), ("divide", np.multiply)])
def test_another_read_of_the_same_wells_is_taken_out(days, option, spoil):
    clean = pd.read_csv("day1.csv", index_col=0)
    other = clean * 0 + np.random.default_rng(1).uniform(5000, 20_000, clean.shape)
    reads = f"signal\n{spoil(clean, other).to_csv()}\nreference\n{other.to_csv()}"
    Path("both.csv").write_text(reads)
    found = ec50s("both.csv", layout="map.csv", **{option: "reference"})
    assert found == approx(ec50s("day1.csv", layout="map.csv"))


def test_a_layout_may_name_curves_where_there_are_no_wells():
    density = plates.baranyi(plates.HOURS, 0.8, 3)
    flasks = {"hours": plates.HOURS, "left": 0.09 + density, "right": 0.09 + 0 * density}
    layout = {"curve": ["left", "right"], "role": ["sample", "blank"], "strain": ["wt", None]}
    left = sshape.analyse("growth", flasks, layout=layout)["left"]
    assert (left["blank"], left["strain"]) == (approx(0.09), "wt")


@pytest.mark.parametrize("label", ["blank control mix", "unblanked", "DMSO-resistant", "ntc1a"])
def test_no_role_comes_from_part_of_a_name(label):
    flasks = {"hours": [0, 1, 2], "A1": [1, 2, 4], "A2": [1, 3, 9]}
    design = sshape.design(flasks, layout={"well": ["A1", "A2"], "strain": ["wt", label]})
    assert design["role"].tolist() == ["sample", "sample"]


@pytest.mark.parametrize(
    ("headings", "curves"),
    [
        (["wt 1", "wt 2"], ["wt"]),
        (["wt_rep1", "wt_rep2"], ["wt"]),
        (["R848", "R837"], ["R848", "R837"]),
        (["Compound 1", "Compound 2"], ["Compound 1", "Compound 2"]),
    ],
)
def test_only_counted_replicates_are_pooled(headings, curves):
    columns = {heading: plates.viability(plates.DOSES, 0.2) for heading in headings}
    assert list(ec50s({"dose": plates.DOSES, **columns})) == curves


def test_controls_serve_only_the_samples_that_they_do_not_contradict():
    lines = np.where(LAYOUT["well"].str.match("[A-D]"), "dim", "bright")
    plate = plates.dose_plate(np.random.default_rng(2), LAYOUT, EC50S)
    plate["counts"] *= np.where(lines == "dim", 0.2, 1)
    curves = sshape.analyse("dose", [plate], layout=LAYOUT.assign(line=lines)).to_dict()["curves"]
    assert {c["compound"]: c["ic50"] for c in curves} == approx(EC50S, rel=0.2)


def test_labels_that_differ_only_in_case_are_pointed_out(days):
    layout = LAYOUT.replace("beta", "Alpha")
    with pytest.warns(UserWarning, match="'alpha' and 'Alpha' are kept apart"):
        assert len(ec50s(days, layout=layout)) == 4


def test_a_standard_that_lacks_its_concentration_costs_no_other_sample_its_curve():
    plate = plates.elisa(np.random.default_rng(0), "logistic", np.array([100.0]), cv=0.02)
    plate.loc[0, "concentration"] = np.nan
    samples = sshape.analyse("standards", plate).to_dict()["samples"]
    assert samples[-1]["concentration"] == approx(100, rel=0.1)


@pytest.mark.parametrize("delimiter", ["\t", ";", ",", ", "])
@pytest.mark.parametrize("name", ["mouse {}", "mouse {} liver"])
def test_spaces_in_names_do_not_split_a_layout(cli, delimiter, name):
    rows = [["well", "gene", "sample", "copies"]]
    rows += [[f"A{i}", "ACTB", "", str(10**i)] for i in range(1, 5)]
    rows += [[f"A{i}", "ACTB", name.format(i), ""] for i in range(5, 13)]
    Path("map.txt").write_text("\n".join(map(delimiter.join, rows)))
    wells = {row[0]: [1, 2, 4, 5] for row in rows[1:]}
    design = sshape.design({"cycle": [1, 2, 3, 4]} | wells, layout="map.txt")
    assert design["copies"][:4].tolist() == [10, 100, 1000, 10000]
    assert design["sample"][4:].tolist() == [name.format(i) for i in range(5, 13)]


@pytest.mark.parametrize("file", ["map.csv", "map.xlsx"])
def test_an_accent_is_the_same_however_it_is_encoded(cli, file):
    layout = pd.DataFrame({"well": ["A1", "A2"], "strain": ["caf\u00e9", "cafe\u0301"]})
    (layout.to_csv if file.endswith("csv") else layout.to_excel)(file, index=False)
    readings = {"time": [1, 2, 3, 4], "A1": [1, 2, 4, 5], "A2": [1, 2, 5, 6]}
    assert sshape.design(readings, layout=file)["strain"].tolist() == ["caf\u00e9"] * 2


def test_readings_with_no_wells_are_told_how_to_reach_the_plate():
    readings = {"time": [1, 2, 3, 4], "mean": [1, 2, 4, 5]}
    with pytest.raises(sshape.InputError, match="give the plate's with cells="):
        sshape.design(readings, layout=pd.DataFrame({"well": ["A1"], "strain": ["wt"]}))
