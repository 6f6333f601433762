"""The small experiments among the reference data, against the values that they were made from."""

import numpy as np
import pytest

from benchmarks.experiments import coverage

approx = pytest.approx
FOLDS = "--reference target=ACTB --compare treatment=none"


@pytest.fixture
def case(reference, cli, monkeypatch):
    """Runs a command on a case, with its layout if it has one."""
    folder = reference.parent / "cases" / "designs"
    if not folder.is_dir():
        pytest.skip("the cases are not beside the reference data")
    monkeypatch.chdir(folder)

    def run(command):
        layout = folder / command.split()[1].replace(".csv", ".layout.csv")
        has_layout = layout.name.endswith(".layout.csv") and layout.exists()
        done = cli(*command.split(), *(["--layout", layout] if has_layout else []), "--json")
        assert done.status == 0, done.err
        return done.json

    return run


def column(rows, key):
    return {row["name"]: row[key] for row in rows}


@pytest.mark.parametrize(
    ("command", "key", "truths", "tolerance"),
    [
        ("fit small_beside_large.csv", "x50", {"village": 4}, 0.03),
        ("dose inner_wells.csv", "ec50", {"alpha": 0.05, "beta": 0.8}, 0.1),
        ("dose numbered_compounds.csv", "ec50", {"R848": 0.05, "R837": 1}, 0.1),
        ("dose partial.csv --lower 0 --upper 100", "ec50", {"response": 0.1}, 0.1),
        ("dose partial.csv --lower 0 --upper 100", "hill_slope", {"response": 1.5}, 0.1),
        ("dose small_partial_effect.csv", "ec50", {"partial": 0.05}, 0.1),
        ("dose small_partial_effect.csv", "ic50_bound", {"partial": 10}, 0),
        ("dose percent_inhibition.csv --lower 0 --upper 100", "ic50", {"response": 0.3}, 0.1),
        ("dose both_directions.csv", "ec50", {"activator": 0.5}, 0.15),
        ("dose named_counts.csv --y dead", "ec50", {"dead": 0.29}, 0.05),
        ("dose negative_logarithms.csv", "ec50", {"viability": 2e-7}, 0.1),
        ("melt ratio_beside_counts.csv", "tm", {"Ratio": 61, "330 nm": 61, "350 nm": 61}, 0.005),
        ("melt derivative.csv", "tm", {"-d(RFU)/dT": 82}, 0.002),
        ("melt aggregation.csv", "tm", {"SYPRO": 52}, 0.005),
        ("melt only_falling.csv", "tm", {"B1": 55}, 0.01),
    ],
)
def test_estimates(case, command, key, truths, tolerance):
    found = column(case(command)["curves"], key)
    assert {name: found[name] for name in truths} == approx(truths, rel=tolerance)


@pytest.mark.parametrize(
    ("command", "key", "truths"),
    [
        ("dose one_wild_well.csv", "activity", ["inactive", "active", "active"]),
        ("melt clipped_melt.csv", "tm_beyond", ["above"]),
        ("melt only_falling.csv", "flags", [["no-signal"]] * 4 + [[]]),
        ("qpcr slow_plateau.csv", "amplified", [True]),
        ("qpcr two_dyes.rdml", "amplified", [True] * 4),
        ("qpcr dim_target.csv", "amplified", [True] * 9),
    ],
)
def test_verdicts(case, command, key, truths):
    assert [curve[key] for curve in case(command)["curves"]] == truths


def test_a_compound_is_the_same_alone_and_beside_others(case):
    for together in case("dose dim_cell_line.csv")["curves"][:2]:
        (alone,) = case(f"dose dim_cell_line.csv --where compound={together['name']}")["curves"]
        for key in "ec50", "ec50_bound", "ic50", "emax":
            assert alone[key] == approx(together[key])


def test_raw_plates_are_scaled_and_combined(case):
    found = case("dose raw_day1.csv raw_day2.csv --layout raw.layout.csv")
    assert column(found["curves"], "ic50") == approx({"alpha": 0.06, "beta": 0.5}, rel=0.05)
    assert [plate["z_prime"] for plate in found["plates"]] == approx([0.85, 0.85], abs=0.03)


def test_intervals_hold_the_ec50_of_curves_with_no_plateau(case):
    curves = case("dose no_plateau.csv")["curves"][:42]
    assert coverage(curves, "ec50", [4] * 42) >= 0.9


def test_resistant_replicates_make_the_change_a_bound(case):
    flags = "--by compound --compare line=parent --figure ic50"
    _, mutant = case(f"dose resistant_replicates.csv {flags}")["comparison"]["groups"]
    assert (mutant["change"], mutant["change_beyond"]) == (None, "above")
    assert 51 < mutant["change_low"] < 400


@pytest.mark.parametrize(
    ("name", "sample", "status", "truth"),
    [
        ("one_bad_duplicate.csv", "S1", "ok", 200),
        ("one_bad_duplicate.csv", "S2", "high-cv", 233),
        ("dilutions_disagree.csv", "S1", "not-parallel", 9000),
        ("dilution_as_a_fraction.csv", "S1", "ok", 20_000),
        ("dilution_beside_the_first.csv", "S1", "ok", 10_000),
        ("a_sample_overflows.csv", "S2", "above", None),
        ("unknowns.pzfx", "row 10", "ok", 300),
        ("straight_standards.csv", "S1", "ok", 90),
    ],
)
def test_samples_read_from_standards(case, name, sample, status, truth):
    (row,) = (row for row in case(f"standards {name}")["samples"] if row["name"] == sample)
    assert (row["status"], row["concentration"]) == (status, truth and approx(truth, rel=0.05))


@pytest.mark.parametrize(
    ("command", "folds", "samples"),
    [
        (f"drug_concentration.csv {FOLDS}", [2, 4, 8], None),
        (f"technical_replicates.csv {FOLDS}", [3], 3),
        (f"two_references.csv --reference target=GAPDH {FOLDS}", [3], 3),
        ("table_of_cq.csv --reference Target=ACTB --compare treatment=none", [5], 4),
    ],
)
def test_fold_changes(case, command, folds, samples):
    control, *groups = case(f"qpcr {command}")["comparison"]["groups"]
    assert [group["change"] for group in groups] == approx(folds, rel=0.1)
    assert samples in (None, control["n"])


def test_an_impossible_efficiency_is_flagged(case):
    (row,) = case("qpcr impossible_efficiency.csv")["efficiencies"]
    assert row["flags"] == ["impossible-efficiency"]


@pytest.mark.parametrize(
    ("command", "cultures", "truth", "tolerance"),
    [
        ("given_blank.csv --blank 0", 16, 0.25, 0.15),
        ("short_fast_phase.csv --blank 0", 24, 1.3, 0.25),
        ("backgrounds.csv --blank H1:H8", 24, 0.7, 0.1),
        ("dry_wells.csv", 6, 0.6, 0.1),
    ],
)
def test_growth_rates(case, command, cultures, truth, tolerance):
    rates = [well["max_growth_rate"] for well in case(f"growth {command}")["curves"]]
    assert list(filter(None, rates)) == approx([truth] * cultures, rel=tolerance)


def test_a_given_blank_gives_every_flask_its_lag(case):
    flasks = case("growth given_blank.csv --blank 0")["curves"]
    assert {flask["blank"] for flask in flasks} == {0}
    assert np.array([flask["lag"] for flask in flasks]) == approx(20, abs=3)


def test_the_mic_of_each_strain(case):
    assert column(case("growth antibiotic.csv")["inhibition"], "mic") == {"wild": 2, "mutant": 8}
