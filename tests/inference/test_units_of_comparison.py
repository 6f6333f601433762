"""A comparison counts samples and not wells, and compares like with like."""

import numpy as np
import pytest

import sshape
from benchmarks import plates

approx = pytest.approx


def treated(table):
    """The row of the drug, from a table of Cq values."""
    analysis = sshape.analyse("qpcr", table, reference="target=ACTB")
    return analysis.compare("treatment", "none").to_dict()["groups"][1]


def test_more_wells_of_the_same_samples_are_no_more_evidence():
    table = plates.cq_table(np.random.default_rng(0), 2, replicates=1, between=0.5)
    thrice = table.loc[table.index.repeat(3)].assign(well=plates.wells()[: 3 * len(table)])
    once, again = treated(table), treated(thrice)
    assert (again["n"], again["p"]) == (3, approx(once["p"]))


def test_a_factor_that_every_group_has_is_a_block():
    table = plates.cq_table(np.random.default_rng(1), 1.5, between=0.02)
    table["donor"] = table["sample"].str[-1]
    table["Cq"] += table["donor"].map({"a": 0, "b": 3, "c": 6}) * (table["target"] == "IL6")
    paired, unpaired = treated(table), treated(table.drop(columns="donor"))
    assert paired["change"] == approx(1.5, rel=0.15)
    assert paired["p"] < 0.05 < unpaired["p"]


def test_a_group_of_one_sample_gets_its_change():
    table = plates.cq_table(np.random.default_rng(2), 4, between=0.05)
    row = treated(table[~table["sample"].isin(["drug b", "drug c"])])
    assert (row["n"], row["change"]) == (1, approx(4, rel=0.2))


def test_an_undetermined_cq_makes_the_change_a_bound():
    table = plates.cq_table(np.random.default_rng(3), 0.001).astype({"Cq": object})
    table.loc[(table["sample"] == "drug a") & (table["target"] == "IL6"), "Cq"] = "Undetermined"
    row = treated(table)
    assert (row["n"], row["change"], row["change_beyond"]) == (3, None, "below")
