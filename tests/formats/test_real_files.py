"""Real exports and the small misleading cases, against their known values."""

import pytest

import sshape

approx = pytest.approx


@pytest.mark.parametrize(
    ("file", "options", "size", "last_x", "curve", "ends"),
    [
        ("magellan.asc", {}, (96, 145), 86_400, "A1", (0.105, 0.3)),
        ("gen5.csv", {}, (96, 97), 87_256, "B8", (0.194, 1.152)),
        ("gen5_two_reads.xlsx", {}, (96, 86), None, "A1", (0.084, 0.556)),
        ("gen5_two_reads.xlsx", {"table": "GFP"}, (96, 86), None, "A1", (61, 2964)),
        ("gen5_unfinished.txt", {}, (24, 20), 4582, "A1", None),
        ("spark.csv", {}, (21, 48), 56_396.416, "C1", (0.1074, 0.5263)),
        ("spark.csv", {"table": "GFP"}, (21, 48), 56_396.416, "C1", (7984, 51_579)),
        ("icontrol.xlsx", {}, (9, 5), 40, "A1", (0.0947, 0.0948)),
        ("bmg.xlsx", {}, (48, 97), 72, "A01", (611, 3536)),
        ("softmax.txt", {"clock": "m:ss"}, (72, 3), 60, "A2", (0.0546, 0.0557)),
        ("bioscreen.csv", {}, (85, 73), None, "84", (0.077, 0.439)),
        ("quantstudio.txt", {"x": "Cycle", "y": "Rn"}, (6, 40), 40, "1: IPC", (1.064, 1.130)),
        ("three_header_rows.csv", {}, (33, 153), 38, "KT2440 1 90", None),
        ("three_header_rows.csv", {"pool": True}, (11, 459), 38, "KT2440 90", None),
        ("neutralisation.csv", {"by": ["serum", "virus"]}, (12, 36), None, "FI6v3: WT", None),
        (
            "replicate_columns.csv",
            {"by": "Compound Name", "pool": True},
            (4, 20),
            5,
            "Drug 1",
            None,
        ),
    ],
)
def test_instruments(reference, file, options, size, last_x, curve, ends):
    frame = sshape.read(reference / "instruments" / file, **options)
    rows = frame[frame["curve"] == curve]
    assert (frame["curve"].nunique(), len(rows)) == size
    last = rows["x"].iloc[-1]
    assert last_x in (None, last.total_seconds() if rows["x"].dtype.kind == "m" else last)
    assert ends is None or tuple(rows["y"].iloc[[0, -1]]) == approx(ends)


@pytest.mark.parametrize(
    ("file", "layout", "well", "column", "value"),
    [
        ("magellan.asc", "magellan_layout.txt", "A1", "Isolate", "CD1007"),
        ("spark.csv", "spark_layout.csv", "C1", "media", "M9"),
        ("gen5_two_reads.xlsx", "gen5_two_reads.xlsx", "G9", "ID", "Blank"),
        ("bmg.xlsx", "bmg.xlsx", "A02", "2. Sample IDs", "P1"),
    ],
)
def test_plate_maps(reference, file, layout, well, column, value):
    folder = reference / "instruments"
    assert set(sshape.read(folder / file, layout=folder / layout, y=well)[column]) == {value}


def test_a_real_plate_grows(reference):
    table = sshape.analyse("growth", reference / "instruments" / "gen5.csv")
    assert (table["A1"]["flags"], table["A1"]["max_growth_rate"]) == (["no-signal"], None)
    assert (table["B2"]["flags"], table["B2"]["capacity"]) == (["reverses"], approx(0.56, abs=0.04))
    assert table.to_frame()["max_growth_rate"].dropna().between(0.25, 0.7).all()


@pytest.fixture
def case(reference, cli):
    def run(name, flags="", command="fit"):
        return cli(
            command, reference.parent / "cases" / f"{name}.csv", "--json", *flags.split()
        ).curves

    return run


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("growth_then_lysis", "", [["reverses"]]),
        ("hook_effect", "--log-x", [["reverses"]]),
        ("inactive_compounds", "--log-x", [["no-signal"]] * 6),
        ("qpcr_with_negative_control", "", [[], [], ["open-end"], ["open-end", "faint"]]),
        ("no_lower_plateau", "--log-x --ci", [["open-end"]]),
        ("neutralisation_one_outlier", "--log-x", [["outliers"]]),
        ("titration_diprotic", "", [["poor-fit"]]),
    ],
)
def test_flags(case, name, flags, expected):
    assert [curve["flags"] for curve in case(name, flags)] == expected


@pytest.mark.parametrize(
    ("name", "flags", "key", "values", "within"),
    [
        ("growth_then_lysis", "--shape rise-fall", "x50", [5], 0.05),
        ("hook_effect", "--log-x --shape rise-fall", "upper", [4700], 0.01),
        ("neutralisation_one_outlier", "--log-x --robust", "x50", [1100], 0.15),
        ("titration_diprotic", "--x-range 5 19", "x50", [12.5], 0.03),
        ("titration_diprotic", "--x-range 19 35", "x50", [25], 0.03),
        ("inflection_is_a_tested_dose", "--log-x --smooth", "inflection", [1.2], 0.15),
        ("melt_sloping_baselines", "--smooth", "inflection", [40], 0.025),
        ("two_grouping_columns", "--by serum --by virus --log-x", "x50", [0.02, 0.05, 2, 5], 0.3),
    ],
)
def test_figures(case, name, flags, key, values, within):
    assert sorted(curve[key] for curve in case(name, flags)) == approx(values, rel=within)


def test_from_y_to_x(case):
    def at(name, flags):
        return [curve["at_y"][0]["x"] or curve["at_y"][0]["beyond"] for curve in case(name, flags)]

    assert at("no_lower_plateau", "--log-x --at-y 50") == [approx(8, rel=0.1)]
    assert at("viability_never_reaches_50", "--log-x --at-y 50") == ["above"]
    assert at("elisa_inverse", "--log-x --at-y 0.73") == [approx(95, rel=0.1)]
    flags = "--by strain --x log_dose --y fraction_dead --weights n --at-y 0.5"
    assert at("ld50_few_animals", flags) == approx([6.475, 6.5, 6.5, 5.9])


@pytest.mark.parametrize("flags", ["", "--blank 0.09"])
def test_a_culture(case, flags):
    (found,) = case("growth_doubling_and_lag", f"{flags} --ci", "growth")
    assert [found["blank"], found["capacity"]] == approx([0.09, 1], rel=0.03)
    # It grows at 1.2 only while it is lost in the noise, and a local rate sees what comes after.
    low, high = found["max_growth_rate_interval"]
    assert low < 1.2 < high < 1.4
    assert low > 1 if flags else low < 0.9  # a blank that is not known may be lower
    assert (found["max_growth_rate"], found["lag"]) == (approx(1.2, rel=0.12), None)


def test_intervals_on_few_doses(case):
    def interval(name, flags):
        return case(name, f"{flags} --ci")[0]["at_y"][0]["interval"]

    low, high = interval("icx_between_doses", "--log-x --at-y 10")
    assert 1 < low < 1.73 < high < 3.2
    low, high = interval("lc50_interval", "--y fraction --weights n --at-y 0.5")
    assert 55 < low < 66 < high < 80
    low, high = case("titration_interval", "--smooth --ci")[0]["inflection_interval"]
    assert low < 23.36 < high < low + 2
    for flags in "", "--robust":
        (found,) = case("yes_no_trials", flags)
        assert (found["flags"], found["outliers"]) == ([], [])


def test_several_transitions_and_onsets(case):
    assert case("dsf_high_start", "--smooth --shape auto")[0]["inflection"] == approx(58, abs=0.2)
    assert [c["onset"] for c in case("qpcr_baseline", "--smooth")] == approx([26.8] * 2, abs=0.1)
    phases = case("titration_diprotic", "--shape auto --smooth")[0]["phases"]
    assert [phase["inflection"] for phase in phases] == approx([12.5, 25], abs=0.1)


@pytest.mark.parametrize(
    ("name", "flags", "rates", "lag"),
    [
        ("counts_over_decades", "--blank 0", [1.0], 5),
        ("logged_counts", "--blank 0 --logged log10", [1.0], 5),
        ("spiky_growth", "--blank 0", [0.35], None),
        ("drifting_blank", "--blank H1,H2", [0.30, 0, 0, 0], None),
        ("blank_column", "", [0.39, 0], None),
    ],
)
def test_awkward_cultures(case, name, flags, rates, lag):
    curves = case(name, flags, "growth")
    assert [curve["max_growth_rate"] or 0 for curve in curves] == approx(rates, rel=0.06)
    assert lag is None or curves[0]["lag"] == approx(lag, abs=0.2)
    assert len(curves[0]["phases"]) == 1


def test_a_diauxic_culture(case):
    (found,) = case("diauxic_growth", "--blank 0", "growth")
    assert found["max_growth_rate"] == approx(0.51, rel=0.16)  # its steepest readings show 0.57
    assert found["lag"] == approx(1.1, abs=0.5)
    assert len(found["phases"]) == 2


def test_a_short_fast_phase_is_not_smoothed_away(case):
    curves = case("assays/growth_fast_then_slow", "--blank 0", "growth")
    assert [c["max_growth_rate"] for c in curves] == approx([1.1] * len(curves), rel=0.2)


def test_a_dense_inoculum_needs_its_blank(case):
    for curve in case("assays/growth_dense_start", "", "growth"):
        assert curve["max_growth_rate"] is None
        assert "--blank" in "".join(curve["notes"])


def test_a_well_below_the_blank(case):
    curves = case("well_below_blank", "--blank H1,H2", "growth")
    assert [curve["flags"] for curve in curves[:2]] == [[], ["below-blank"]]
