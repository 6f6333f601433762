"""Any layout of the same curves gives the same frame, and nothing is misread in silence."""

import bz2
import gzip
import lzma
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import layouts
import sshape
from layouts import LAYOUTS, Plate, as_text
from sshape_formats._files import _delimited, _grid, _source

WELLS = [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)]
PLATE = Plate(
    [0, 15, 30, 45, 60, 75],
    {w: [0.0625 + i + k * k / 8 for k in range(6)] for i, w in enumerate(["A1", "A2", "B1", "B2"])},
)


@st.composite
def plates(draw):
    steps = draw(st.lists(st.integers(1, 90), min_size=4, max_size=8))
    wells = draw(st.lists(st.sampled_from(WELLS), min_size=4, max_size=9, unique=True))
    reading = st.integers(-500, 90_000).map(lambda n: (2 * n + 1) / 16) | st.integers(0, 60_000)
    readings = st.lists(reading, min_size=len(steps), max_size=len(steps))
    return Plate(
        np.cumsum(steps).tolist(), {w: draw(readings) for w in sorted(wells, key=WELLS.index)}
    )


def as_plate(frame):
    x, label = frame["x"], frame.attrs["x_label"]
    minutes = (
        x.dt.total_seconds() / 60 if x.dtype.kind == "m" else x / (60 if "[s]" in label else 1)
    )
    curves = frame.assign(x=minutes).groupby("curve", sort=False)
    (times,) = {tuple(rows["x"]) for _, rows in curves}
    return Plate(list(times), {name: rows["y"].tolist() for name, rows in curves})


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=settings().max_examples // 8)
@given(plates(), st.sampled_from(",\t;"), st.booleans())
def test_any_layout_gives_the_same_frame(tmp_path_factory, layout, plate, mark, padded):
    path = tmp_path_factory.getbasetemp() / "plate.txt"
    path.write_text(as_text(layout(plate), mark, padded), "utf-8")
    assert as_plate(sshape.read(path)) == plate


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbooks_whose_first_sheet_is_the_set_up(cli, layout, suffix):
    with pd.ExcelWriter(name := f"plate.{suffix}") as book:
        steps = [["Step", "Temperature", "Seconds"], [1, 37, 60], [2, 30, 10]]
        for sheet, rows in {"Set-up": layouts.TITLE + steps, "Data": layout(PLATE)}.items():
            pd.DataFrame(dict(enumerate(row)) for row in rows).to_excel(
                book, sheet_name=sheet, header=False, index=False
            )
    assert as_plate(sshape.read(name)) == PLATE


@pytest.mark.parametrize(
    ("layout", "name"),
    [
        (layouts.stacked, "2"),
        (layouts.stacked_with_headers, "gfp"),
        (layouts.labelled_reads, "GFP"),
        (layouts.in_stacked_rows, "GFP"),
    ],
)
def test_other_reads_are_named_and_can_be_chosen(read, cli, layout, name):
    assert "choose with table=" in read(layout(PLATE)).attrs["notes"][-1]
    assert as_plate(read(layout(PLATE), table=name)) == PLATE.scaled(3)
    assert cli("fit", "data", "--table", name, "--json").curves[0]["table"] in ("GFP", "table 2")
    assert "is not one table" in cli("fit", "data", "--table", "RFP").error
    assert [t["curves"] for t in cli("show", "data", "--json").json["tables"]] == [
        [*PLATE.wells]
    ] * 2
    assert "4 in " in cli("show", "data").out


CELLS = st.sampled_from(
    "||0|1|2|3|4|0.5|1,5|-1|1e999|NA|OVRFLW|A|B|C|A1|A2|B1|Time|Well|Cycle|Temp|600s|1 h 5 min|5 nM"
    f"|0:30|#|1:00:00|2024-01-01|30 °C|x|[h]|²|1e308|-1e308|{'9' * 30}".split("|")
)


@given(plates(), st.sampled_from(LAYOUTS), st.data())
def test_only_input_errors_come_from_a_damaged_file(tmp_path_factory, plate, layout, data):
    rows = [list(row) for row in layout(plate)]
    for _ in range(data.draw(st.integers(1, 12))):
        i, j = data.draw(st.integers(0, len(rows) - 1)), data.draw(st.integers(0, 5))
        if data.draw(st.booleans()):
            rows[i][j : j + data.draw(st.integers(0, 20))] = data.draw(st.lists(CELLS, max_size=2))
        else:
            rows[i : i + j] = data.draw(
                st.lists(st.lists(CELLS, max_size=6), min_size=1, max_size=4)
            )
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_text(as_text(rows, "\t"), "utf-8")
    options = [{}, {"transpose": True}, {"x_step": "5min"}, {"pool": True}, {"by": "Well"}]
    options += [{"header": 2}, {"layout": path}, {"blank": "auto"}, {"x_range": (0, "1h")}]
    with suppress(sshape.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        assert all(table["curves"] or table["error"] for table in sshape.tables(path))
        assert list(sshape.read(path, **data.draw(st.sampled_from(options))))[:3] == [
            "curve",
            "x",
            "y",
        ]


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize(
    ("huge", "cause"),
    [(["1e999", "1e999"], "not a finite number"), (["1.7e308", "-1.7e308"], "overflow")],
)
def test_huge_numbers_are_refused_for_what_they_are(cli, column, huge, cause):
    rows = [[str(t), str(t * t), "1"] for t in range(6)]
    rows[1][column], rows[2][column] = huge
    Path("data").write_text(as_text([["time", "a", "b"], *rows]))
    run = cli("growth", "data")
    assert run.status
    assert cause in run.out + run.err


@pytest.mark.parametrize("in_rows", [False, True])
def test_a_plate_without_times_needs_a_step(read, in_rows):
    rows = [[well, *ys] for well, ys in PLATE.wells.items()]
    rows = rows if in_rows else list(zip(*rows, strict=True))
    with pytest.raises(sshape.InputError, match="x_step="):
        read(rows)
    for step in "15min", "0:15:00", 15:
        assert as_plate(read(rows, x_step=step)) == PLATE
    with pytest.raises(sshape.InputError, match="this one has 'Time"):
        read(layouts.plain(PLATE), x_step=1)


def test_failed_readings_are_left_out_and_counted(read, cli):
    wells = PLATE.wells | {"A1": [1, 2, 3, "#DIV/0!", "OVRFLW", "OVRFLW"], "B2": [""] * 6}
    read(layouts.plain(PLATE._replace(wells=wells)))
    run = cli("fit", "data", "--json")
    assert [curve["left_out"] for curve in run.curves] == [3, 0, 0]
    assert "1 marked #DIV/0!, 2 marked OVRFLW" in run.err
    assert "1 well with no readings: 'B2'" in run.err


def test_units_reach_the_output_and_the_axes(read, cli):
    frame = read("dose,y\n0,0\n500 nM,1\n1 µM,4\n1.5 uM,5\n")
    assert (frame["x"].tolist(), frame.attrs["x_label"]) == ([0, 500, 1000, 1500], "dose [nM]")
    assert sshape.fit_table(frame).plot().axes[0].get_xlabel() == "dose [nM]"
    assert "0.006 per nM" in cli("fit", "data", "--save", "f.json").out
    assert cli("predict", "f.json", "--at", "0.75µM").out.endswith("750.0,2.5\n")
    with pytest.raises(sshape.InputError, match=r"row 4.*not in nM"):
        read("dose,y\n1 nM,1\n2 nM,2\n3 g,3\n4 nM,4\n")


def test_temperature_may_be_x_or_the_only_curve(read):
    melt = [["Reading", "Temperature", "F"], *([i, 20 + 5 * i, i * i] for i in range(1, 8))]
    assert read(melt).attrs["x_label"] == "Temperature"
    assert list(read("time,temp\n0,20\n1,21\n2,22\n").attrs["y_labels"]) == ["temp"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,1,2,3\nb,2,3,5\nc,4,6,7\n", "transpose=True for 2 curve.*, or x='2' for"),
        ("Time,A1,A2\n0:00,1,2\n0:30,2,3\n1:00,3,4\n", "clock="),
        ("t,a,t,b\n0s,1,0min,1\n1s,2,1min,2\n2s,3,2min,3\n", "different forms or units"),
        (",1,2,3\nA,1,5,2\nB,4,2,3\nC,1,1,1\n", "read once"),
        ("t,y\n1,1\n2,2\ndoor,open\n3,3\n4,4\n", "row 4.*'door'"),
        ("t,y\n1,1\n2,2\n3,3\n4O,4\n", "row 5.*'4O'"),
    ],
)
def test_what_can_be_read_two_ways_is_refused(read, text, message):
    with pytest.raises(sshape.InputError, match=message):
        read(text)


def test_minutes_and_seconds_that_run_into_hours(read):
    assert as_plate(read("Time,A1,A2\n0:00,1,2\n30:00,2,3\n1:00:00,3,4\n")).minutes == [0, 30, 60]


def test_a_misspelt_option_is_named(read):
    with pytest.raises(TypeError, match="'shet' is not an option"):
        read("t,y\n0,1\n1,2\n2,3\n", shet="a")


def test_swapped_columns_get_a_warning(read):
    with pytest.warns(UserWarning, match="pass x='hours'"):
        read("OD,hours\n0.1,0\n0.12,1\n0.3,2\n0.7,3\n0.9,4\n")


@pytest.mark.parametrize("form", ["gz", "xz", "bz2", "zip", "parquet"])
def test_packed_files(cli, monkeypatch, form):
    content = as_text(layouts.plain(PLATE)).encode() + b"\n" * 50_000
    if form == "zip":
        with zipfile.ZipFile("data", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("run/plate.csv", content)
            archive.writestr("__MACOSX/._plate.csv", b"")
    elif form == "parquet":
        pd.DataFrame({"Time [min]": PLATE.minutes} | PLATE.wells).to_parquet("data")
    else:
        Path("data").write_bytes({"gz": gzip, "xz": lzma, "bz2": bz2}[form].compress(content))
    assert as_plate(sshape.read("data")) == PLATE
    whole = Path("data").read_bytes()
    Path("data").write_bytes(whole[:40] + whole[-4:])
    assert "fault in sshape" not in cli("fit", "data").error
    if form != "parquet":
        Path("data").write_bytes(whole)
        for module in _grid, _source:
            monkeypatch.setattr(module, "MOST_BYTES", 10_000)
        assert "over the limit" in cli("fit", "data").error


def test_an_old_workbook(cli):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Plate")
    for i, row in enumerate(layouts.with_temperature(PLATE)):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save("plate.xls")
    assert as_plate(sshape.read("plate.xls")) == PLATE


@pytest.mark.parametrize("mark", [",", "\t", " "])
@pytest.mark.parametrize(
    "last", ["5,NA,1", "5,,", "5,-1e-3,-2.50", "5,oops,1", "5,1,2,3", "Mean,1,2"]
)
def test_a_long_file_reads_as_a_short_one_does(read, monkeypatch, mark, last):
    rows = np.random.default_rng(0).random((12_000, 3)).tolist()
    text = "Run 7\n" + as_text([["t", "y", "w"], *rows, last.split(",")], mark)

    def outcome():
        try:
            frame = read(text, weights="w")
        except sshape.InputError as error:
            return str(error)
        return frame.fillna(-1).to_numpy().tolist(), frame.attrs

    quickly = outcome()
    monkeypatch.setattr(_delimited, "_TOP", 10**9)
    assert outcome() == quickly
