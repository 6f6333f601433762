"""What releases 0.1 to 0.4 promised. Later ones may add to these lists."""

import inspect
import json
import pickle
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import sshape
import sshape.sklearn
import sshape.testing
import sshape_primal_dual
from paths import FIXTURES
from sshape._cli import _sshape

PICKLES = FIXTURES / "pickles"
#: What releases 0.2 and 0.3 offered, and the figures that they gave for what they stored.
FIGURES = json.loads((FIXTURES / "0.2-figures.json").read_text())
FIGURES_3 = json.loads((FIXTURES / "0.3-figures.json").read_text())


def surface_of(release):
    """Less the names that the changelog withdraws: `growth`, and `GrowthTable` for `AssayTable`."""
    text = (FIXTURES / f"{release}-surface.json").read_text()
    surface = json.loads(text.replace("GrowthTable", "AssayTable"))
    surface["names"].remove("growth")
    del surface["signatures"]["growth"]
    return surface


SURFACE = surface_of("0.2")
SURFACE_3 = surface_of("0.3")
FIGURES_4 = json.loads((FIXTURES / "0.4-figures.json").read_text())
STATEMENT = "weights=None shape='s' direction=None inflection=None nan_policy='raise'"
#: Positional parameters, a star, and then those that are passed by name.
SIGNATURES = {
    "fit": f"x y * {STATEMENT} backend=None backend_options",
    "fit_many": f"x curves * n_jobs=None {STATEMENT} backend=None backend_options",
    "load": "path *",
    "backends": "*",
    "register": "plugin *",
    "unregister": "plugin *",
    "cross_validate": "problem backends=None *",
    "ShapeConstrainedProblem": f"x y * {STATEMENT}",
    "ShapeConstrainedProblem.solve": "self backend=None * backend_options",
    "ShapeConstrainedProblem.profile": "self backend=None * backend_options",
    "Fit.predict": "self x extrapolate='linear' *",
    "Fit.slope": "self x *",
    "Fit.crossing": "self fraction *",
    "Fit.inflection_interval": "self level=0.95 seed=0 *",
    "Fit.interval": "self x level=0.95 *",
    "Fit.crossing_interval": "self fraction=0.5 level=0.95 *",
    "Fit.summary": "self *",
    "Fit.plot": "self ax=None * level=None",
    "Fit.save": "self path *",
    "Profile.plot": "self ax=None *",
    "Report.to_dict": "self *",
    "Certificate": "primal dual slackness *",
    "Cone": "x inflection increasing=True *",
    "Backend.project": "self cone y weights *",
    "Backend.search": "self x y weights * increasing options",
    "Backend.fresh": "self *",
    "Backend.tie_limit": "rss total_weight *",
    "datasets.signal": "name x *",
    "datasets.design": "name n *",
    "datasets.sample": "name n * spacing='uniform' noise=0.1 seed=0",
    "sklearn.SShapedRegressor": (
        "* shape='s' direction=None inflection=None backend=None extrapolate='linear'"
    ),
    "sklearn.SShapedRegressor.fit": "self X y sample_weight=None *",
    "testing.assert_agreement": "problem backends=None *",
    "testing.check_backend": "backend * max_examples=100 extreme=False derandomize=True",
    "testing.problems": "* max_size=12 extreme=False",
    "testing.problem_arguments": "* max_size=12 extreme=False",
}
ATTRIBUTES = {
    sshape: "BackendError InputError SShapeError SolverError hookimpl __version__",
    sshape.Fit: "shape direction backend certificate fitted residuals rss inflection "
    "inflection_range knots",
    sshape.Cone: "constraints generators grid",
    sshape.Backend: "max_points max_search_points",
    sshape.datasets: "DESIGNS INFLECTION",
    sshape_primal_dual: "PrimalDual project_segment",
}
FILE = "--transpose --sheet --header --encoding --delimiter --decimal --date-order --clock --json"
CURVES = f"{FILE} --x --y --weights --by --log-x --shape --direction --backend"
FLAGS = {
    "fit": f"{CURVES} --ci --level --seed --plot --output --fitted --save --jobs",
    "predict": f"{FILE} --at --x --extrapolate --output",
    "check": CURVES,
    "backends": "",
}
KEYS = (
    "name n left_out shape direction inflection inflection_range inflection_interval x10 x50 x90 "
    "x50_interval lower upper rate rss r_squared backend certificate notes error"
)
COLUMNS = (
    "name,n,left_out,shape,direction,inflection,inflection_range_low,inflection_range_high,"
    "inflection_interval_low,inflection_interval_high,x10,x50,x90,x50_interval_low,"
    "x50_interval_high,lower,upper,rate,rss,r_squared,backend,notes,error"
)
HEADINGS = "curve n direction inflection x10 x50 x90 lower upper rate RSS R² note"


@pytest.mark.parametrize(
    ("name", "signature"),
    [*SIGNATURES.items(), *SURFACE["signatures"].items(), *SURFACE_3["signatures"].items()],
)
def test_signatures(name, signature):
    function = sshape
    for part in name.split("."):
        function = getattr(function, part)
    positional, named = (part.split() for part in signature.split("*"))
    parameters = inspect.signature(function).parameters.values()
    now = {p.name + f"={p.default!r}" * (p.default is not p.empty): p for p in parameters}
    assert list(now)[: len(positional)] == positional
    assert all(now[p].kind is now[p].POSITIONAL_OR_KEYWORD for p in positional)
    assert set(named) <= set(now)
    assert all("=" in added for added in set(now) - {*positional, *named})


@pytest.mark.parametrize("surface", [SURFACE, SURFACE_3])
def test_attributes(surface):
    later = [(getattr(sshape, kind), names) for kind, names in surface["attributes"].items()]
    promised = [*ATTRIBUTES.items(), *later]
    assert [n for o, names in promised for n in names.split() if not hasattr(o, n)] == []
    assert set(surface["names"]) <= set(sshape.__all__)


@pytest.mark.parametrize(
    ("command", "flags"), [*FLAGS.items(), *SURFACE["flags"].items(), *SURFACE_3["flags"].items()]
)
def test_flags(command, flags):
    now = {
        flag for parameter in _sshape.get_command(None, command).params for flag in parameter.opts
    }
    assert set(flags.split()) <= now


def test_keys_and_columns_stay(cli):
    Path("a.csv").write_text("t,a,b\n0,1,1\n1,0,0\n2,2,2\n3,6,6\n4,8,8\n5,7,7\n")
    run = cli("fit", "a.csv", "--json", "--output", "o.csv", "--fitted", "f.csv")
    assert set(KEYS.split()) <= set(run.curves[0])
    assert list(run.curves[0]["certificate"]) == ["ok", "primal", "dual", "slackness"]
    assert set(COLUMNS.split(",")) <= set(pd.read_csv("o.csv"))
    assert Path("f.csv").read_text().startswith("name,x,y,fitted,residual")
    assert " ".join(cli("fit", "a.csv").out.split()).startswith(HEADINGS)


@pytest.mark.parametrize("protocol", [2, 5])
def test_pickles_open_whole(protocol):
    old = pickle.loads((PICKLES / f"0.1-protocol-{protocol}.pickle").read_bytes())
    fit = old["fit"]
    assert fit.residuals == pytest.approx([0.5, -0.5, 0, 0, 0.5, -0.5, np.nan], nan_ok=True)
    assert (fit.inflection, fit.rss, fit.certificate) == (2, pytest.approx(2), old["certificate"])
    assert old["used"].summary() == sshape.fit(range(6), [1, 0, 2, 6, 8, 7]).summary()
    assert old["dates"].inflection == pd.Timestamp("2024-01-03", tz="Europe/Paris")
    assert old["integers"].inflection == 2**60 + 2
    assert old["log"].predict([0, 10**2.5]) == pytest.approx([0.5, 6.75])
    assert old["problem"].solve().rss == old["profile"].rss.min() == pytest.approx(3)
    assert old["profile"].plot().get_xlabel() == "x"
    assert old["fixed"].solve().inflection == pd.Timestamp("2024-01-02", tz="Europe/Paris")
    assert (old["report"].ok, old["report"].rows[0].rss) == (True, pytest.approx(3))
    assert old["cone"].constraints.shape[1] == 3
    assert [type(each) for each in old["batch"]] == [sshape.Fit, sshape.InputError]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_stored_regressor_predicts_and_fits_again():
    model = joblib.load(PICKLES / "0.1-regressor.joblib")
    assert (model.inflection_, model.predict([[2.5]])) == (2, pytest.approx([4]))
    assert model.set_params(**model.get_params()).fit([[0], [1]], [0, 1]).direction_ == "increasing"


def assert_has_figures(now, then, keys):
    """Intervals and flags may get better, but what was fitted stays."""
    assert set(then) <= set(now)
    assert {key: now[key] for key in keys} == {key: pytest.approx(then[key]) for key in keys}


@pytest.mark.parametrize("protocol", [2, 5])
def test_smooth_fits_and_tables_open_whole(protocol, tmp_path):
    old = pickle.loads((PICKLES / f"0.2-protocol-{protocol}.pickle").read_bytes())
    keys = ["n", "inflection", "x50", "upper", "rss", "smoothed", "max_slope", "outliers", "peak"]
    for stored in old, pickle.loads(pickle.dumps(old)):
        for name in "smooth", "kept", "dated", "rise-fall", "phase":
            assert_has_figures(stored[name].to_dict(), FIGURES[name], keys)
            stored[name].plot(level=0.9)
        curves = stored["table"].to_dict()["curves"]
        for now, then in zip(curves, FIGURES["table"]["curves"], strict=True):
            assert_has_figures(now, then, [*keys, "name", "error", "lab"])
        for name in "growth", "assumed":
            table = stored[name].to_dict()
            assert table["blank"] == FIGURES[name]["blank"]
            for now, then in zip(table["curves"], FIGURES[name]["curves"], strict=True):
                assert_has_figures(now, then, then)
        for name, columns in ("table", "fit columns"), ("growth", "growth columns"):
            assert set(SURFACE[columns].split()) <= set(stored[name].to_frame())
            assert stored[name].summary().startswith("curve")
            stored[name].plot(tmp_path / "a.png")
            stored[name].write_fitted(tmp_path / "a.csv")
        assert "growth rate" in stored["assumed"].summary()
        stored["assumed"].plot(tmp_path / "a.png")
        assert np.log2(stored["problem"].solve().inflection) == pytest.approx(9.3, abs=0.2)
        assert stored["profile"].rss.min() == pytest.approx(stored["report"].rows[0].rss)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_stored_smooth_regressor_predicts():
    model = joblib.load(PICKLES / "0.2-regressor.joblib")
    assert model.inflection_ == FIGURES["smooth"]["inflection"]
    assert model.predict([[9.3]]) == pytest.approx([0.5], abs=0.02)


def test_stored_frames_keep_their_scale_weights_unit_and_blank():
    curves = sshape.fit_table(pd.read_parquet(FIXTURES / "0.2-doses.parquet")).to_dict()["curves"]
    for now, then in zip(curves, FIGURES["doses"]["curves"], strict=True):
        assert_has_figures(now, then, ["x50", "rss", "drug"])
    (then,) = FIGURES["plate"]["curves"]
    now = sshape.analyse("growth", pd.read_parquet(FIXTURES / "0.2-plate.parquet"))["A1"]
    assert_has_figures(now, then, ["blank", "time_unit"])
    assert now["max_growth_rate"] == pytest.approx(then["max_growth_rate"], rel=0.06)


def test_the_keys_of_a_listed_table(tmp_path):
    (path := tmp_path / "a.csv").write_text("t,a\n0,1\n1,2\n2,4\n")
    assert " ".join(sshape.tables(path)[0]).startswith(SURFACE["show keys"])
    assert " ".join(sshape.tables(path)[0]).startswith(SURFACE_3["show keys"])


@pytest.mark.parametrize("protocol", [2, 5])
def test_counts_chains_and_comparisons_open_whole(protocol, tmp_path):
    old = pickle.loads((PICKLES / f"0.3-protocol-{protocol}.pickle").read_bytes())
    keys = ["n", "inflection", "x50", "upper", "rss", "smoothed", "max_slope", "outliers"]
    for stored in old, pickle.loads(pickle.dumps(old)):
        for name in "counts", "levels", "robust", "auto", "phase", "dated":
            assert_has_figures(stored[name].to_dict(), FIGURES_3[name], keys)
            stored[name].plot(level=0.9)
        curves = stored["table"].to_dict()["curves"]
        for now, then in zip(curves, FIGURES_3["table"]["curves"], strict=True):
            assert_has_figures(now, then, [*keys, "name", "error", "drug"])
        for name in "growth", "assumed":
            curves = stored[name].to_dict()["curves"]
            for now, then in zip(curves, FIGURES_3[name]["curves"], strict=True):
                assert_has_figures(now, then, set(then) - {"phases"})
                assert len(now["phases"] or ()) == len(then["phases"] or ())
        for name, columns in ("table", "fit columns"), ("growth", "growth columns"):
            promised = SURFACE_3[columns].partition(" phase_1")[0].split()
            assert set(promised) <= set(stored[name].to_frame())
            stored[name].report(tmp_path / "a.html")
            stored[name].plot(tmp_path / "a.png")
        comparisons = {name: stored[name] for name in ("comparison", "parallel", "rates", "timed")}
        regrouped = stored["growth"].compare("heading").to_dict()["groups"]
        for now, then in zip(regrouped, FIGURES_3["regrouped"]["groups"], strict=True):
            assert_has_figures(now, then, ["n", "value", "change"])
        for name, comparison in comparisons.items():
            groups = comparison.to_dict()["groups"]
            for now, then in zip(groups, FIGURES_3[name]["groups"], strict=True):
                assert_has_figures(now, then, then)
            assert comparison.summary()
            comparison.plot(tmp_path / "a.png")
        assert stored["report"].to_dict() == FIGURES_3["report"]
        assert stored["profile"].rss.min() == pytest.approx(stored["report"].rows[0].rss)
        assert stored["problem"].solve().rss >= stored["profile"].rss.min() * (1 - 1e-9)
        assert stored["cone"].constraints.shape[1] == len(stored["cone"].x)


def test_a_pooled_fit_of_format_3_keeps_its_replicates():
    now = sshape.load(FIXTURES / "v3-pooled.json").to_dict(level=0.95)
    assert_has_figures(now, FIGURES_3["pooled"], ["n", "x50", "inflection", "rss"])
    assert now["x50_interval"] == pytest.approx(FIGURES_3["pooled"]["x50_interval"], rel=0.01)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_stored_regressor_with_known_levels_predicts():
    model = joblib.load(PICKLES / "0.3-regressor.joblib")
    assert model.inflection_ == 8.975839593174513
    assert model.predict([[9]]) == pytest.approx([0.50823633])


@pytest.fixture
def stored_by_0_4():
    return pickle.loads((PICKLES / "0.4-protocol-5.pickle").read_bytes())


def assert_keeps_every_figure(now, then):
    """A later release may add keys to a record, but loses and changes none."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_keeps_every_figure(now[key], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_keeps_every_figure(*pair)
    else:
        assert now == pytest.approx(then)


@pytest.mark.parametrize("assay", ["dose", "standards", "qpcr", "melt", "growth"])
def test_a_table_of_each_assay_opens_whole(stored_by_0_4, assay, tmp_path):
    table = stored_by_0_4[assay]
    for stored in table, pickle.loads(pickle.dumps(table)):
        assert_keeps_every_figure(stored.to_dict(), FIGURES_4[assay])
        assert len(stored.to_frame()) == len(FIGURES_4[assay]["curves"])
    assert table.summary()
    table.report(tmp_path / "a.html")
    table.plot(tmp_path / "a.png")
    table.write(tmp_path / "a.xlsx")


@pytest.mark.parametrize("name", ["expression", "potency", "report"])
def test_comparisons_of_assays_open_whole(stored_by_0_4, name):
    assert_keeps_every_figure(stored_by_0_4[name].to_dict(), FIGURES_4[name])


@pytest.mark.parametrize("name", ["symmetric", "total", "unmarked total", "free", "background"])
def test_symmetric_fits_totals_and_counts_open_whole(stored_by_0_4, name):
    keys = ["n", "inflection", "x50", "upper", "rss", "smoothed", "known_lower"]
    assert_has_figures(stored_by_0_4[name].to_dict(), FIGURES_4[name], keys)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_stored_additive_regressor_predicts():
    model = joblib.load(PICKLES / "0.4-additive.joblib")
    assert model.predict([[0.5, 0.5, 0.5]]) == pytest.approx([1.2107120168389351])


def test_a_stored_plate_keeps_its_blank():
    table = sshape.analyse("growth", pd.read_parquet(FIXTURES / "0.4-plate.parquet"))
    for then in FIGURES_4["growth"]["curves"]:
        now = table[then["name"]]
        assert now["blank"] == pytest.approx(then["blank"], abs=0.005)
        assert now["max_growth_rate"] == pytest.approx(then["max_growth_rate"], rel=0.06)


def test_no_old_module_is_made_until_a_pickle_asks_for_it():
    code = "import sshape, sys; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"sshape._axis", "sshape._growth._culture"} & set(modules)
