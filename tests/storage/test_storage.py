"""Saved fits."""

import datetime as dt
import json
import os
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sshape
from paths import FIXTURES
from sshape._storage import _saving as _storage
from sshape.testing import problem_arguments

X, Y = sshape.datasets.sample("sine", 30)


@pytest.mark.parametrize(
    "data",
    [
        {"x": X},
        {"x": X * 1e-200, "y": Y * 1e200},
        {"x": X.round(1)[::-1], "weights": np.arange(30) % 3, "direction": "auto"},
        {"x": X, "y": np.where(X < 0.1, np.nan, Y), "nan_policy": "omit", "inflection": 0.4},
        {"x": X, "shape": "monotone"},
        {"x": np.arange(30) + 2**60},
        {"x": pd.date_range("2024-03-20", periods=30, tz="Europe/Paris", name="day")},
        {"x": [dt.timedelta(minutes=i) for i in range(30)]},
        {"x": [1], "y": [2]},
    ],
)
def test_round_trip(tmp_path, data):
    fit = sshape.fit(**{"y": Y} | data)
    fit.save(tmp_path / "fit.json")
    loaded = sshape.load(str(tmp_path / "fit.json"))
    assert np.array_equal(loaded.predict(data["x"]), fit.predict(data["x"]))
    assert np.array_equal(loaded.residuals, fit.residuals, equal_nan=True)
    for name in "rss", "inflection", "inflection_range", "certificate", "backend", "direction":
        assert getattr(loaded, name) == getattr(fit, name)
    assert loaded.summary() == fit.summary()
    json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)


def test_a_loaded_fit_has_the_same_intervals(tmp_path):
    (fit := sshape.fit(X, Y)).save(tmp_path / "fit.json")
    loaded = sshape.load(tmp_path / "fit.json")
    assert loaded.inflection_interval() == pytest.approx(fit.inflection_interval())
    assert loaded.interval(0.5) == fit.interval(0.5)


def test_version_1_files_open_whole():
    plain = sshape.load(FIXTURES / "v1-numbers.json")
    assert plain.predict([2.5, 9]) == pytest.approx([4, 7.5])
    assert plain.residuals == pytest.approx([0.5, -0.5, 0, 0, 0.5, -0.5, np.nan], nan_ok=True)
    assert (plain.inflection, plain.rss, plain.certificate.ok) == (2, pytest.approx(2), True)
    dated = sshape.load(FIXTURES / "v1-dates.json")
    assert dated.inflection == pd.Timestamp("2024-01-03", tz="Europe/Paris")
    assert sshape.load(FIXTURES / "v1-log.json").predict([0, 10**2.5]) == pytest.approx([0.5, 6.75])


def edited(**changes):
    return json.dumps(json.loads((FIXTURES / "v1-numbers.json").read_text()) | changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: edited()[:200], "truncated"),
        (lambda: "", "truncated"),
        (lambda: "x,y\n1,2\n", "not a saved sshape fit"),
        (lambda: "[" * 100_000, "not a saved sshape fit"),
        (lambda: '{"version": 1}', "not a saved sshape fit"),
        (lambda: edited(version=6), "version 6, from a newer sshape.*upgrade"),
        (lambda: edited(version="1"), "damaged"),
        (lambda: edited(knots={"x": [0, 5]}), "damaged: 'y' is missing"),
        (lambda: edited(knots={"x": [5, 0], "y": [0, 1]}), "knots do not match"),
        (lambda: edited(knots={"x": [0, 5], "y": [0, None]}), "values are missing"),
        (lambda: edited(axis={"kind": "time"}), "damaged"),
        (lambda: edited(shape="z"), "damaged"),
        (lambda: edited(rows=7), "damaged"),
        (lambda: edited().replace('"y": [1.0, 0.0', '"y": [1.0, 0.1'), "fail its certificate"),
        (lambda: edited(inflection=4), "fail its certificate"),
        (lambda: edited(knots={"x": [0, 5], "y": [0, 1]}), "do not match its fitted values"),
        (lambda: edited(rss=1.9), "RSS is not that of its data"),
    ],
)
def test_unusable_files(tmp_path, text, message):
    (tmp_path / "fit.json").write_text(text())
    with pytest.raises(sshape.InputError, match=message):
        sshape.load(tmp_path / "fit.json")


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(sshape.InputError, match="No space left"):
        sshape.fit(X, Y).save(path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("fit.json", "old")]


@given(
    problem_arguments(max_size=30, extreme=True),
    st.sampled_from([0, 1e6, -1e13]),
    st.integers(0, pickle.HIGHEST_PROTOCOL),
)
def test_every_fit_and_problem_pickles_in_every_protocol(arguments, offset, protocol):
    problem = sshape.ShapeConstrainedProblem(**arguments | {"y": arguments["y"] + offset})
    fit = problem.solve()
    pickled = pickle.dumps((problem, fit), protocol)
    assert b"sshape._data" not in pickled
    problem, loaded = pickle.loads(pickled)
    for other in loaded, problem.solve():
        assert (other.rss, other.certificate) == (fit.rss, fit.certificate)
        assert np.array_equal(other.fitted, fit.fitted)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs a name for a pipe")
def test_a_pipe_has_the_same_limit(monkeypatch):
    def load():
        reading, writing = os.pipe()
        with open(reading), open(writing, "w") as pipe:
            pipe.write(edited())
            pipe.close()
            return sshape.load(f"/dev/fd/{reading}")

    assert load().inflection == 2
    monkeypatch.setattr(_storage, "_MOST_BYTES", 100)
    with pytest.raises(sshape.InputError, match="larger than a saved fit may be"):
        load()
