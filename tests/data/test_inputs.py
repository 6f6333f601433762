"""Data as people have it, and errors for what cannot be used."""

import datetime as dt
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sshape

X, Y = [0, 1, 2, 3, 4, 5], [1, 0, 2, 6, 8, 7]
FITTED = [0.5, 0.5, 2, 6, 7.5, 7.5]


def read_only(values):
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        np.array,
        read_only,
        np.ma.array,
        lambda v: np.array(v, np.float32),
        lambda v: np.array(v, np.uint8),
        lambda v: np.array(v, ">f8"),
        lambda v: np.array(v, object),
        lambda v: np.repeat(v, 2)[::2],
        lambda v: np.array(v)[:, None],
        lambda v: [Decimal(i) for i in v],
        lambda v: pd.Series(v, index=list("fedcba")),
        lambda v: pd.Series(v, dtype="Int64"),
        lambda v: pd.DataFrame({"a": v}),
    ],
)
def test_containers(form):
    fit = sshape.fit(form(X), form(Y), weights=form([2] * 6))
    assert fit.fitted == pytest.approx(FITTED)
    assert (fit.inflection, fit.rss) == (2, pytest.approx(2))


@pytest.mark.parametrize(
    ("x", "y", "fitted", "inflection", "rss"),
    [
        ([3], [7], [7], 3, 0),
        ([1, 2], [1, 5], [1, 5], 1, 0),
        ([2, 1], [1, 5], [3, 3], 1, 8),
        ([1, 2, 3], [0, 1, 5], [0, 1, 5], 2, 0),
        ([1, 1, 1], [0, 1, 5], [2, 2, 2], 1, 14),
        ([1, 2, 3, 4], [0.1] * 4, [0.1] * 4, 1, 0),
        ([1, 2, 3, 4], [4, 3, 2, 1], [2.5] * 4, 1, 5),
        ([0, 1 / 3, 2 / 3, 1], [0, 0.5, 0.5, 1], [0, 5 / 12, 2 / 3, 11 / 12], 0, 1 / 24),
        ([0, 0.1 + 0.2, 0.3, 1], [0, 3, 1, 4], [0, 2, 2, 4], 0, 2),
        ([0, 0.3, 0.1 + 0.2, 1], [0, 1, 3, 4], [0, 2, 2, 4], 0, 2),
    ],
)
def test_small_cases(backend, x, y, fitted, inflection, rss):
    fit = sshape.fit(x, y, direction="increasing", backend=backend)
    assert fit.fitted == pytest.approx(fitted, abs=1e-14)
    assert (fit.inflection, fit.rss) == (inflection, pytest.approx(rss, abs=1e-14))


@pytest.mark.parametrize("x_unit", [1e-300, 1e-12, 1, 1e100, 1e306])
@pytest.mark.parametrize("y_unit", [1e-300, 1e-12, 1e100, 1e306])
def test_units(x_unit, y_unit):
    x, y = sshape.datasets.sample("sine", 120)
    plain, fit = sshape.fit(x, y), sshape.fit(x * x_unit, y * y_unit)
    assert fit.inflection == plain.inflection * x_unit
    assert fit.predict(x * x_unit) / y_unit == pytest.approx(plain.fitted, abs=1e-12)
    assert fit.crossing(0.5) / x_unit == pytest.approx(plain.crossing(0.5))
    assert fit.inflection_range[1] == plain.inflection_range[1] * x_unit


@pytest.mark.parametrize("origin", [1.7e9, -1.7e9, 1.7e15, 1_700_000_000_000_000_001])
def test_far_origins_lose_no_gap(origin):
    x, y = np.arange(120), sshape.datasets.sample("sine", 120)[1]
    plain, fit = sshape.fit(x, y), sshape.fit(x + origin, y)
    assert fit.inflection - origin == plain.inflection
    assert fit.predict(x + origin) == pytest.approx(plain.fitted, abs=1e-12)


def test_integers_beyond_64_bits_stay_distinct():
    fit = sshape.fit([None] + [10**30 + i for i in X], [0, *Y], nan_policy="omit")
    assert fit.inflection == 10**30 + 2


def test_nanosecond_dates_extrapolate_over_centuries():
    fit = sshape.fit(pd.date_range("2000-01-01", periods=2).as_unit("ns"), [0, 1])
    assert fit.predict(dt.date(2400, 1, 1)) == pytest.approx(146_097)


def test_arrays_are_neither_changed_nor_shared():
    x, y, weights = np.array(X, float), np.array(Y, float), np.ones(6)
    problem = sshape.ShapeConstrainedProblem(x, y, weights=weights)
    problem.solve()
    assert (x.tolist(), y.tolist(), weights.tolist()) == (X, Y, [1] * 6)
    x[:], y[:], weights[:] = np.nan, np.nan, np.nan
    fit = problem.solve()
    assert fit.residuals == pytest.approx(np.subtract(Y, FITTED))
    assert fit.knots[0].tolist() == [0, 1, 2, 3, 4, 5]


def test_weights_beyond_double_precision():
    assert sshape.fit([*X, 6], [*Y, 0], weights=[1] * 6 + [1e-200]).rss == pytest.approx(1)
    with pytest.warns(UserWarning, match="narrow the range of the weights"):
        pinned = sshape.fit(X, Y, weights=[1, 1, 1e20, 1, 1, 1])
    assert pinned.rss == pytest.approx(np.sum(pinned.residuals**2))


def test_zero_weights_take_no_part_but_are_predicted():
    fit = sshape.fit([*X, 2.5], [*Y, 1e30], weights=[1] * 6 + [0])
    assert fit.fitted == pytest.approx([*FITTED, 4])
    assert fit.rss == pytest.approx(1)


@pytest.mark.parametrize(
    "given",
    [
        {"x": [np.nan, *X], "nan_policy": "omit"},
        {"y": [None, *Y], "nan_policy": "omit"},
        {"y": pd.Series([pd.NA, *Y], dtype="Float64"), "nan_policy": "omit"},
        {"weights": [np.nan] + [1] * 6, "nan_policy": "omit"},
        {"y": np.ma.masked_invalid([np.inf, *Y])},
        {"x": np.ma.array(["junk", *X], mask=[1] + [0] * 6, dtype=object)},
    ],
)
def test_missing_rows_keep_their_place(given):
    fit = sshape.fit(**{"x": [9, *X], "y": [9, *Y]} | given)
    assert fit.fitted == pytest.approx([np.nan, *FITTED], nan_ok=True)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"y": [1, 2, np.nan, np.nan]}, r"y\[2\] is NaN.*nan_policy='omit'"),
        ({"x": [1, np.inf, 3, 4], "nan_policy": "omit"}, r"x\[1\] is infinite; correct"),
        ({"y": [1, 2, 10**400, 4]}, r"y\[2\] is infinite"),
        ({"y": [1, 2, "3", 4]}, r"y\[2\] is the text '3'; convert"),
        ({"x": np.array(list("abcd"))}, r"x\[0\] is the text 'a'"),
        ({"y": [1, 2, 3, 4j]}, r"y\[3\] is the complex number 4j; pass the real part"),
        ({"y": [1, 2, -1e308, 1e308]}, "y reaches 1e.308.*rescale"),
        ({"x": [0, 1e300, -1e308, 1e308]}, "x reaches 1e.308.*rescale"),
        ({"y": [1, 2, 3]}, "x has length 4 but y has length 3"),
        ({"weights": [1]}, "weights has length 1"),
        ({"x": [], "y": []}, "no rows"),
        ({"y": [np.nan] * 4, "nan_policy": "omit"}, "no rows are left, as 'y' has no values"),
        ({"y": 3}, "y is a single int"),
        ({"y": np.ones((4, 2))}, r"y has shape \(4, 2\).*fit_many"),
        ({"y": [[1], [2, 3], [4], [5]]}, "y has rows of unequal length"),
        ({"y": np.arange(4).astype("M8[D]")}, "only x may be"),
        ({"weights": [1, -2, 1, 1]}, r"weights\[1\] is negative"),
        ({"weights": [0] * 4}, "weights are all zero"),
        ({"shape": "z"}, "shape='z' is not valid; choose from 's', 'convex'"),
        ({"direction": "free"}, "for shape 's'; choose from 'increasing', 'decreasing', 'auto'"),
        ({"nan_policy": "skip"}, "choose from 'raise', 'omit'"),
        ({"inflection": 5}, "inflection=5 is not a point in the range of x.*1.0 to 4.0"),
        ({"inflection": np.nan}, "not a point in the range"),
        ({"inflection": 2, "shape": "convex"}, "cannot be fixed for shape 'convex'"),
        ({"x": [0, 1e-80, 1, 2]}, "less than 1e-60 of its range"),
        ({"x": [dt.date(2024, 1, 1), 2, 3, 4]}, r"x\[1\] is 2, but x holds dates"),
        ({"x": ["2024-01-01T00:00Z", "2024-01-02T00:00"] * 2}, r"x\[1\].*time zone"),
        ({"strategy": "guess"}, "choose from 'scan-selected', 'scan-all'"),
        ({"wieghts": [1] * 4}, "no option 'wieghts'"),
        ({"threads": 7}, "threads=7 is not valid"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(sshape.InputError, match=message) as caught:
        sshape.fit(**{"x": [1, 2, 3, 4], "y": [1, 2, 3, 4]} | given)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize("shape", ["s", "monotone"])
def test_warns_of_the_wrong_default_direction(shape):
    x, y = sshape.datasets.sample("sine", 50)
    with pytest.warns(UserWarning, match="direction='decreasing'") as caught:
        sshape.fit(x, -y, shape=shape)
    assert caught[0].filename == __file__
    # Warnings are errors in this suite, so these show that there is none.
    assert sshape.fit(x, -y, shape=shape, direction="increasing").direction == "increasing"
    assert sshape.fit(x, y - sshape.datasets.signal("sine", x), shape=shape).certificate.ok


NOON, HOUR = dt.datetime(2024, 3, 30, 12), dt.timedelta(hours=1)


@pytest.mark.parametrize(
    ("x", "step"),
    [
        ([NOON + i * HOUR for i in X], HOUR),
        ([NOON.replace(tzinfo=ZoneInfo("Europe/Paris")) + i * HOUR for i in X], HOUR),
        ([dt.date(1500, 1, 1 + 2 * i) for i in X], 48 * HOUR),
        ([i * HOUR for i in X], HOUR),
        ((60 * np.arange(6)).astype("m8[m]"), HOUR),
        (np.datetime64(NOON, "s") + np.arange(6) * 3600, HOUR),
        (pd.date_range(NOON, periods=6, freq="h"), HOUR),
        (pd.Series(pd.date_range(NOON, periods=6, freq="8h", tz="Europe/Paris")), 8 * HOUR),
        (pd.date_range(NOON, periods=6, freq="2ns"), pd.Timedelta(2)),
        (pd.to_timedelta(X, unit="h"), HOUR),
    ],
)
def test_times_come_back_in_the_same_form(x, step):
    fit = sshape.fit(x, Y)
    assert (fit.inflection, type(fit.inflection)) == (x[2], type(x[2]))
    assert str(getattr(fit.inflection, "tzinfo", None)) == str(getattr(x[2], "tzinfo", None))
    assert fit.crossing(0.5) == x[2] + (x[3] - x[2]) / 2
    assert fit.predict(x) == pytest.approx(FITTED)
    assert fit.slope(x[2]) == pytest.approx(4 / (pd.Timedelta(step).value / 1e9))
    assert sshape.fit(x, Y, inflection=x[3]).inflection == x[3]


def test_clock_text_and_times_of_day():
    assert sshape.fit([f"{10 * i}:30:00" for i in X], Y).inflection == 20.5 * HOUR
    assert sshape.fit([dt.time(i, 30) for i in X], Y).crossing(0.5) == dt.time(3)
    assert sshape.fit([f"2024-01-0{i + 1}" for i in X], Y).inflection == dt.date(2024, 1, 3)
    with pytest.raises(sshape.InputError, match="x holds durations"):
        sshape.fit([i * HOUR for i in X], Y).predict(3.0)


TOKYO = pd.date_range("2024-01-01", periods=6, freq="6h", tz="Asia/Tokyo")


@pytest.mark.parametrize(
    "naive",
    [
        np.datetime64("2024-01-01T12:00"),
        [np.datetime64("2024-01-01T12:00")],
        TOKYO.tz_localize(None),
        pl.Series(TOKYO.tz_localize(None).to_numpy()),
        "2024-01-01T12:00",
    ],
)
def test_a_fit_with_a_zone_refuses_dates_without_one(naive):
    with pytest.raises(sshape.InputError, match="x has a time zone"):
        sshape.fit(TOKYO, Y).predict(naive)


@pytest.mark.parametrize(
    "form",
    [pd.Series, pa.array, lambda x: pa.table({"t": x}), lambda x: pl.from_arrow(pa.array(x))],
)
def test_columns_keep_their_zone(form):
    fit = sshape.fit(form(TOKYO), Y)
    assert (fit.inflection, fit.inflection.hour) == (TOKYO[2], 12)
    assert fit.predict(form(TOKYO.tz_convert("UTC"))).ravel() == pytest.approx(FITTED)
    assert fit.predict(fit.knots[0]) == pytest.approx(fit.knots[1])
    with pytest.raises(sshape.InputError, match="x has no time zone"):
        sshape.fit(TOKYO.tz_localize(None), Y).predict(form(TOKYO))


def test_log_x():
    fit = sshape.fit([0, 1, 10, 100, 1000, 10000], Y, log_x=True)
    assert (fit.inflection, fit.crossing(0.5)) == (10, pytest.approx(10**1.5))
    for x, message in (TOKYO, "holds times"), ([0] * 6, "needs positive"), (range(-1, 5), "-1"):
        with pytest.raises(sshape.InputError, match=message):
            sshape.fit(x, Y, log_x=True)


@pytest.mark.parametrize("frequency", ["D", "M", "Y"])
def test_periods_are_read_as_the_dates_on_which_they_start(frequency):
    periods = pd.period_range("2001-01-01", periods=6, freq=frequency)
    cases = pd.Series([0, 1, 3, 8, 9, 9], periods.rename("when"), name="cases")
    start = periods[2].start_time
    fit = sshape.fit(cases.index, cases)
    assert (fit.inflection, fit.predict(periods[2])) == (start, pytest.approx(3))
    assert sshape.fit_table(cases.to_frame(), "when", "cases")["cases"].inflection == start
    assert sshape.read(cases.reset_index())["x"].iloc[2] == start
