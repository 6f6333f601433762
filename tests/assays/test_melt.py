"""The melt assay."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import savgol_filter
from scipy.special import expit

import sshape
from benchmarks.plates import unfolding

HEAT = np.arange(25, 95.5, 0.5)


def melt(y, **options):
    noisy = np.random.default_rng(0).normal(y, 0.004)
    return sshape.analyse("melt", {"temperature": HEAT, "y": noisy}, **options)["y"]


def test_a_dye_may_start_high_and_empty_wells_have_no_tm():
    random, sizes = np.random.default_rng(1), [1, 1, 0.4, 0, 0, 0, 0, 0]
    wells = {f"A{i}": unfolding(random, HEAT, 70, size) for i, size in enumerate(sizes, 1)}
    found = sshape.analyse("melt", {"temperature": HEAT} | wells).to_frame()
    assert found["tm"][:3].tolist() == pytest.approx([70] * 3, abs=0.5)
    assert found["tm"][3:].isna().all()
    assert set(found["flags"][3:]) == {"no-signal"}


@pytest.mark.parametrize("sign", [1, -1])
def test_crossings_lie_between_sloping_baselines(sign):
    share = expit((HEAT - 60) / 2)
    y = (1 - share) * 0.004 * HEAT + share * (0.8 + 0.001 * HEAT)
    found = melt(sign * y, crossing=[0.1, 0.9])
    assert found["tm"] == pytest.approx(60, abs=0.4)
    assert [each["x"] for each in found["crossings"]] == pytest.approx([55.6, 64.4], abs=0.5)


def test_a_few_temperatures_are_one_transition():
    heat = np.arange(310, 345, 4.0)
    y = np.random.default_rng(0).normal(expit((325 - heat) / 2), 0.02)
    assert sshape.analyse("melt", {"T (K)": heat, "y": y})["y"]["tm"] == pytest.approx(325, abs=1)


def test_tm_is_that_of_the_larger_domain():
    found = melt(0.4 * expit((HEAT - 45) / 2) + expit((HEAT - 70) / 2))
    assert [phase["tm"] for phase in found["phases"]] == pytest.approx([45, 70], abs=0.5)
    assert found["tm"] == found["phases"][1]["tm"]


@pytest.mark.parametrize(("name", "window", "clear"), [("dye", 7, 6000), ("ratio", 101, 0)])
def test_real_melts_agree_with_a_derivative(reference, name, window, clear):
    frame = pd.read_csv(path := reference / f"assays/melts_{name}.csv", index_col=0)
    table = sshape.analyse("melt", path)
    for well, y in frame.items():
        if y.max() - y.min() > clear:
            slope = savgol_filter(y, window, 2, deriv=1)[window:-window]
            assert table[well]["tm"] == pytest.approx(y.index[window + slope.argmax()], abs=1.5)
        elif y.max() < 4000:
            assert table[well]["tm"] is None
