"""Tables in which the first column is not x, or not every other column is a curve."""

from pathlib import Path

import pandas as pd
import pytest

import sshape
from layouts import as_text

DOSES = [1, 3, 10, 30, 100, 300]
YS = [2, 9, 31, 68, 91, 97]
POINTS = list(zip(DOSES, YS, strict=True))
RAMP = list(zip(range(40, 70, 5), YS, strict=True))


def curves(frame):
    return {
        name: list(zip(rows["x"], rows["y"], strict=True))
        for name, rows in frame.groupby("curve", sort=False)
    }


def numbered(rows):
    return [[i, *row] for i, row in enumerate(rows, 1)]


@pytest.mark.parametrize(
    "rows",
    [
        [["Flask", "Urea (mM)", "y"], *numbered(POINTS)],
        [["", "y", "conc"], *numbered((y, x) for x, y in POINTS)],
        [
            ["conc", "y", "lower", "upper", "p value"],
            *([x, y, y - 1, y + 1, 0.5] for x, y in POINTS),
        ],
        [["conc", "Obs Conc", "y"], *([x, x + y / 99, y] for x, y in POINTS)],
        [["Dilution", "y"], *([f"1:{x}", y] for x, y in POINTS)],
        [["Dilution", "y"], *([f"1/{x}", y] for x, y in POINTS)],
        [["dose", "y"], *([x, f"{y} ± 1.5"] for x, y in POINTS)],
        [
            ["dose", "unit", "y"],
            *([x / 1e3, "µM", y] if x > 50 else [x, "nM", y] for x, y in POINTS),
        ],
        [
            ["dose", "y", "", "fit x", "fit y"],
            *([*p, "", 1, 2] for p in POINTS),
            ["", "", "", 3, 4],
        ],
        [["g", "y", "unit", "dose"], *(["k", y, "nM", x] for x, y in POINTS), ["k", "", "µM", 1]],
        [["dose", "y"], *POINTS, [500, "*5.5*"], [600, "-"]],
        [
            ["Read at", "Well", "conc", "y"],
            *([f"10:0{i}:00", f"A{i}", *p] for i, *p in numbered(POINTS)),
        ],
        [["Mouse", *(f"Day {x}" for x in DOSES)], ["y", *YS]],
        [["gene", "score", *(f"fc_{x}" for x in DOSES)], ["y", 7, *YS]],
        [["serum", *(f"1:{x}" for x in DOSES)], ["y", *YS]],
        [["", *(f"Std {i}" for i in "abcdef")], ["pg/mL", *DOSES], ["y", *YS]],
    ],
    ids=lambda rows: ",".join(map(str, rows[0][:3])),
)
def test_one_curve_among_decoys(read, rows):
    assert curves(read(rows).dropna(subset=["x", "y"])) == {"y": POINTS}


@pytest.mark.parametrize(
    "rows",
    [
        [["Tree", "size", "girth"], *([k, x, y + k] for k in (0, 1) for x, y in POINTS)],
        [
            ["Subject", "Wt", "Time", "y"],
            *([k, 70 + k, x, y + k] for k in (0, 1) for x, y in POINTS),
        ],
        [["conc A", "A", "conc B", "B"], *([x, y, x, y + 1] for x, y in POINTS)],
        [["x1", "y1", "x2", "y2"], *([x, y, x, y + 1] for x, y in POINTS)],
        [["dose", "Standard", "Sample"], *([x, y, y + 1] for x, y in POINTS)],
        [["ID", "Name", *DOSES], [1, "a", *YS], [2, "b", *(y + 1 for y in YS)]],
        [
            ["Well", "Assay", "Concentration", "Signal"],
            *([f"A{i}", "ab"[k], x, y + k] for k in (0, 1) for i, x, y in numbered(POINTS)),
        ],
        [
            ["Well", "Time", "Dose", "Signal"],
            *([f"A{i}", 24 + k, x, y + k] for i, x, y in numbered(POINTS) for k in (0, 1)),
        ],
    ],
    ids=lambda rows: ",".join(map(str, rows[0][:3])),
)
def test_two_curves_among_decoys(read, rows):
    assert [*curves(read(rows)).values()] == [POINTS, [(x, y + 1) for x, y in POINTS]]


def test_what_is_the_same_at_every_dose_is_no_curve(read):
    rows = [[x, tank, 0.3, y + tank] for x, y in POINTS for tank in (1, 2)]
    frame = read([["dose", "tank", "DMSO", "y"], *rows])
    assert sorted(frame["y"]) == sorted(row[-1] for row in rows)


@pytest.mark.parametrize(
    "rows",
    [
        [["dose", "Dead/Total"], *([x, f"{y}/100"] for x, y in POINTS)],
        [["dose", "No. exposed", "Dead", "Mortality (%)"], *([x, 100, y, y] for x, y in POINTS)],
    ],
)
def test_counts_keep_their_totals(read, rows):
    frame = read(rows)
    assert (curves(frame), set(frame["trials"])) == ({"Dead": POINTS}, {100})


def workbook(**sheets):
    with pd.ExcelWriter("a.xlsx") as book:
        for sheet, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=sheet, header=False, index=False)
    return sshape.read("a.xlsx")


def test_a_sheet_of_settings_gives_way_to_a_larger_one_with_an_axis(cli):
    overview = [["Slot", "Onset", "Tm"], *([i, 40 + i, 50 + i] for i in range(1, 9))]
    long = [["Name", "Temperature", "RFU"], *([k, *p] for k in "abcd" for p in RAMP)]
    assert curves(workbook(Overview=overview, Data=long)) == dict.fromkeys("abcd", RAMP)


def test_a_sheet_of_temperatures_is_the_x_of_a_sheet_of_readings(cli):
    header = ["Well", *(f"Reading {i}" for i in range(1, 7))]
    x, y = ([header, ["A1", *cells], ["A2", *cells]] for cells in zip(*RAMP, strict=True))
    assert curves(workbook(Temperatures=x, Signal=y)) == {"A1": RAMP, "A2": RAMP}


def test_calculated_concentrations_and_unknown_wells_are_not_doses(read):
    def grid(title, *rows):
        return [
            [title],
            ["", *range(1, 7)],
            *([r, *row] for r, row in zip("ABC", rows, strict=True)),
            [],
        ]

    rows = grid("Doses", DOSES, DOSES, [""] * 6) + grid("OD", YS, YS, YS[::-1])
    rows += grid("Conc", *([x + k / 10 for x in DOSES] for k in (1, 2, 3)))
    frame = read(rows)
    assert curves(frame) == {"OD": POINTS * 2}
    assert "left out 6 wells with no dose" in frame.attrs["notes"]


WELLS = [(row, column, y) for row in "ABCD" for column, y in enumerate(YS, 1)]


@pytest.mark.parametrize(
    "rows",
    [
        [YS] * 4,
        [[f"{row}{column:02}", y] for row, column, y in WELLS],
        [["Well Row", "Well Col", "OD"], *WELLS],
        [["Well", *(f"{row}{column}" for row, column, _ in WELLS)], ["OD", *YS * 4]],
    ],
    ids=["bare", "list", "row and column", "one row"],
)
def test_a_map_gives_doses_to_any_form_of_plate(read, rows):
    Path("map.csv").write_text(as_text([["dose", *range(1, 7)], *([r, *DOSES] for r in "ABCD")]))
    assert [*curves(read(rows, layout="map.csv")).values()] == [POINTS * 4]


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        (
            [["Flask", "Ligand", "y"], *([i, 2**i, y] for i, y in enumerate(YS))],
            "count of the rows",
        ),
        ([["Name", "a", "b", "c"], *([f"s{y}", y * 1.01, y * 7, 5] for y in YS)], "one more curve"),
        (
            [["Well", "Temp", "RFU"], *[["A1", 50, 1]] * 9, *(["A1", *p] for p in RAMP)],
            "held for many rows",
        ),
    ],
)
def test_a_doubtful_x_is_named(read, rows, doubt):
    with pytest.warns(UserWarning, match=doubt):
        read(rows)


@pytest.mark.parametrize(
    "rows",
    [
        [["age", *(f"plot {k}" for k in DOSES)], *([i, *[y] * 6] for i, y in enumerate(YS, 1))],
        [["far", *(f"Day {k}" for k in DOSES)], *([x, *[y] * 6] for x, y in POINTS)],
        [["index", *DOSES], *([i, *[y] * 6] for i, y in enumerate(YS))],
        [["stage", *"abcdef"], *([i, *[y] * 6] for i, y in enumerate(YS))],
        [["week", *(f"{k} (mM)" for k in "abcdef")], *([i, *[y] * 6] for i, y in enumerate(YS))],
    ],
)
def test_headings_that_only_look_like_an_axis_stay_names(read, rows):
    frame = read(rows)
    assert (frame.attrs["x_label"], frame["y"].tolist()) == (rows[0][0], YS * 6)
