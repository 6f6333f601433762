"""The report's content, tables that fit the terminal, and notebooks. tests/browser has the rest."""

import html
import json
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sshape
from paths import EXAMPLES

X = np.arange(12.0)
Y = 1 / (1 + np.exp(5 - X)) + np.random.default_rng(0).normal(0, 0.01, 12)


def details(path="a.html"):
    return json.loads(re.search(r'id="data">(.*?)</script>', Path(path).read_text("utf-8"))[1])[
        "details"
    ]


def layer(chart, role):
    return np.array(next(each["points"] for each in chart["layers"] if each["role"] == role))


def test_it_says_what_was_done(cli):
    shutil.copy(EXAMPLES / "plate.csv", "my plate.csv")
    assert cli("growth", "my plate.csv", "--compare", "curve", "--report", "a.html").status == 0
    page = html.unescape(Path("a.html").read_text("utf-8"))
    command = "sshape growth 'my plate.csv' --compare curve --report a.html"
    for words in (
        command,
        "read table 'OD600'",
        "blank: assumed",
        sshape.__version__,
        "rssb.12481",
    ):
        assert words in page
    assert not re.search(r"(src|href)=.?http", page)
    assert len(details()) == 24


@pytest.mark.parametrize(
    ("command", "said", "unsaid"),
    [
        ("fit growth.csv", ["least squares"], ["nterval", "smooth", "compared", "Outliers"]),
        ("fit growth.csv --smooth --ci --robust", ["smoothed", "95% level"], ["Outliers"]),
        ("fit counts.csv --log-x --trials total", ["logarithm", "binomial"], ["nterval"]),
        ("fit screen.csv --log-x --compare compound=B", ["one curve"], ["Welch", "nterval"]),
        ("dose potency.csv --by drug --by run --compare drug", ["run as blocks"], ["Welch"]),
        ("dose potency.csv --compare drug --parallel", ["shared curve", "EC50"], ["Šidák"]),
        ("dose screen.csv", ["taken for a per cent"], ["binomial", "least squares"]),
        ("growth plate.csv --layout plate_map.csv --compare strain", ["Šidák"], ["nterval"]),
        ("standards elisa.csv --level 0.9", ["90% level", "dilution"], ["compared"]),
        ("qpcr expression.csv", ["baseline", "95% level"], ["Welch", "plateau"]),
        ("melt melt.csv", ["derivative"], ["logarithm"]),
    ],
)
def test_the_methods_say_what_ran_and_nothing_else(cli, command, said, unsaid):
    words = [EXAMPLES / word if word.endswith(".csv") else word for word in command.split()]
    assert cli(*words, "--report", "a.html").status == 0
    text = re.search(r'id="paragraph">(.*?)</p>', Path("a.html").read_text("utf-8"), re.S)[1]
    assert [words for words in [*said, *unsaid] if words in text] == said


def test_control_characters_are_spelled_out_everywhere(cli):
    name = "a\x1b[31m\u202e"
    rows = {
        name: np.tile(X, 2),
        f"y{name}": np.append(Y, Y**2),
        f"g{name}": np.repeat([name, "b"], 12),
    }
    table = sshape.fit_table(rows, *rows)
    table.report("a.html", table.compare(f"g{name}"), name)
    page = Path("a.html").read_text("utf-8")
    assert not re.search("\x1b|\u202e", page + json.dumps(details(), ensure_ascii=False))
    assert details()[0]["name"].startswith(r"a\x1b")
    assert r"a\x1b[31m" in page


def test_a_culture_has_a_band_about_its_curve_that_survives_a_pickle(cli):
    table = sshape.analyse("growth", EXAMPLES / "plate.csv", blank=0.09)
    pickle.loads(pickle.dumps(table)).report("a.html")
    chart = details()[0]["chart"]
    (across, low), (_, high) = (half.T for half in np.split(layer(chart, "band"), 2))
    line = np.interp(across, *layer(chart, "fit").T)
    assert (low - 1 <= line).all()
    assert (line <= high[::-1] + 1).all()
    assert 0 < (high[::-1] - low).max() < 100


@pytest.mark.parametrize(
    ("x", "options", "tick"),
    [
        (X, {"robust": True}, "10"),
        (X * 1e300, {"shape": "auto", "smooth": True}, "1e+301"),
        (np.append(0, 3 ** X[1:]), {"log_x": True, "level": 0.9}, "0"),
        (pd.to_timedelta(X, "h"), {}, "6:00:00"),
        (pd.date_range("2024-03-01", periods=12), {}, "2024-03"),
    ],
)
def test_any_axis_and_any_curve(cli, x, options, tick):
    curves = {"x": x, "a": Y, "flat": 0 * Y, "bad": Y + np.inf}
    table = sshape.fit_table(curves, y=["a", "flat", "bad"], **options)
    pickle.loads(pickle.dumps(table)).report("a.html")
    good, flat, bad = details()
    assert any(label.startswith(tick) for _, label in good["chart"]["ticks"][0])
    assert len(layer(good["chart"], "data")) == len(flat["chart"]["residuals"][0]) == 12
    assert bad["remarks"][0][0] == "error"


def test_what_cannot_be_written_is_refused_before_any_fit(cli):
    pd.DataFrame(np.ones((3, 1600))).add_prefix("c").assign(c0=range(3)).to_csv(
        "a.csv", index=False
    )
    assert "at most 1536 curves" in cli("fit", "a.csv", "--report", "a.html").error
    assert "end it in .html" in cli("fit", "a.csv", "--report", "a.txt").error


@pytest.mark.parametrize("width", [80, 100, 140])
def test_a_table_fits_the_terminal(cli, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    out = cli("fit", EXAMPLES / "plate.csv", "--smooth", "--ci").out
    assert max(map(len, out.splitlines())) <= width
    assert re.search(r"^A1 .* \d:\d\d:\d\d \(\d:\d\d:\d\d to \d:\d\d:\d\d\)", out, re.M)
    assert "all are in --output FILE or --json" in out


def test_an_interval_sets_the_digits():
    text = sshape.fit_table({"x": X, "a": Y, "b": 1000 * Y}, smooth=True, level=0.95).summary()
    assert len(re.findall(r" [45]\.\d{1,3} \([45]\.\d{1,3} to 5\.\d{1,3}\)", text)) == 4


def test_results_show_themselves_in_a_notebook():
    table = sshape.fit_table({"x": X, "<b>": Y, "c": Y[::-1]})
    for result, has_picture in (table, False), (table["c"], True), (table.compare("curve"), True):
        shown = result._repr_html_()
        assert ("data:image/png" in shown, "<b>" in shown) == (has_picture, False)
    assert "&lt;b&gt;" in table._repr_html_()
