"""Ordinary files that are easily misread."""

import bz2
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sshape

STEPS = np.arange(24)
RISE = np.round(0.1 + 1 / (1 + np.exp(6 - STEPS / 2)), 4)
AUTUMN = pd.date_range("2024-10-27", periods=24, freq="15min", tz="Europe/Berlin")
MORNING = pd.date_range("2024-01-01 10:00", periods=24, freq="20min")
TIMES = {
    "past noon": (MORNING.strftime("%I:%M %p"), 1200),
    "past noon, with dates": (MORNING.strftime("%Y-%m-%d %I:%M:%S %p"), 1200),
    "thousands": ([f"{60 * step:,}" for step in STEPS], 60),
    "spaced thousands": ([f"{60 * step:,}".replace(",", " ") for step in STEPS], 60),
    "the end of summer time": ([time.isoformat() for time in AUTUMN], 900),
    "negative": ([f"{'-' * (s < 3)}{abs(s - 3)}:00:00" for s in range(24)], 3600),
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("form", TIMES)
@pytest.mark.parametrize("in_rows", [False, True])
def test_one_run_is_one_table(form, in_rows):
    times, step = TIMES[form]
    frame = pd.DataFrame({"Time": times, "A1": RISE, "A2": RISE, "B1": RISE})
    (frame.T if in_rows else frame).to_csv("a.csv", index=in_rows, header=not in_rows)
    (table,) = sshape.tables("a.csv")
    steps = sshape.read("a.csv", y="A2")["x"].diff()[1:]
    assert table["points"] == 24
    assert set(steps.dt.total_seconds() if steps.dtype.kind == "m" else steps) == {step}


def test_thousands_after_points_between_semicolons():
    rows = (
        f"{60 * s:,}".replace(",", ".") + f";{y};{y}\n".replace(".", ",")
        for s, y in enumerate(RISE)
    )
    Path("a.csv").write_text("Time;A1;A2\n" + "".join(rows))
    assert sshape.read("a.csv", y="A1")["x"].tolist() == list(60 * STEPS)


@pytest.mark.parametrize("hours", [20, 36, 60])
def test_times_of_day_that_pass_midnight_are_refused(hours):
    times = pd.date_range("2024-01-01 10:00", periods=hours, freq="h").strftime("%H:%M:%S")
    pd.DataFrame({"Time": times, "A1": range(hours), "A2": 1}).to_csv("a.csv", index=False)
    with pytest.raises(sshape.InputError, match=r"row 16.* passes midnight"):
        sshape.read("a.csv")


@pytest.mark.parametrize("index", [MORNING, MORNING - MORNING[0], STEPS / 4])
def test_parquet_keeps_an_unnamed_index(index):
    pd.DataFrame({"a": RISE, "b": 2 * RISE}, index=index).to_parquet("a.parquet")
    frame = sshape.read("a.parquet")
    assert frame["x"].tolist() == 2 * list(index)
    assert frame["y"].tolist() == [*RISE, *(2 * RISE)]


def test_the_names_of_parquet_columns_are_never_data():
    pd.DataFrame({"0": STEPS + 5, "1": RISE, "2": 2 * RISE}).to_parquet("a.parquet")
    frame = sshape.read("a.parquet")
    assert frame["curve"].unique().tolist() == ["1", "2"]
    assert frame["x"].tolist() == 2 * list(STEPS + 5)


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_at_any_level(level):
    Path("a.bz2").write_bytes(bz2.compress(b"t,a\n0,1\n1,2\n2,4\n", level))
    assert sshape.read("a.bz2")["y"].tolist() == [1, 2, 4]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_visible_sheet_is_preferred(state):
    book = openpyxl.Workbook()
    for name, rows in ("old", 60), ("new", 5):
        sheet = book.create_sheet(name)
        for row in [["t", name], *([i, i * i] for i in range(rows))]:
            sheet.append(row)
    book["old"].sheet_state = state
    book.save("a.xlsx")
    assert set(sshape.read("a.xlsx")["curve"]) == {"new"}
    assert "hidden sheet 'old'" in sshape.read("a.xlsx", table="old").attrs["read"]


def test_the_inverse_keeps_every_other_column_as_it_was(cli):
    sshape.fit([0, 1, 2, 3], [0, 1, 4, 5]).save("fit.json")
    Path("a.csv").write_text("od,x,y,drift,drift\n2.5,3,4,-1.5e-3,+2%\n")
    assert cli("predict", "fit.json", "a.csv", "--y", "od").out.splitlines() == [
        "y,x,beyond,bound,x (column),y (column),drift,drift (2)",
        "2.5,1.5,,,3,4,-1.5e-3,+2%",
    ]


@pytest.mark.parametrize(
    ("text", "argument", "flag"),
    [
        ("a,1,2,3\nb,2,3,5\nc,4,6,7\n", "pass transpose=True", "pass --transpose"),
        ('t,a\n1,"1,234"\n2,"2,345"\n', "decimal='comma'", "--decimal comma"),
    ],
)
def test_the_library_names_arguments_and_the_command_line_flags(cli, text, argument, flag):
    Path("a.csv").write_text(text)
    assert flag in cli("fit", "a.csv").error
    with pytest.raises(sshape.InputError, match=argument) as raised:
        sshape.read("a.csv")
    assert "--" not in str(raised.value)


def test_no_message_below_the_command_line_spells_a_flag_itself():
    root = Path(sshape.__file__).parent
    paths = [
        *root.glob("_reading/**/*.py"),
        *root.glob("_data/*.py"),
        root / "_rendering/_files.py",
    ]
    lines = [line for path in paths for line in path.read_text("utf-8").split("\n")]
    assert len(lines) > 1000
    assert [line for line in lines if re.search(r'".*--[a-z]', line) and '"""' not in line] == []
