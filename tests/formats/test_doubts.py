"""Files that could be misread: each is read rightly, or refused with advice that works."""

import re
import shlex

import numpy as np
import pytest

import sshape

#: The curves, and the points of the first.
READ = {
    "index_restarts.csv": (4, 16),
    "melt_steps_with_repeats.txt": (3, 120),
    "time_temperature_value_triples.csv": (3, 120),
    "summary_rows_under_header.xlsx": (24, 41),
    "doses_spread_over_days.csv": (6, 24),
    "one_read_a_sheet_past_midnight.xlsx": (6, 8),
    "three_reactions.rdml": (3, 40),
    "xy_replicates.pzfx": (2, 12),
    "xy_replicates.prism": (2, 12),
    "one_read_a_sheet_with_clock.xlsx": (6, 7),
    "well_and_first_reading_in_one_cell.xlsx": (4, 21),
    "month_year_dates.csv": (1, 13),
    "r_row_names.csv": (2, 10),
    "doses_inside_map_labels.xlsx": (1, 8),
    "derived_columns_and_totals.csv": (2, 7),
    "two_blocks_labels_on_the_right.xlsx": (6, 6),
}
REFUSED = {
    "index_with_gaps.csv": "--x 'level'",
    "groups_without_x.csv": "x is not clear",
    "bare_plates_side_by_side.csv": "--layout",
    "worksheet_with_small_standard_table.xlsx": "most of the numbers unused",
    "plate_with_col_headings.csv": "--layout",
}
READINGS = np.random.default_rng(0).uniform(1, 9, (12, 3)).round(2).tolist()


@pytest.fixture
def cases(reference):
    return reference.parent / "cases" / "reader"


@pytest.mark.parametrize("name", READ)
def test_a_case_is_read(cases, name):
    sizes = sshape.read(cases / name).groupby("curve", sort=False).size()
    assert (len(sizes), sizes.iloc[0]) == READ[name]


@pytest.mark.parametrize("name", REFUSED)
def test_a_case_is_refused_and_all_its_advice_works(cli, cases, name):
    error = cli("fit", cases / name).error
    assert REFUSED[name] in error
    for flags, count in re.findall(r"(?:pass|or) (--.*?) for (\d+) curve", error):
        assert len(cli("fit", cases / name, *shlex.split(flags), "--json").curves) == int(count)


def test_readings_in_no_order_are_not_x(read):
    with pytest.raises(sshape.InputError, match="in no order"):
        read([["wt", "mutant", "rescue"], *READINGS])


def test_dates_on_which_nothing_changes_only_label_runs(read):
    def rows(signal):
        days, doses = range(1, 7), [0, 1, 2, 4, 8, 16]
        cells = ([f"2024-03-0{day}", c, signal(day, c)] for day in days for c in doses)
        return [["date", "conc", "signal"], *cells]

    calibrations = read(rows(lambda day, c: round(c / (c + 3) + day % 2 / 100, 3)))
    assert (calibrations.attrs["x_label"], calibrations["curve"].nunique()) == ("conc", 6)
    assert read(rows(lambda day, c: round(day**2 + c / 7, 2))).attrs["x_label"] == "date"


def test_an_age_beside_a_date_is_no_curve(read):
    weights = {1: 3.4, 4: 3.5, 5: 3.9, 9: 4.6, 17: 4.8, 18: 4.8}
    rows = ([f"2024-03-{day:02}", 140 + day, weight] for day, weight in weights.items())
    assert list(read([["date", "age", "weight"], *rows])["curve"].unique()) == ["weight"]


def test_an_assay_takes_its_own_axis(read):
    rows = [["Cycle", "Temperature", "signal"], *([i + 1, 60 + 2 * i, i**2] for i in range(12))]
    assert read(rows, axis="temperature")["x"].max() == 82
    assert read(rows, axis="cycle")["x"].max() == 12
    with pytest.raises(sshape.InputError, match="x should be a dose"):
        read(rows, axis="dose")


@pytest.mark.parametrize("heading", ["", "Dose"])
@pytest.mark.parametrize("way", [1, -1])
def test_a_control_among_the_doses_is_a_dose_of_zero(read, heading, way):
    levels = {"Control": 90.5, 100: 4.5, 50: 12.5, 20: 40.5, 5: 80.5, 2: 88.5}
    rows = [[dose, y, y + 1, y + 2] for dose, y in levels.items()]
    frame = read([[heading, "p", "q", "r"], *rows[::way]])
    assert frame.query("x == 0")["y"].tolist() == [90.5, 91.5, 92.5]
    assert list(frame["curve"].unique()) == ["p", "q", "r"]
