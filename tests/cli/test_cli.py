"""What the commands print and write."""

import csv
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import sshape
from conftest import Run

WIDE = "t,up,down,flat\n0,1,9,2\n1,0,9,2\n2,2,8,2\n3,6,2,2\n4,8,1,2\n5,7,1,2\n"


@pytest.fixture
def wide(cli):
    Path("wide.csv").write_text(WIDE)
    return "wide.csv"


def read(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_the_figures(cli, wide):
    up, down, flat = cli("fit", wide, "--json").curves
    expected = {"inflection": 2, "x10": 1 + 0.7 / 1.5, "x50": 2.5, "x90": 3 + 0.8 / 1.5}
    expected |= {"lower": 0.5, "upper": 7.5, "rate": 4, "rss": 1, "r_squared": 1 - 1 / 58}
    assert {key: up[key] for key in expected} == pytest.approx(expected)
    assert (down["direction"], down["rate"]) == ("decreasing", pytest.approx(-6))
    assert (flat["x50"], flat["r_squared"], flat["notes"]) == (
        None,
        None,
        ["the fitted curve is flat"],
    )


def test_text(cli, wide):
    assert "decreasing S (direction chosen from the data)" in cli("fit", wide, "--y", "down").out
    assert "chosen" not in cli("fit", wide, "--y", "down", "--direction", "decreasing").out
    lines = cli("fit", wide, "--y", "flat", "--y", "up").out.splitlines()
    assert lines[1].endswith("the fitted curve is flat")
    assert lines[2].split()[:4] == ["up", "6", "increasing", "2"]


def test_json_is_strict_when_the_rss_overflows(cli):
    Path("a.csv").write_text("x,y\n0,1e200\n1,0\n2,2e200\n")
    assert cli("fit", "a.csv", "--json").curves[0]["rss"] is None


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_curve_loses_no_other(cli, jobs):
    Path("a.csv").write_text(
        "g,x,y\n"
        + "".join(f"{g},{x},{x * x}\n" for g in "abc" for x in range(4)).replace("b,2,4", "b,2,?")
    )
    run = cli(
        "fit",
        "a.csv",
        "--by",
        "g",
        "--json",
        "--jobs",
        jobs,
        "--output",
        "o.csv",
        "--plot",
        "p.svg",
    )
    a, b, c = run.json["curves"]
    assert list(a) == list(b)
    assert (a["rss"], b["rss"], c["rss"]) == (pytest.approx(0), None, pytest.approx(0))
    assert "1 of 3 curves failed; first 'b': row 8, column 'y'" in run.error
    assert [bool(row["error"]) for row in read("o.csv")] == [False, True, False]
    assert "b      error: row 8" in cli("fit", "a.csv", "--by", "g").out


def test_weights(cli):
    Path("a.csv").write_text("w,x,y\n3,0,1\n1,1,0\n0,2,50\n1,3,4\n")
    (curve,) = cli("fit", "a.csv", "--weights", "w", "--json").curves
    assert (curve["n"], curve["rss"]) == (3, pytest.approx(3 * 0.25**2 + 0.75**2))
    Path("a.csv").write_text("w,x,y\n3,0,1\n-1,1,0\n")
    assert "row 3, column 'w': '-1' is not a weight" in cli("fit", "a.csv", "--weights", "w").error


def test_log_x(cli):
    Path("a.csv").write_text("dose,y\n0,1\n1,0\n10,2\n100,6\n1000,8\n10000,7\n")
    run = cli("fit", "a.csv", "--log-x", "--json", "--save", "fit.json", "--fitted", "f.csv")
    (curve,) = run.curves
    assert (curve["inflection"], curve["x50"]) == (10, pytest.approx(10**1.5))
    assert "x = 0 one decade below the lowest dose, at 0.1" in run.err
    assert [float(row["x"]) for row in read("f.csv")] == [0, 1, 10, 100, 1000, 10000]
    predicted = cli("predict", "fit.json", "--at", 0, "--at", 10**1.5, "--json").json["predicted"]
    assert predicted == pytest.approx([0.5, 4])
    Path("a.csv").write_text("dose,y\n1,1\n-1,0\n")
    assert "row 3, column 'dose'" in cli("fit", "a.csv", "--log-x").error


def test_ci(cli, wide):
    x, y = sshape.datasets.sample("sine", 40)
    Path("a.csv").write_text("".join(f"{a},{b}\n" for a, b in zip(x, y, strict=True)))
    (curve,), fit = cli("fit", "a.csv", "--ci", "--json").curves, sshape.fit(x, y)
    assert curve["inflection_interval"] == list(fit.inflection_interval())
    assert curve["x50_interval"] == list(fit.crossing_interval())
    assert "80% interval" in cli("fit", "a.csv", "--level", 0.8).out
    assert "too few points to estimate the noise" in cli("fit", wide, "--ci").out


def test_output_files(cli, wide):
    assert cli("fit", wide, "--output", "o.csv", "--fitted", "f.csv").status == 0
    up = read("o.csv")[0]
    assert (up["name"], up["x50"], up["inflection_range_high"]) == ("up", "2.5", "3.0")
    assert len(rows := read("f.csv")) == 18
    assert rows[0] == {"name": "up", "x": "0.0", "y": "1.0", "fitted": "0.5", "residual": "0.5"}


def test_users_text_stays_text(cli):
    names = ["=1+1", "@SUM(A1)", "-2+3", "[red]a[/b]", r"$\frac$", "\x1b[2Jb", "-5"]
    Path("a.csv").write_text(
        "t," + ",".join(names) + "\n" + "".join(f"{i}" + f",{i}" * 7 + "\n" for i in range(3))
    )
    run = cli("fit", "a.csv", "--output", "o.csv", "--fitted", "f.xlsx", "--plot", "p.png")
    assert run.status == 0
    assert "[red]a[/b]" in run.out
    assert "\x1b" not in run.out
    assert [row["name"] for row in read("o.csv")] == [
        *("'" + n for n in names[:3]),
        *names[3:5],
        r"\x1b[2Jb",
        "-5",
    ]
    cell = openpyxl.load_workbook("f.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--output", "./wide.csv"], "will not write over the input"),
        (["--fitted", "link.csv"], "will not write over the input"),
        (["--y", "up", "--save", "wide.csv"], "will not write over the input"),
        (["--output", "o.csv", "--fitted", "o.csv"], "two outputs"),
        (["--output", "absent/o.csv"], "folder absent does not exist"),
        (["--plot", "p.bmp"], "end it in .png, .svg, .pdf"),
        (["--save", "fit.json"], "put {name}"),
        (["--backend", "z"], "choose from primal-dual"),
        (["--shape", "z"], "'z' is not one of"),
        (["--direction", "free"], "not valid for shape 's'"),
        (["--sheet", "A"], "--sheet is for xlsx"),
        (["--bogus"], "No such option"),
    ],
)
def test_bad_flags_fail_before_anything_is_written(cli, wide, flags, message):
    os.link(wide, "link.csv")
    run = cli("fit", wide, *flags)
    assert message in run.error
    assert (run.out, sorted(os.listdir()), Path(wide).read_text()) == ("", ["link.csv", wide], WIDE)


def test_predict(cli, wide):
    assert cli("fit", wide, "--save", "{name}.json").status == 0
    assert cli("predict", "up.json", "--at", 2.5).out == "x,predicted\n2.5,4.0\n"
    Path("new.csv").write_text("id,T\n1,2.5\n2,NA\n3,9\n")
    run = cli("predict", "up.json", "new.csv", "--extrapolate", "nan", "--json")
    assert run.json == {"x": [2.5, None, 9], "predicted": [4, None, None]}
    Path("one.txt").write_text("2.5\n3\n")
    assert cli("predict", "up.json", "one.txt", "--output", "o.csv").status == 0
    assert [row["predicted"] for row in read("o.csv")] == ["4.0", "6.0"]
    assert "'soon' is not a number" in cli("predict", "up.json", "--at", "soon").error
    assert "either as a FILE or with --at" in cli("predict", "up.json").error
    assert "not a saved sshape fit" in cli("predict", wide, "--at", 1).error
    assert "cannot read absent" in cli("predict", "absent", "--at", 1).error


def test_predict_with_durations(cli):
    Path("a.csv").write_text("t,y\n0:00:00,0\n1:00:00,1\n2:00:00,4\n3:00:00,5\n")
    assert "1:30:00" in cli("fit", "a.csv", "--save", "fit.json").out
    assert cli("predict", "fit.json", "--at", "1:30:00").out == "x,predicted\n1:30:00,2.5\n"


def test_check_a_file(cli, wide):
    problems = cli("check", wide, "--json").json["problems"]
    assert [(p["name"], p["ok"]) for p in problems] == [
        ("up", True),
        ("down", True),
        ("flat", True),
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_progress_bar_on_a_terminal_only(cli, wide):
    assert "fitting" not in cli("fit", wide).err
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "sshape", "fit", wide]
    subprocess.run(
        command,
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    os.close(theirs)
    with os.fdopen(ours, "rb", buffering=0) as terminal:
        assert b"fitting" in terminal.read(4096)


def test_names_that_xml_cannot_hold(cli):
    Path("a.csv").write_text("t\x1b,a\uffff\x1b\n0,0\n1,1\n2,4\n", "utf-8")
    assert cli("fit", "a.csv", "--plot", "p.svg", "--output", "o.xlsx").status == 0
    assert ElementTree.parse("p.svg").getroot().tag.endswith("svg")
    assert openpyxl.load_workbook("o.xlsx").active["A2"].value == r"a\uffff\x1b"


def test_files_are_written_when_nobody_reads_the_output(cli, wide):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "sshape", "fit", wide, "--output", "o.csv", "--plot", "p.png"]
    subprocess.run(command, stdout=writing, stderr=writing, check=False)
    os.close(writing)
    assert (len(read("o.csv")), Path("p.png").exists()) == (3, True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("rows", [5, 2000])
def test_a_failed_workbook_is_one_line_and_loses_no_result(cli, rows):
    import resource

    Path("a.csv").write_text("".join(f"{i},{i * i}\n" for i in range(rows)))
    run = subprocess.run(
        [sys.executable, "-m", "sshape", "fit", "a.csv", "--fitted", "f.xlsx"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
    )
    assert Run(run.returncode, run.stdout, run.stderr).error.endswith("f.xlsx: File too large")
    assert ("50% crossing" in run.stdout, os.listdir()) == (True, ["a.csv"])
