"""What release 0.1 promised. Later releases may add to these lists, and never change them."""

import inspect
import pickle
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import sshape
import sshape.sklearn
import sshape.testing
import sshape_primal_dual
from sshape._cli import _sshape

PICKLES = Path(__file__).parent / "fixtures" / "pickles"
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


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    function = sshape
    for part in name.split("."):
        function = getattr(function, part)
    positional, named = (part.split() for part in SIGNATURES[name].split("*"))
    parameters = inspect.signature(function).parameters.values()
    now = {p.name + f"={p.default!r}" * (p.default is not p.empty): p for p in parameters}
    assert list(now)[: len(positional)] == positional
    assert all(now[p].kind is now[p].POSITIONAL_OR_KEYWORD for p in positional)
    assert set(named) <= set(now)
    assert all("=" in added for added in set(now) - {*positional, *named})


def test_attributes():
    assert [n for o, names in ATTRIBUTES.items() for n in names.split() if not hasattr(o, n)] == []


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    now = {flag for parameter in _sshape.commands[command].params for flag in parameter.opts}
    assert set(FLAGS[command].split()) <= now


def test_keys_and_columns_keep_their_order(cli):
    Path("a.csv").write_text("t,a,b\n0,1,1\n1,0,0\n2,2,2\n3,6,6\n4,8,8\n5,7,7\n")
    run = cli("fit", "a.csv", "--json", "--output", "o.csv", "--fitted", "f.csv")
    assert " ".join(run.curves[0]).startswith(KEYS)
    assert list(run.curves[0]["certificate"]) == ["ok", "primal", "dual", "slackness"]
    assert Path("o.csv").read_text().startswith(COLUMNS)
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
