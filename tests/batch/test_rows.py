"""No row is lost or mixed with others, wherever it stands and whatever holds it."""

import decimal
import itertools

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sshape
from sshape.sklearn import SShapedRegressor

X = np.arange(10.0)


def rise(middle):
    return (1 / (1 + np.exp(middle - X))).round(4)


def long_rows(labels):
    return [
        [label, x, y] for i, label in enumerate(labels) for x, y in enumerate(rise(3 + i).tolist())
    ]


@pytest.mark.parametrize("labels", list(itertools.permutations(["parent", "7", "12"])))
@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize("by", ["clone", ()])
def test_a_text_label_among_numbers_is_a_label(read, labels, by_time, by):
    rows = sorted(long_rows(labels), key=lambda row: by_time * row[1])
    frame = read([["clone", "time", "od"], *rows], by=by)
    assert frame.groupby("curve", observed=True).size().to_dict() == dict.fromkeys(labels, 10)


@pytest.mark.parametrize("labels", [("310000000011", "310000000012"), ("AB", "ab"), ("1.0", "1")])
def test_an_exact_label_wins(read, labels):
    rows = [["lot", "time", "od"], *long_rows(labels)]
    assert set(read(rows, by="lot", where=f"lot={labels[1]}")["curve"]) == {labels[1]}
    table = sshape.fit_table(pd.DataFrame(rows[1:], columns=["lot", "x", "y"]), by="lot")
    first, other = table.compare("lot", labels[1]).to_dict()["groups"]
    assert (first["lot"], other["change"]) == (labels[1], pytest.approx(-1, abs=0.1))


def test_a_loose_label_counts_only_if_it_is_the_only_one(read):
    rows = [["lot", "time", "od"], *long_rows(["AB", "ab", "Cd", "310000000011"])]
    assert set(read(rows, by="lot", where="lot=cd")["curve"]) == {"Cd"}
    with pytest.raises(sshape.InputError, match="'Ab' may be 'AB' or 'ab'"):
        read(rows, by="lot", where="lot=Ab")
    with pytest.raises(sshape.InputError, match="nothing is left"):
        read(rows, by="lot", where="lot=310000000012")


def test_weights_are_never_trials():
    y = [0.02, 0.01, 0.09, 0.22, 0.48, 0.77, 0.85, 0.97, 0.95, 0.99]
    a, b = (sshape.fit(X, y, weights=np.full(10, w), smooth=True) for w in (400, 401))
    assert a.to_dict(level=0.95)["x50_interval"] == pytest.approx(
        b.to_dict(level=0.95)["x50_interval"]
    )


@pytest.mark.parametrize("seed", range(60))
def test_the_order_of_rows_changes_no_outlier(seed):
    random = np.random.default_rng(seed)
    x, y = np.repeat(X, 3), np.repeat(rise(4), 3) + 0.05 * random.standard_normal(30)
    y[random.choice(30, 3)] += random.uniform(-0.8, 0.8, 3)
    order = random.permutation(30)
    first, second = sshape.fit(x, y, robust=True), sshape.fit(x[order], y[order], robust=True)
    assert sorted(order[second.outliers]) == list(first.outliers)


def test_a_null_in_a_dictionary_column_joins_no_group():
    labels = pa.array(["a"] * 10 + [None] * 10 + ["b"] * 10).dictionary_encode()
    table = pa.table({"g": labels, "x": np.tile(X, 3), "y": np.tile(rise(4), 3)})
    assert [c["n"] for c in sshape.fit_table(table, by="g").to_dict()["curves"]] == [10] * 3


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_a_column_of_decimals_is_a_curve_in_any_frame(make):
    frame = make({"x": X, "a": rise(4), "b": [decimal.Decimal(f"{y:.4f}") for y in rise(4)]})
    a, b = sshape.fit_table(frame).to_dict()["curves"]
    assert a["x50"] == pytest.approx(b["x50"])


def test_a_stored_index_is_no_curve():
    frame = pd.DataFrame({"x": X, "a": rise(4)}, index=X.astype(int) ** 2)
    assert list(sshape.fit_table(pa.Table.from_pandas(frame))) == ["a"]
    assert list(sshape.fit_table(pa.Table.from_pandas(frame.set_index("x")))) == ["a"]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"od": rise(4)}, index=pd.Index(2 * X, name="time")),
        pd.DataFrame({"od": rise(4)}, index=2 * X),
        pl.DataFrame({"time": 2 * X, "od": rise(4)}),
    ],
)
def test_a_reader_plugin_keeps_its_x(frame, tmp_path):
    class Plugin:
        @sshape.hookimpl
        def sshape_read(self, file):
            return {"run": frame}

    (tmp_path / "a.own").write_bytes(b"\0\1")
    sshape.register(plugin := Plugin())
    try:
        read = sshape.read(tmp_path / "a.own")
    finally:
        sshape.unregister(plugin)
    assert (list(read["x"]), list(read["y"])) == (list(2 * X), list(rise(4)))


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_a_proportion_stays_from_0_to_1(smooth, seed):
    random, far = np.random.default_rng(seed), np.linspace(-50, 50, 1001)
    counts = sshape.fit(X, random.binomial(20, 0.1 + X / 12), trials=20, smooth=smooth)
    x = random.uniform(0, 10, 80)
    model = SShapedRegressor(smooth=True).fit(x[:, None], 1.0 * (random.random(80) < x / 10))
    for values in counts.predict(far), model.predict(far[:, None]), model.fit_.fitted:
        assert 0 <= values.min() <= values.max() <= 1


def test_progress_with_a_backend_that_cannot_stream():
    with joblib.parallel_config(backend="multiprocessing"):
        table = sshape.fit_table({"x": X, "a": rise(3), "b": rise(5)}, n_jobs=2, progress=True)
    assert table["b"].inflection > table["a"].inflection
