"""An estimate is the same in every output."""

import math
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import sshape


@st.composite
def experiments(draw):
    """Curves that are whole, cut short, beyond the data or flat."""
    x = np.repeat(np.linspace(0, 10, draw(st.integers(7, 25))), draw(st.integers(1, 2)))
    height, middle = draw(st.sampled_from([1, 1, -1, 0])), draw(st.floats(-2, 13))
    noise = np.random.default_rng(draw(st.integers(0, 999))).normal(0, 0.03, len(x))
    y = (height < 0) + height * expit(draw(st.floats(0.5, 3)) * (x - middle)) + noise
    levels = draw(st.sampled_from([{}, {"lower": 0, "upper": 1}]))
    return {"x": x, "a": y}, {"smooth": draw(st.booleans())} | levels


def numbers(values):
    return [math.nan if value is None else value for value in values]


@settings(max_examples=settings().max_examples // 5)
@given(experiments())
def test_the_half_way_point(experiment):
    data, options = experiment
    table = sshape.fit_table(data, y="a", level=0.95, **options)
    (record,), (row,), fit = (
        table.to_dict()["curves"],
        table.to_frame().to_dict("records"),
        table["a"],
    )
    x50 = numbers([record["x50"], *(record["x50_interval"] or [None, None])])
    same, columns = (
        pytest.approx(x50, nan_ok=True),
        ["x50", "x50_interval_low", "x50_interval_high"],
    )
    assert numbers(row[key] for key in columns) == same
    assert numbers([fit.to_dict()["x50"]]) == pytest.approx(x50[:1], nan_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        table.write(path := Path(folder, "a.csv"))
        assert pd.read_csv(path)[columns].iloc[0].tolist() == same
        table.report(path := Path(folder, "a.html"))
        sort_keys = re.findall(r'data-value="([^"]*)"', path.read_text("utf-8"))
    line = re.search(r"^50% crossing +([<>] )?([-\d.e+]+)?", table.summary(), re.M)
    if record["x50"] is not None:
        assert repr(record["x50"]) in sort_keys
        assert float(line[2]) == pytest.approx(record["x50"], rel=1e-4)
    else:
        side = {"below": "< ", "above": "> ", None: None}[record["x50_beyond"]]
        assert (line and line[1]) == side
        assert side or not (line and line[2])
    if record["x50_interval"]:
        assert [fit.crossing(0.5), *fit.crossing_interval(0.5)] == same
    if "no-signal" in record["flags"]:
        assert [record[key] for key in ("x50", "onset", "inflection", "rate")] == [None] * 4


def test_the_band_of_a_pooled_curve_is_its_interval():
    x, rng = np.linspace(0, 10, 21), np.random.default_rng(0)
    runs = {
        f"wt {i}": expit(x - 5 + s) + rng.normal(0, 0.01, 21) for i, s in [(1, 0), (2, 1), (3, -1)]
    }
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"x": x} | runs).to_csv(path := Path(folder, "a.csv"), index=False)
        fit = sshape.fit_table(sshape.read(path, pool=True), smooth=True)["wt"]
    bands = (each for each in fit.plot(level=0.95).collections if "curve" in each.get_label())
    across, up = next(bands).get_paths()[0].vertices.T
    place = across[np.abs(across - 5).argmin()]
    drawn = up[across == place]
    assert (drawn.min(), drawn.max()) == pytest.approx(fit.interval(place))
    assert np.ptp(drawn) > 0.3
