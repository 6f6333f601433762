"""The native backend at sizes that brute force cannot reach, and in awkward processes."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

import oracle
import sshape
import sshape_primal_dual
from sshape import datasets
from sshape.testing import problem_arguments
from sshape_primal_dual import PrimalDual, _plain, project_segment
from sshape_primal_dual._splits import _joining, _small, _split
from sshape_primal_dual._sweeps import _sweep
from sshape_primal_dual._sweeps._selection import find_least_ends

ROUNDING = 32 * np.finfo(float).eps


def awkward(n):
    random, index = np.random.default_rng(n), np.arange(n)
    x, clean = datasets.sample("sine", n, noise=0)
    noise = random.standard_normal(n)
    return {
        "noisy": (x, clean + noise),
        "quiet": (x, clean + 1e-4 * noise),
        "noiseless": (x, clean),
        "line": (x, 3 * x),
        "outlier": (x, np.append(x[:-1] ** 2, -1e6)),
        "noise": (x, noise),
        "constant": (x, 0 * x + 0.1),
        "step": (x, 1.0 * (x > 0.9)),
        "two rises": (x, np.tanh(50 * (x - 0.1)) + np.tanh(50 * (x - 0.9)) + 0.1 * noise),
        "alternating": (x, index % 2),
        "sawtooth": (x, index % 7 + x),
        "binary": (x, 1.0 * (random.random(n) < x)),
        "rounded": (x, np.round(clean, 1)),
        "wrong way": (x, 0.1 * noise - clean),
        "clustered": (np.sort(index % 10 + 1e-6 * random.random(n)), clean + 0.1 * noise),
        "decades": (np.logspace(-10, 0, n), np.round(clean + 0.1 * noise, 1)),
    }


kinds = pytest.mark.parametrize("kind", awkward(2))
shapes = pytest.mark.parametrize(
    "options", [{"direction": "increasing"}, {"shape": "convex-concave"}], ids=["s", "free"]
)


@pytest.mark.slow
@kinds
@shapes
def test_pruning_and_threads_change_nothing_at_100_000_points(kind, options):
    x, y = awkward(100_000)[kind]
    fit = sshape.fit(x, y, threads=2, **options)
    for other in {"threads": 1}, {"backend": PrimalDual(prune=False)}:
        again = sshape.fit(x, y, **options, **other)
        assert again.inflection == fit.inflection
        assert np.array_equal(again.fitted, fit.fitted)
    if kind in ("noiseless", "line", "constant", "step"):
        assert np.abs(fit.residuals).max() < 1e-11


@pytest.mark.slow
@kinds
@shapes
def test_one_large_cone_agrees_with_the_active_set(kind, options):
    x, y = awkward(20_000)[kind]
    problem = sshape.ShapeConstrainedProblem(x, y, inflection=x[5000:5002].mean(), **options)
    ours, theirs = problem.solve(), problem.solve("active-set")
    assert np.abs(ours.fitted - theirs.fitted).max() <= 1e-9 * np.ptp(y)


@kinds
@shapes
def test_the_search_finds_the_least_of_the_profile(monkeypatch, kind, options):
    monkeypatch.setattr(_small, "search", lambda *_: None)
    problem = sshape.ShapeConstrainedProblem(*awkward(800)[kind], **options)
    assert problem.solve().rss == pytest.approx(problem.profile().rss.min(), rel=1e-11, abs=1e-20)


@given(problem_arguments(max_size=40, extreme=True))
def test_sweeps_paused_at_every_step_match_the_small_search(given):
    expected = sshape.fit(**given)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_small, "search", lambda *_: None)
        patch.setattr(_sweep, "_BUDGET", 1)
        fit = sshape.fit(**given, backend=PrimalDual(leaps=False))
    assert fit.inflection == expected.inflection
    assert fit.fitted == pytest.approx(expected.fitted, rel=1e-14, abs=1e-14)


@pytest.mark.parametrize("heavy", [10**2.5, 400, 500])
def test_heavy_points_in_a_far_cluster_cost_the_small_search_no_accuracy(heavy):
    x = 10 ** np.array([-6.3, -6.2, -6.1, -4.2, -1, -0.9, 0])
    y = [3, 0.68226179, 0.93110961, 2.9866143, 0.99745797, 0.99951938, 0.9999092]
    weights = [1, 1, heavy, heavy, 1, 1, 7]
    problem = sshape.ShapeConstrainedProblem(x, y, weights=weights, direction="decreasing")
    expected = problem.solve(backend="active-set").fitted
    assert problem.solve().fitted == pytest.approx(expected, rel=0, abs=ROUNDING)


#: Limits that make small data take the ways that are meant for large data.
DETOURS = {
    "leaps at once": [(_sweep, "_FIRST_EFFORT", 1e30)],
    "steps given up": [(_sweep, "_DEAR_STEP", 1), (_sweep, "_BUDGET", 2)],
    "closer marks": [(_split, "_MANY", 1), (_split, "_RUN", 2), (_joining, "_PERIODS", 2)],
}

#: Moving the light row by 2e-11 gives another curve, which bends a point earlier and ties.
TWO_CURVES_TIE = {
    "x": -(10 ** (-np.array([0, 1, 30, 47, 48, 49, 50]) / 10)),
    "y": np.array(
        [
            0,
            0.042301721061821305,
            0.9980209603194042,
            0.9999800946537026,
            0.9999883020533815,
            0.9999948214466827,
            1,
        ]
    ),
    "weights": np.array([12, 1, 1, 1, 1e-6, 1, 1]),
    "direction": "increasing",
}


def differ_but_tie(fit, other, y, weights):
    spread = np.ptp(y) or 1
    least, most = sorted([fit.rss / spread**2, other.rss / spread**2])
    differ = np.abs(fit.fitted - other.fitted).max() > 1e-12 * spread
    return differ and most <= sshape.Backend.tie_limit(least, weights.sum())


@pytest.mark.parametrize("detour", DETOURS)
@given(given=problem_arguments(max_size=60, extreme=True))
@example(given=TWO_CURVES_TIE)
def test_leaps_end_where_steps_do(detour, given):
    expected = sshape.fit(**given, backend=PrimalDual(leaps=False))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_small, "search", lambda *_: None)
        patch.setattr(_split, "_MARKS", 4)
        for limit in DETOURS[detour]:
            patch.setattr(*limit)
        fit = sshape.fit(**given)
    weights = np.ones(1) if given["weights"] is None else given["weights"][given["weights"] > 0]
    if fit.inflection != expected.inflection:
        assert np.ptp(weights) > 0
        assert differ_but_tie(fit, expected, given["y"], weights)
    # docs/api.md promises that a ratio of 10^k among the weights costs a light row k digits.
    unseen = (ROUNDING * weights.sum()) ** 2 / weights.min()
    allowance = (1e-20 + unseen) * np.ptp(given["y"]) ** 2
    assert fit.rss == pytest.approx(expected.rss, rel=1e-9, abs=allowance)


@given(problem_arguments(max_size=40, extreme=True), st.booleans())
def test_ramp_means_never_exceed_the_end_of_a_convex_fit(given, increasing):
    x, y = np.unique(given["x"]), given["y"]
    x, y = (x - x[0]) / (np.ptp(x) or 1), (y[: len(x)] - y[0]) / (np.ptp(y) or 1)
    assume((np.diff(x) > 1e-15).all())
    weights = 1.0 + np.arange(len(x)) % 3
    both_bounds = np.empty((2, len(x)))
    find_least_ends(_sweep.pack(x, y, weights), increasing, extended=False, out=both_bounds)
    bounds = both_bounds.max(axis=0)
    for size in range(2, len(x) + 1):
        cone = sshape.Cone(x[:size], x[size - 1], increasing)
        assert bounds[size - 1] <= PrimalDual().project(cone, y[:size], weights[:size])[-1] + 1e-10


def assert_agrees_with_the_plain_method(x, y, weights):
    fit, (j, fitted) = (
        sshape.fit(x, y, weights=weights, direction="increasing"),
        _plain.fit(x, y, weights),
    )
    assert fit.rss == pytest.approx(weights @ (y - fitted) ** 2, rel=1e-9, abs=1e-18)
    if np.allclose(fit.fitted, fitted, rtol=0, atol=1e-7):  # or else two curves tie
        assert fit.inflection_range[0] <= x[j] <= fit.inflection_range[1]
    return fit, x[j], fitted


@given(problem_arguments(max_size=25))
def test_the_plain_method_finds_the_same_rss(given):
    x = np.unique(given["x"])
    weights = 1.0 + np.arange(len(x)) % 3
    assert_agrees_with_the_plain_method(
        (x - x[0]) / (np.ptp(x) or 1), given["y"][: len(x)], weights
    )


@pytest.mark.parametrize("name", datasets.INFLECTION)
def test_the_plain_method_finds_the_same_curve_as_sweeps_that_leap(name, monkeypatch):
    monkeypatch.setattr(_small, "search", lambda *_: None)
    x, y = datasets.sample(name, 300)
    fit, inflection, fitted = assert_agrees_with_the_plain_method(x, y, 1 + x)
    assert (fit.inflection, fit.fitted) == (inflection, pytest.approx(fitted, abs=1e-9))


def test_a_leap_that_is_lost_gives_way_to_steps(monkeypatch):
    expected = sshape.fit(*datasets.sample("sine", 5000))
    monkeypatch.setattr(_sweep, "_LOST", 3 / 5000)
    assert sshape.fit(*datasets.sample("sine", 5000)).fitted == pytest.approx(expected.fitted)


@kinds
@shapes
def test_the_quick_profile_is_that_of_the_projections(kind, options):
    x, y = awkward(300)[kind]
    y, weights, places = y / np.abs(y).max(), 1.0 + np.arange(300) % 3, np.arange(1, 299)
    increasing, backend = "direction" in options, PrimalDual()
    fits = (backend.project(sshape.Cone(x, x[j], increasing), y, weights) for j in places)
    expected = np.array([weights @ (y - fitted) ** 2 for fitted in fits])
    for step in 1, 37:
        quick = backend.least_rss(x, y, weights, places[::step], increasing=increasing)
        assert quick == pytest.approx(expected[::step], rel=1e-10, abs=1e-18)


@pytest.mark.parametrize("repeats", [1, 1200], ids=["small", "large"])
def test_a_fit_that_only_ties_with_a_constant_is_not_replaced_by_it(repeats):
    # The light point lifts the heavy ones by too little for the RSS to show.
    x = np.concatenate([np.arange(repeats) * 1e-9, [1], 2 + np.arange(repeats) * 1e-9])
    y, weights = 1.0 * (x == 1), np.select([x < 1, x > 1], [30 / repeats, 3000 / repeats], 1e-3)
    fit = sshape.fit(x, y, weights=weights)
    assert fit.inflection == 0
    assert fit.fitted[[0, repeats, -1]] == pytest.approx([0, 1 / 3e6, 1 / 3e6], abs=1e-12)


@given(st.data(), st.integers(1, 8), st.booleans())
def test_the_projection_of_a_segment(data, n, increasing):
    def vector(low, high):
        return np.array(data.draw(st.lists(st.integers(low, high), min_size=n, max_size=n)), float)

    x, start, stop, weights = np.cumsum(vector(1, 4)), vector(-3, 3), vector(-3, 3), vector(1, 3)
    places = st.integers(int(4 * x[0]), int(4 * x[-1])).map(lambda quarters: quarters / 4)
    m = data.draw(places | st.none() if increasing else places)
    path = list(project_segment(sshape.Cone(x, m, increasing), start, stop, weights))
    assert (path[0][0], path[-1][0]) == (0, 1)
    middles = [((s + t) / 2, (a + b) / 2) for (s, a), (t, b) in pairwise(path)]
    for t, projection in path + middles:
        expected, _ = oracle.project(x, (1 - t) * start + t * stop, weights, m, increasing)
        assert projection == pytest.approx(expected, abs=1e-10)


def rss_of(seed):
    return sshape.fit(*datasets.sample("sine", 100 if seed % 2 else 20_000, seed=seed)).rss


def test_fits_from_many_threads():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rss_of, range(40))) == [rss_of(seed) for seed in range(40)]


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")  # the test runner's own threads
def test_fits_from_forked_processes():
    expected = [rss_of(seed) for seed in range(4)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(rss_of, range(4)).get(120) == expected


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_stops_a_fit_between_steps():
    code = """if True:
        import signal, sshape
        from sshape_primal_dual._sweeps import _sweep
        signal.signal(signal.SIGINT, signal.default_int_handler)
        step, sweeps = _sweep.Sweep.step, []
        def announced(sweep, stop):
            if sweep._progress["done"] and not sweeps:
                sweeps.append(sweep)
                print("started", flush=True)
            step(sweep, stop)
        _sweep.Sweep.step = announced
        try:
            sshape.fit(*sshape.datasets.sample("sine", 4_000_000, noise=0))
        except KeyboardInterrupt:
            print(sweeps[0]._progress["done"].item())
    """
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout.readline() == "started\n"
        child.send_signal(signal.SIGINT)
        assert int(child.stdout.read()) < 2_000_000


@pytest.mark.slow
def test_without_a_writable_folder_it_compiles_and_says_why(tmp_path):
    # A file where each cache folder should be stops even root, whom permissions do not.
    source = Path(sshape_primal_dual.__file__).parent
    shutil.copytree(source, tmp_path / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    for module in (tmp_path / source.name).rglob("__init__.py"):
        (blocked := module.with_name("__pycache__")).touch()
    (tmp_path / "a.csv").write_text("x,y\n0,0\n1,1\n2,4\n3,5\n")
    environment = os.environ | dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked)
    )
    command = [sys.executable, "-m", "sshape", "fit", "a.csv"]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "inflection    1 " in run.stdout
    assert run.stderr.count("compiling the solver") == 1


def test_a_second_process_loads_every_kernel_from_the_cache():
    code = """if True:
        import logging, sshape
        logging.basicConfig(level="INFO")
        for n, options in (50, {}), (5000, {}), (5000, {"inflection": 0.3}):
            print(sshape.fit(*sshape.datasets.sample("sine", n), **options).rss)
    """
    first, second = (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert (second.stdout, second.stderr) == (first.stdout, "")


FITS = """if True:
    import sshape
    for n, options in (50, {}), (2100, {}), (50, {"inflection": 0.3}):
        print(round(sshape.fit(*sshape.datasets.sample("sine", n), **options).rss, 9))
"""


def python(code, **environment):
    command = [sys.executable, "-W", "error", "-c", code]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def test_without_the_compiler():
    assert python(FITS, NUMBA_DISABLE_JIT="1") == python(FITS)


@pytest.mark.parametrize("options", [{}, {"inflection": 0.3}])
def test_a_fit_that_fails_its_certificate_is_found_another_way(monkeypatch, options):
    x, y = datasets.sample("sine", 50)
    expected = sshape.fit(x, y, **options)
    monkeypatch.setattr(PrimalDual, "search", lambda self, x, y, *_, **__: (3, y))
    monkeypatch.setattr(PrimalDual, "project", lambda self, cone, y, weights: y)
    fit = sshape.fit(x, y, **options)
    assert (fit.inflection, fit.rss) == (expected.inflection, pytest.approx(expected.rss))
    assert (expected.backend, fit.backend) == ("primal-dual", "active-set")


@shapes
def test_tight_clusters_that_need_that(options):
    random = np.random.default_rng(64917)  # the one such seed in 78,000
    width, noise = 10 ** random.uniform(-15, -7), 10 ** random.uniform(-12, 0)
    x = random.choice(random.random(4), 60) + width * random.random(60)
    y = np.tanh(5 * x - 2) + noise * random.normal(size=60)
    ours, theirs = (sshape.fit(x, y, backend=b, **options) for b in ("primal-dual", "active-set"))
    assert ours.certificate.ok
    assert ours.rss == pytest.approx(theirs.rss, rel=1e-6, abs=1e-18)
