"""Groups, conditions, replicates, plate maps and ranges of x."""

from pathlib import Path

import pandas as pd
import pytest

import sshape

LONG = "serum,virus,rep,conc,y\n" + "".join(
    f"{s},{v},{r},{10**k},{k * k + i}\n"
    for i, (s, v) in enumerate([("s1", "v1"), ("s1", "v2"), ("s2", "v1"), ("s2", "v2")])
    for r in (1, 2)
    for k in range(4)
)
PLATE = "Time [s],A01,A02,B01,B02\n" + "".join(
    f"{600 * t},{t},{2 * t},{3 * t},0\n" for t in range(8)
)
MAPS = {
    "table": "strain,dose,Well\nwt,1,A1\nwt,2.5,A2\nmut,1,B1\n,,B2\n",
    "words alone": "Well\tstrain\nA1\twt\nA2\twt\nB1\tmut\nB2\t\n",
    "rows and columns": "row;column;strain;dose\nA;1;wt;1\nA;2;wt;2,5\nB;1;mut;1\nB;2;;\n",
    "grids": "strain,1,2\nA,wt,wt\nB,mut,\n\ndose\n,1,2\nA,1,2.5\nB,1,\n",
}


@pytest.fixture
def read(cli):
    def run(text, **options):
        Path("data").write_text(text)
        return sshape.read("data", **options)

    return run


def sizes(frame):
    return frame.groupby("curve", sort=False).size().to_dict()


def test_several_grouping_columns_and_conditions(read, cli):
    assert sizes(read(LONG, by=["serum", "virus"], where="serum=S2")) == {"s2: v1": 8, "s2: v2": 8}
    assert sizes(read(LONG, by="virus", where={"serum": "s1", "rep": 2.0})) == {"v1": 4, "v2": 4}
    curves = cli("fit", "data", "--by", "serum", "--by", "virus", "--json").curves
    assert [(c["serum"], c["virus"], c["lower"]) for c in curves][2] == (
        "s2",
        "v1",
        pytest.approx(2, abs=1),
    )
    assert "serum has 's1', 's2'" in cli("fit", "data", "--where", "serum=s3").error
    assert "COLUMN=VALUE" in cli("fit", "data", "--where", "serum").error


def test_groups_are_never_pooled_in_silence(read):
    with pytest.warns(UserWarning, match="add by=\\['virus'\\]$"):
        read(LONG, by="serum")
    with pytest.warns(UserWarning, match=r"add by=\['pH'\]$"):
        read("x,y,pH\n" + "".join(f"{x},{x * p},{p}\n" for p in (5, 7) for x in range(4)), y="y")


@pytest.mark.parametrize(
    "header",
    [
        "Dose,Drug A,,Drug B,",
        "Dose,Drug A,Drug A,Drug B,Drug B",
        "Dose,Drug A 1,Drug A 2,Drug B_rep1,Drug B_rep2",
        "Dose,Drug A,,Drug B,\n,1,2,1,2",
        ",Drug A,,Drug B,\nDose,Rep 1,Rep 2,Rep 1,Rep 2",
    ],
)
def test_replicates_side_by_side(read, header):
    text = header + "\n" + "".join(f"{x},{x}.1,{x}.2,{9 - x}.1,{9 - x}.2\n" for x in range(5))
    assert list(sizes(read(text)).values()) == [5] * 4
    frame = read(text, pool=True)
    assert sizes(frame) == {"Drug A": 10, "Drug B": 10}
    assert frame["y"].tolist()[4:6] == [4.1, 0.2]


def test_a_mean_is_not_a_replicate(read):
    text = "drug,conc,y 1,y 2,y mean\n" + "".join(
        f"{d},{x},{x},{x},{x}\n" for d in "ab" for x in range(4)
    )
    assert sizes(read(text, by="drug", pool=True)) == {"a": 8, "b": 8}


@pytest.mark.parametrize("form", MAPS)
def test_plate_maps(read, cli, form):
    Path("map").write_text(MAPS[form])
    results = sshape.fit_table(read(PLATE, layout="map")).to_frame().set_index("name")
    assert results["strain"].tolist() == ["wt", "wt", "mut"]  # a well that it leaves out is empty
    assert "dose" not in MAPS[form] or results["dose"]["A02"] == 2.5
    assert sizes(read(PLATE, layout="map", by="strain")) == {"wt": 16, "mut": 8}
    assert sizes(read(PLATE, layout="map", where="strain=wt")) == {"A01": 8, "A02": 8}
    blank = read(PLATE, layout="map", y="A1", blank="strain=mut")["use_blank"]
    assert blank.tolist() == pytest.approx(range(0, 24, 3), abs=1e-12)
    assert (
        "will not write over"
        in cli("fit", "data", "--layout", "map", "--save", "map", "--y", "A1").error
    )


def test_a_plate_map_for_a_long_table(read):
    Path("map").write_text(MAPS["table"])
    wide = read(PLATE).rename(columns={"curve": "well", "x": "time"})
    assert sizes(read(wide.to_csv(index=False), layout="map", by="strain"))["wt"] == 16


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("well,strain\nA1,wt\nA01,mut\n", "A1 is in rows 2 and 3"),
        ("well,strain\nG1,wt\nG2,mut\n", "no curve is a well of the plate map"),
        ("a,b\n1,2\n", "neither a column of wells"),
    ],
)
def test_bad_plate_maps(read, text, message):
    Path("map").write_text(text)
    with pytest.raises(sshape.InputError, match=message):
        read(PLATE, layout="map")


@pytest.mark.parametrize(
    ("xs", "ends"),
    [
        ([600 * i for i in range(8)], (1200, 3000)),
        ([600 * i for i in range(8)], ("20min", "0:50:00")),
        ([f"{i}:00:00" for i in range(8)], ("120 min", "5h")),
        ([f"2024-01-0{i + 1}" for i in range(8)], ("2024-01-03", "6 Jan 2024")),
        (
            [f"2024-01-01T0{i}:00+09:00" for i in range(8)],
            ("2024-01-01 02:00", "2023-12-31T20:00Z"),
        ),
    ],
)
def test_a_range_of_x(read, xs, ends):
    text = pd.DataFrame({"Time [s]": xs, "y": range(8)}).to_csv(index=False)
    assert read(text, x_range=ends)["y"].tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ((1, 2), "such as 2h"),
        (("3h", "1h"), "lower end first"),
        (("9h", "10h"), "no row has"),
        (("a", "b"), "not a number"),
    ],
)
def test_bad_ranges(read, ends, message):
    with pytest.raises(sshape.InputError, match=message):
        read("t,y\n0:00:00,0\n1:00:00,1\n2:00:00,2\n", x_range=ends)
