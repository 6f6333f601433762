"""The choice among the readings of a file, its advice, and the ways around it."""

import ast
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_layouts import CELLS, PLATE, as_plate

import dose_layouts
import layouts
import sshape
from dose_layouts import Assay
from layouts import as_text

ASSAY = Assay([0.1, 0.3, 1, 3, 10, 30], [[y, y + 0.5] for y in (1.25, 2, 10, 40, 48, 50)])


@st.composite
def assays(draw):
    count, replicates = draw(st.integers(5, 12)), draw(st.integers(2, 4))
    lowest, factor = draw(st.sampled_from([0.25, 2, 50])), draw(st.sampled_from([2, 4, 10]))
    doses = [lowest * factor**i for i in range(count)][:: draw(st.sampled_from([1, -1]))]
    readings = st.lists(
        st.integers(1, 9000).map(lambda n: n / 4), min_size=replicates, max_size=replicates
    )
    return Assay(doses, [draw(readings) for _ in doses])


def pairs(frame):
    return sorted(frame[["x", "y"]].dropna().itertuples(index=False, name=None))


@pytest.mark.parametrize("layout", dose_layouts.LAYOUTS)
@settings(max_examples=settings().max_examples // 8)
@given(assays(), st.sampled_from(",\t;"), st.booleans())
def test_any_layout_gives_the_same_doses(tmp_path_factory, layout, assay, mark, padded):
    path = tmp_path_factory.getbasetemp() / "assay.txt"
    path.write_text(as_text(layout(assay), mark, padded), "utf-8")
    assert pairs(sshape.read(path)) == sorted(assay.pairs())


@given(st.sampled_from(dose_layouts.LAYOUTS), st.data())
def test_advice_gives_a_sound_reading(tmp_path_factory, layout, data):
    rows, path = [list(row) for row in layout(ASSAY)], tmp_path_factory.getbasetemp() / "a.txt"
    for row in data.draw(st.lists(st.sampled_from([*filter(None, rows[:3])]), max_size=6)):
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(CELLS)
    path.write_text(as_text(rows), "utf-8")
    with warnings.catch_warnings(action="ignore"):
        try:
            assert len(sshape.read(path))
        except sshape.InputError as error:
            for name, value in re.findall(r"(x|transpose|delimiter)=('.*?'|True)", str(error)):
                frame = sshape.read(path, **{name: ast.literal_eval(value)})
                assert frame.groupby("curve")["y"].count().min() >= 3


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("ID,pH,y\n1,4,1\n2,5,2\n3,7,6\n4,8,7\n", "may be 'ID' or 'pH'; pass x='ID' .*, or x='pH'"),
        ("s,conc a,conc b,y\nk,1,4,1\nk,2,2,2\nk,4,8,6\nk,8,1,7\n", "x='conc a' .*, or x='conc b'"),
        ("Run,a,b\n1,5,1\n2,1,7\n3,6,2\n4,2,5\n", "'Run', is named as an identifier$"),
        ("5,1,7\n1,9,6\n3,2,1\n9,8,9\n4,7,8\n8,3,0\n", "no curve runs along it$"),
    ],
)
def test_no_clear_winner_is_refused(read, text, advice):
    with pytest.raises(sshape.InputError, match=advice):
        read(text)


def test_decimal_commas_do_not_part_aligned_columns(read):
    names = ["wt"] * 8 + ["mutant b"] * 4
    rows = [f"{name:10}{hour % 8}  {hour % 8},5" for hour, name in enumerate(names)]
    frame = read("\n".join(["strain    time  OD", *rows]))
    assert frame["y"].tolist() == [hour % 8 + 0.5 for hour in range(12)]


def test_an_accent_that_is_saved_apart_makes_no_second_curve(read):
    names = ["caf\u00e9", "cafe\u0301"] * 3 + ["tea"] * 6
    rows = [[name, hour % 6, hour % 6 + 0.5] for hour, name in enumerate(names)]
    frame = read([["medium", "time", "OD"], *rows])
    assert frame["curve"].unique().tolist() == ["caf\u00e9", "tea"]


def test_a_time_that_overflows_in_the_smallest_unit_is_refused(read):
    times = ["1 min", "2 min", "3 min", "1e308 h"]
    with pytest.raises(sshape.InputError, match="'1e308 h' is not a finite number"):
        read([["time", "OD"], *zip(times, [1, 2, 4, 5], strict=True)])


def test_only_a_delimiter_that_works_is_advised(read):
    with pytest.raises(sshape.InputError, match=r"pass delimiter='semicolon' for 1 curve[^,]*$"):
        read("t;a\n1;2\n2;3\n3;5\n", delimiter="comma")


def test_a_curve_that_is_taken_for_x_is_doubted(read):
    with pytest.warns(UserWarning, match="looks like one more curve"):
        read("ref,a,b\n99,100,98\n92,98,97\n50,80,90\n9,22,51\n4,5,9\n")


def test_groups_are_kept_apart_unless_the_user_chooses(read):
    rows = [["drug", "time", "dose", "y"]]
    rows += [[d, t, dose, y] for d in "ab" for t in (24, 72) for dose, y in ASSAY.pairs()]
    assert read(rows)["curve"].unique().tolist() == ["a: 24", "a: 72", "b: 24", "b: 72"]
    with pytest.warns(UserWarning, match="by=.'drug', 'time'"):
        assert read(rows, y="y")["curve"].nunique() == 1


def test_a_named_dose_need_not_come_first(read):
    rows = [[y, f"{i % 2 + 1}.0", dose] for i, (dose, y) in enumerate(ASSAY.pairs())]
    assert pairs(read([["cells", "replicate", "dose"], *rows[::2], *rows[1::2]])) == ASSAY.pairs()


def test_labels_that_are_nearly_the_same_are_doubted(read):
    with pytest.warns(UserWarning, match="'wt' and 'WT' are fitted apart"):
        read([["g", "dose", "y"], *([g, *row] for g in ("wt", "WT") for row in ASSAY.pairs())])


def test_a_total_is_the_trials(read):
    frame = read("dose,total,dead\n1,10,0\n2,20,5\n4,10,7\n8,10,10\n")
    assert sshape.fit_table(frame)["dead"].fitted == pytest.approx([0, 0.25, 0.7, 1], abs=0.05)
    assert read("time,total,live\n1,10,0\n2,20,5\n4,30,7\n")["curve"].nunique() == 2


def test_programmes_have_their_own_x(read):
    rows = [["Well", "Prog#", "Cycle#", "Time", "Temp", "F"]]
    for well in "A1", "A2":
        rows += [[well, 2, i, 40 * i, 60, i * i] for i in range(1, 7)]
        rows += [[well, 3, 1, 500 + i, 60 + 5 * i, 36 - i * i] for i in range(6)]
    for options, x in [({}, "Cycle#"), ({"table": 2}, "Temp"), ({"where": "Prog#=3"}, "Temp")]:
        frame = read(rows, **options)
        assert (frame.attrs["x_label"], len(frame)) == (x, 12)
    assert len(read(rows, by="Well")) == 12


@pytest.mark.parametrize("form", ["grid", "unlettered", "list"])
def test_a_plate_that_was_read_once_takes_its_doses_from_a_map(read, form):
    Path("map.csv").write_text(
        as_text([["well", "drug", "dose"], *([w, "a", d] for w, d, _ in ASSAY.wells())])
    )
    first, second = zip(*ASSAY.readings, strict=True)
    rows = {
        "grid": [["", *range(1, 7)], ["A", *first], ["B", *second]],
        "unlettered": [["", "Temperature", *range(1, 7)], ["", 25, *first], ["", "", *second]],
        "list": [["Well", "OD"], *([w, y] for w, _, y in ASSAY.wells())],
    }[form]
    for options in {}, {"x": "dose", "by": "drug"}:
        assert pairs(read(rows, layout="map.csv", **options)) == ASSAY.pairs()
    with pytest.raises(sshape.InputError):
        read(rows)


@pytest.mark.parametrize("layout", [*layouts.LAYOUTS, *dose_layouts.LAYOUTS[:-1]])
def test_the_cells_that_are_shown_give_the_same_curves(read, layout):
    frame = read(layout(PLATE if layout in layouts.LAYOUTS else ASSAY))
    shown = [t["cells"] for t in sshape.tables("data") if t["curves"] == [*frame["curve"].unique()]]
    assert pairs(sshape.read("data", cells=shown[0])) == pairs(frame)


def test_any_block_can_be_read(cli):
    rows = [["notes", 5, 1, 7, 7]] * 3 + [[9, "k", "v", "g", 3]]
    rows += [[i % 3, i % 4, i * i, "ab"[i // 4], "end"] for i in range(8)] + [[1, 1, 1, 1, 1]]
    Path("a.csv").write_text(as_text(rows))
    with pd.ExcelWriter("a.xlsx") as book:
        for sheet, cells in {"first": [[1, 2]] * 9, "my data": rows}.items():
            pd.DataFrame(cells).to_excel(book, sheet_name=sheet, header=False, index=False)
    for path, cells in ("a.csv", "b4:d12"), ("a.xlsx", "'my data'!$B$4:$D$12"):
        frame = sshape.read(path, cells=cells, x="1", y="v", by="g", where="g=b")
        assert pairs(frame) == [(0, 16), (1, 25), (2, 36), (3, 49)]
    assert "cells    B4:D12" in cli("show", "a.csv", "--cells", "B4:D12").out
    assert "as in B12:M108" in cli("fit", "a.csv", "--cells", "D4:B12").error
    assert "holds nothing" in cli("fit", "a.csv", "--cells", "X1:Z9").error


@pytest.fixture
def reader():
    plugins = []

    def add(answer):
        class Plugin:
            @sshape.hookimpl
            def sshape_read(self, file):
                return answer(file)

        plugins.append(Plugin())
        sshape.register(plugins[-1])

    yield add
    for plugin in plugins:
        sshape.unregister(plugin)


def test_a_plugin_reads_bytes_that_we_cannot(cli, reader):
    def tables(file):
        y = np.frombuffer(file.content, "<f4")
        return None if file.sheets else {"run": pd.DataFrame({"t": range(len(y)), "probe": y})}

    reader(tables)
    np.array([0, 0.5, 2, 2.5], "<f4").tofile("a.bin")
    assert sshape.read("a.bin")["y"].tolist() == [0, 0.5, 2, 2.5]
    assert "read by the plugin 'Plugin'" in cli("fit", "a.bin").err
    Path("a.csv").write_text(as_text(layouts.plain(PLATE)))
    assert as_plate(sshape.read("a.csv")) == PLATE


def test_a_plugins_reading_is_weighed_like_any_other(read, reader):
    reader(lambda file: {"results": {"Run": [1, 2, 3], "a": [4, 1, 5], "b": [2, 7, 1]}})
    assert as_plate(read(layouts.plain(PLATE))) == PLATE
    assert [table["name"] for table in sshape.tables("data")] == ["results", "table 2"]


@pytest.mark.parametrize(
    "answer", [lambda file: 1 / 0, lambda file: {"a": {"t": [1], "y": []}}, lambda file: [3]]
)
def test_a_plugins_fault_is_its_own(read, reader, answer):
    reader(answer)
    with pytest.raises(sshape.BackendError, match="plugin 'Plugin' failed to read"):
        read(layouts.plain(PLATE))
    assert len(sshape.read("data", cells="A1:E7")) == 24


@pytest.mark.parametrize(
    ("name", "options", "curves", "points", "ends"),
    [
        ("qpcr_results_sheet_first.xlsx", {"y": "Rn"}, 8, 5, (1, 5)),
        ("qpcr_results_sheet_first.xlsx", {}, 8, 5, (1, 5)),
        ("nanodsf_time_and_ramp.xlsx", {}, 4, 12, (25, 80)),
        ("dose_table_with_exposure_time.tsv", {}, 8, 6, (0.001, 100)),
        ("dead_of_total.csv", {}, 1, 7, (0, 32)),
        ("dose_and_response_sheets.xlsx", {}, 3, 8, (0, 32)),
        ("elisa_dose_on_first_replicate.txt", {}, 1, 24, (0, 2000)),
        ("standards_with_average_rows.csv", {}, 1, 12, (0.25, 8)),
        ("unlabelled_grids_per_iteration.txt", {}, 60, 5, (1, 5)),
        ("titration_numeric_preamble.dat", {}, 1, 16, (0, 3.75)),
        ("lightcycler_programs.txt", {}, 3, 10, (1, 10)),
        ("lightcycler_programs.txt", {"table": "Prog# 3"}, 3, 8, (60.1, 95.1)),
        ("endpoint_plate.csv", {"layout": "endpoint_plate_doses.csv"}, 1, 96, (0.01, 20.48)),
        ("gen5_endpoint_with_layout.txt", {}, 1, 96, (0.01, 20.48)),
        ("gen5_fractional_seconds.txt", {}, 3, 10, (0, 2.25)),
        ("softmax_two_wavelength_grids.txt", {"table": 2}, 6, 5, (0, 240)),
        ("quotes_in_preamble.txt", {}, 4, 10, (0, 8100)),
        ("wells_side_by_side_times_in_text.xlsx", {}, 12, 6, (0, 3000)),
        ("prism_excluded_star.txt", {"pool": True}, 1, 13, (1, 64)),
        ("incucyte_std_err.txt", {}, 2, 12, (0, 22)),
        ("qpcr_unused_wells_long.txt", {"y": "Rn"}, 2, 10, (1, 10)),
    ],
)
def test_awkward_files(reference, monkeypatch, name, options, curves, points, ends):
    monkeypatch.chdir(reference.parent / "cases" / "layouts")
    frame = sshape.read(name, **options)
    x = frame["x"].dt.total_seconds() if frame["x"].dtype.kind == "m" else frame["x"]
    assert frame.groupby("curve")["y"].count().tolist() == [points] * curves
    assert (x.min(), x.max()) == ends
