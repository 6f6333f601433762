"""Files as people save them: each gives the clean file's result, or a message with the cause."""

import datetime as dt
import io
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sshape
from sshape_formats._cutting import _proposal
from sshape_formats._files import _delimited, _grid, _source

ROWS = [(0, 1.25), (500, 0.5), (1000, 2.75), (1500, 6.5), (2000, 8.25), (2500, 7.5)]
YS = [y for _, y in ROWS]


def table(row="{x},{y}", header="dose,größe", end="\n"):
    return end.join([header] * bool(header) + [row.format(x=x, y=y) for x, y in ROWS]) + end


def european(text):
    return text.translate(str.maketrans(".,", ",."))


def with_x(xs):
    return "t;y\n" + "".join(f"{x};{4 * y:g}\n" for x, y in zip(xs, YS, strict=True))


@pytest.fixture
def fit(cli):
    def run(content, *flags):
        Path("data").write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("fit", "data", "--json", *flags)

    return run


def assert_clean(run, name="größe"):
    (curve,) = run.curves
    assert (curve["name"], curve["n"], curve["inflection"]) == (name, 6, 1000)
    assert curve["rss"] == pytest.approx(0.5625)


TABS = table("{x}\t{y}", "dose\tgröße")
SAME = {
    "plain": table(),
    **{name: table().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "excel unicode text": TABS.replace("\n", "\r\n").encode("utf-16"),
    "old mac": table(end="\r"),
    "spaces": table("  {x:6} {y:8}", "dose   größe"),
    "quoted": table('"{x}", "{y}"', '"dose", "größe"'),
    "decimal commas": european(table("{x};{y}", "dose;größe")),
    "decimal commas, tabs": european(TABS),
    "decimal commas, spaces": european(table("{x} {y}", "dose größe")),
    "decimal commas, quoted": table('{x},"{y}"').replace(".", ","),
    "thousands": table('"{x:,}",{y}'),
    "european thousands": european(table("{x:,};{y}", "dose;größe")),
    "spaced thousands": table("{x:,};{y}", "dose;größe").replace(",", "\u202f"),
    "swiss thousands": table("{x:,};{y}", "dose;größe").replace(",", "'"),
    "exponents": table("{x:E},{y:+e}"),
    "percent": table("{x},{y}%"),
    "title": "Run 7\n" + table(),
    "title with a comma": "Run 7, Monday\n" + table(),
    "title that starts with a number": "96 well plate\n" + table("{x} {y}", "dose größe"),
    "full-width digits": table().replace("1.25", "\uff11\uff0e25"),
    "metadata": "Date,2024-01-01\nOperator,7\n\n" + table(),
    "comments": "# made by a script\n" + table("{x} {y}", "# dose größe"),
    "units": table(header="dose,größe\n(mg),[cm]"),
    "no units": table(header="dose,größe\n-,-"),
    "sep line": "sep=|\n" + table("{x}|{y}", "dose|größe"),
    "blank rows": "\n" + table(end="\n,\n\n"),
    "empty columns": table(",{x},,{y},", ",dose,,größe,"),
    "a text column": table("{x},a b,{y}", "dose,note,größe"),
}


@pytest.mark.parametrize("variant", SAME)
def test_the_clean_result(fit, variant):
    assert_clean(fit(SAME[variant]))
    assert_clean(fit(SAME[variant], "--x", " DOSE ", "--y", "Größe"))


def test_other_layouts(fit):
    assert_clean(fit(table(header="")), "column 2")
    assert_clean(fit(table("{y},{x}", ""), "--x", 2, "--y", 1), "column 1")
    assert_clean(fit(table(header="dose,0.5")), "0.5")
    assert_clean(fit(table(header="0,600"), "--header", 1), "600")
    assert_clean(fit(table("{x}  {y}", "the dose  the size")), "the size")
    assert_clean(fit(table('"r" {x} {y}', "dose größe"), "--x", "dose"))
    russian = table(header="Доза препарата,Размер колонии")
    assert_clean(fit(russian.encode("cp1251")), "Размер колонии")
    assert_clean(fit(table().encode("cp850"), "--encoding", "cp850"))


@pytest.mark.parametrize(("corner", "mark"), [("", "\t"), ("well", ","), ("", " ")])
def test_transposed(fit, corner, mark):
    rows = [[corner, *(x for x, _ in ROWS)], ["größe", *YS]]
    assert_clean(fit("Plate 1\n" + "\n".join(mark.join(map(str, r)) for r in rows), "--transpose"))


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(table().encode("utf-16"))))
    assert_clean(cli("fit", "-", "--json"))


def test_missing_cells_are_counted(fit):
    run = fit(table() + "1,NA\n2,\n,3\nn/a,4\n5\n")
    assert_clean(run)
    assert run.curves[0]["left_out"] == 5


def test_large_integers_stay_exact_beside_a_missing_one(fit):
    (curve,) = fit(with_x(range(10**18 + 1, 10**18 + 7)) + "NA;3\n").curves
    assert (curve["inflection"], curve["left_out"]) == (10**18 + 3, 1)


def test_groups_that_are_all_flat_are_still_curves(fit):
    curves = fit("g,x,y\na,0,1\na,1,1\nb,0,2\nb,1,2\n", "--by", "g").curves
    assert [curve["upper"] for curve in curves] == [1, 2]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_workbooks(fit):
    content = workbook(
        Doses=[["Run 7"], [], ["dose", "größe"], *ROWS],
        Hours=[["t", "y"], *((dt.timedelta(hours=x / 25), y) for x, y in ROWS)],
        Days=[["t", "y"], *((dt.date(2024, 1, 1 + x // 500), y) for x, y in ROWS)],
        Fine=[["t", "y"], *((1.001 + x // 500, y) for x, y in ROWS)],
    )
    assert_clean(run := fit(content))
    assert "read sheet 'Doses'" in run.err
    found = [fit(content, "--sheet", s).curves[0]["inflection"] for s in ("hours", 4, "Fine")]
    assert found == ["40:00:00", "2024-01-03", pytest.approx(3.001)]
    assert "it has Sheet, Doses, Hours" in fit(content, "--sheet", "Weeks").error
    assert "not a readable xlsx" in fit(content[:500]).error


@pytest.mark.parametrize(
    ("pattern", "flags", "inflection"),
    [
        ("2024-02-0{}", [], "2024-02-03"),
        ("1600-02-0{}", [], "1600-02-03"),
        ("2024/2/{} 9:05", [], "2024-02-03T09:05:00"),
        ("2024-02-0{}T09:00:00+02:00", [], "2024-02-03T09:00:00+02:00"),
        ("1{}/02/2024", [], "2024-02-13"),
        ("2/1{}/2024 1:30 PM", [], "2024-02-13T13:30:00"),
        ("0{}/02/2024", ["--date-order", "dmy"], "2024-02-03"),
        ("02/0{}/24", ["--date-order", "mdy"], "2024-02-03"),
        ("{} Feb 2024", [], "2024-02-03"),
        ("February {}, 2024", [], "2024-02-03"),
        ("{}0:30:00", [], "30:30:00"),
        ("0:00:0{}.25", [], "0:00:03.25"),
        ("{} days 01:00:00", [], "73:00:00"),
        ("{}:30", ["--clock", "m:ss"], "0:03:30"),
        ("{}:30", ["--clock", "h:mm"], "3:30:00"),
        ("{},000", ["--decimal", "comma"], 3),
        ("{},000", ["--decimal", "point"], 3000),
        ("\u2212{}", ["--direction", "decreasing"], -4),
        ("170000000000000000{}", [], 1700000000000000003),
    ],
)
def test_forms_of_x(fit, pattern, flags, inflection):
    (curve,) = fit(with_x(map(pattern.format, range(1, 7))), *flags).curves
    assert curve["inflection"] == inflection


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            with_x(f"0{i}/02/2024" for i in range(1, 7)),
            "row 2, column 't': '01/02/2024'.*--date-order",
        ),
        (with_x(f"{i}:30" for i in range(6)), "'0:30' may be hours.*--clock"),
        (with_x(f"{i % 24}:00:00" for i in range(21, 27)), "row 5.*passes midnight"),
        (with_x(f"2024-02-{i}" for i in range(25, 31)), "row 7.*'2024-02-30' is not a date"),
        ('x,y\n1,"1,234"\n2,"2,345"\n', "row 2, column 'y': '1,234'.*--decimal"),
        ("x;y\n1;1.234\n2;2.345\n", "'1.234'.*--decimal"),
        ("x;y\n1;1,5\n2;2,5\n3;3.5\n", "row 4.*not a number with a decimal comma"),
        ("x,y\n1,1\n2,2,5\n3,3\n", "row 3 has 3 cells where 2 are expected"),
        ("x,y\n1,1,5\n2,2,5\n3,3,5\n", "row 2 has 3 cells"),
        ("x a b\n1 1 1\n2 2\n3 3 3\n", "row 3 has 2 cells"),
        ("x,y\n1,1\n\n2,<0.1\n3,3\n", "row 4, column 'y': '<0.1' is not a number"),
        ("x,y\n1,oops\n2,2\n3,3\n", "row 2, column 'y': 'oops'"),
        ("1,oops\n2,2\n3,3\n", "row 1, column 2: 'oops'"),
        ("x,y\noops,1\n2,2\n3,3\n", "row 2, column 'x': 'oops'"),
        ("x,y\n1,1\n2,1_0\n3,3\n", "'1_0' is not a number"),
        ("x,y\n1,1\n2,1e999\n3,3\n", "row 3.*not a finite number"),
        ("x,y\n1,0.1\n2,20%\n3,30%\n", "row 2.*not a percentage"),
        ('x,y,z\n1,1,"a\n2,2,b\n3,3,c\n', "row 2 cannot be read.*quotes"),
        (",a,b\n0,5,1\n1,6,2\n2,7,3\n", "only counts rows; pass --x"),
        ("id,x,y\na,5,1\nb,6,2\n", "'id', has no numbers or times$"),
        ("x\n1\n2\n", "no column of numbers beside 'x'"),
        ("x,y\n", "no rows of numbers"),
        ("", "empty"),
        (b"\x89PNG\0\0" + bytes(range(256)), "not text"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(fit, content, message):
    assert re.search(message, fit(content).error)


def test_column_names_that_cannot_be_used(fit):
    assert "the columns are 'dose', 'größe'" in fit(table(), "--y", "size").error
    assert "matches columns 2 and 3" in fit("x,y,y\n1,2,3\n2,3,4\n", "--y", "y").error


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (_source, "MOST_BYTES"),
        (_delimited, "MOST_ROWS"),
        (_grid, "MOST_CELLS"),
        (_proposal, "MOST_CURVES"),
    ],
)
def test_limits(fit, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 0)
    assert "over the limit" in fit(table()).error


def test_a_million_rows(fit):
    rows = "".join(f"{i},{int(i > 600_000)}.5\n" for i in range(1_000_000))
    (curve,) = fit("x,y\n" + rows).curves
    assert (curve["n"], curve["inflection"]) == (1_000_000, 600_000)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_merged_cells_hold_their_value_throughout(cli, suffix):
    index = pd.MultiIndex.from_product([["a", "b"], range(6), [1, 2]], names=["g", "t", "repeat"])
    pd.DataFrame({"y": np.repeat(YS + YS[::-1], 2)}, index).to_excel(name := f"a.{suffix}")
    curves = cli("fit", name, "--by", "g", "--x", "t", "--y", "y", "--json").curves
    found = [(c["name"], c["n"], c["direction"]) for c in curves]
    assert found == [("a", 12, "increasing"), ("b", 12, "decreasing")]


@pytest.mark.parametrize("year", [1900, 1904])
@pytest.mark.parametrize("hours", [12, 24, 750])
def test_long_durations_in_a_clock_format(cli, year, hours):
    book = openpyxl.Workbook()
    book.epoch = dt.datetime(1899, 12, 30) if year == 1900 else dt.datetime(1904, 1, 1)
    book.active.append(["A merged title"])
    book.active.merge_cells("A1:B1")
    for i, y in enumerate(YS):
        book.active.append([i * hours / 24, y])
        book.active.cell(i + 2, 1).number_format = "h:mm:ss"
    book.save("a.xlsx")
    (curve,) = cli("fit", "a.xlsx", "--json").curves
    assert curve["inflection_range"] == [f"{2 * hours}:00:00", f"{3 * hours}:00:00"]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
@pytest.mark.parametrize("column", [[1, "=A3*2", 3], ["=A2*2", "=A3*2", "=A4*2"]])
def test_a_formula_that_was_never_calculated(cli, engine, column):
    pd.DataFrame({"x": [1, 2, 3], "y": column}).to_excel("a.xlsx", index=False, engine=engine)
    assert "column 'y': the formula has no stored value" in cli("fit", "a.xlsx").error


def test_a_far_cell_is_refused_before_the_sheet_is_laid_out(cli):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("a.xlsx")
    assert "over the limit" in cli("fit", "a.xlsx").error


@pytest.mark.parametrize(("text", "mark"), [("1 2  3\n\n4\t5 6", " "), ("1,,3\r\n\r\n4,5,\n", ",")])
def test_cells_are_counted_without_splitting(text, mark):
    assert _delimited._count_cells(text, mark) == 6


@pytest.mark.parametrize("name", ["Boë Sânü-Noçnüdé", "苍梗吵锤", "Rasu ✅", "\u2212 control"])
def test_valid_utf_8_is_never_taken_for_a_code_page(tmp_path, name):
    rows = "".join(f"{x},{x * x}\n" for x in range(40))
    (tmp_path / "a.csv").write_text(f"time,{name}\n{rows}", "utf-8")
    assert set(sshape.read(tmp_path / "a.csv")["curve"]) == {name}
