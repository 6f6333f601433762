"""What must hold of every experiment: a curve stands alone, names are only names, what was given
is used, and no numbers end in an exception."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sshape
from benchmarks import plates

HEAT = np.arange(25.0, 95)
CYCLES = np.arange(1.0, 41)
DOSES = np.repeat(np.append(plates.DOSES, 0), 2)
KNOWN = np.repeat(np.append(1000 / 2.0 ** np.arange(7), [0, np.nan, np.nan]), 2)
#: An analysis takes as long as many fits, so these properties get fewer examples.
FEWER = settings(max_examples=max(settings().max_examples // 25, 1))
SEEDS = st.integers(0, 2**32 - 1)


def dose_response(random):
    percent = plates.viability(DOSES, 10 ** random.uniform(-2, 1.5), random.uniform(0, 70))
    return {"dose": DOSES, "signal": random.normal(percent, 3)}


def culture(random):
    density = plates.baranyi(plates.HOURS, random.uniform(0.3, 1), random.uniform(1, 6))
    return {"hours": plates.HOURS, "OD": plates.optical_density(random, density, 0)}


def melt(random):
    return {"temperature": HEAT, "RFU": plates.unfolding(random, HEAT, random.uniform(50, 75), 1)}


def amplification(random):
    return {"cycle": CYCLES, "RFU": plates.amplification(random, 10 ** random.uniform(3, 7), 0.95)}


def calibration(random):
    amounts = np.where(np.isnan(KNOWN), np.repeat(random.uniform(30, 600, 10), 2), KNOWN)
    signal = plates.CALIBRATIONS["logistic"](amounts) * random.normal(1, 0.03, len(KNOWN))
    samples = np.repeat(["standard"] * 8 + ["S1", "S2"], 2)
    return {"sample": samples, "concentration": KNOWN, "OD": signal}


#: For each command: how a curve is made, the column that tells curves apart, and its options.
#: The stated exceptions are kept out: each qPCR curve has a target of its own, and growth a blank.
KINDS = {
    "fit": (dose_response, "line", {"log_x": True, "smooth": True}),
    "dose": (dose_response, "line", {}),
    "standards": (calibration, "analyte", {}),
    "qpcr": (amplification, "target", {}),
    "melt": (melt, "protein", {}),
    "growth": (culture, "strain", {"blank": 0}),
}


def experiment(command, seed, scales, column=None):
    """A long table with a curve for each name in `scales`. A name's curve is the same in any."""
    make, usual_column, _ = KINDS[command]
    frames = []
    for number, (name, scale) in enumerate(scales.items()):
        frame = pd.DataFrame(make(np.random.default_rng([seed, number])))
        frame[frame.columns[-1]] *= scale
        frame.insert(0, column or usual_column, name)
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)


def analysed(command, frame, **more):
    options = KINDS[command][2] | more
    if command == "fit":
        return sshape.fit_table(frame, *frame.columns[[1, 2, 0]], **options).to_dict()
    return sshape.analyse(command, frame, **options).to_dict()


def first_estimates(command, frame):
    """Every number that is said of the first curve, or of its first sample."""
    record = analysed(command, frame)["samples" if command == "standards" else "curves"][0]
    numbers = {k: v for k, v in record.items() if isinstance(v, float) or k.endswith("_interval")}
    assert any(numbers.values())
    return numbers


@pytest.mark.parametrize("command", KINDS)
@FEWER
@given(seed=SEEDS, powers=st.lists(st.floats(-4, 4), min_size=1, max_size=3))
def test_other_samples_change_no_estimate(command, seed, powers):
    others = {name: 10**power for name, power in zip(["oak", "ash", "yew"], powers, strict=False)}
    alone = first_estimates(command, experiment(command, seed, {"elm": 1}))
    assert first_estimates(command, experiment(command, seed, {"elm": 1, **others})) == alone


#: Words that hold a word with a meaning, and have none of their own.
NAMES = ["R848", "R837", "blanket", "Standardia", "controlled", "ntc-like", "1.10", "waterlily"]
HEADINGS = ["drug_conc_class", "overdose", "timekeeper", "wellness", "standardiser", "roles held"]


@pytest.mark.parametrize("command", KINDS)
@FEWER
@given(
    seed=SEEDS,
    names=st.lists(st.sampled_from(NAMES), min_size=2, max_size=2, unique=True),
    heading=st.sampled_from(HEADINGS),
)
def test_renaming_changes_no_estimate(command, seed, names, heading):
    plain = experiment(command, seed, {"elm": 1, "oak": 3})
    heading = None if command in ("qpcr", "standards") else heading  # whose columns have a meaning
    renamed = experiment(command, seed, dict(zip(names, [1, 3], strict=True)), heading)
    assert first_estimates(command, renamed) == first_estimates(command, plain)


@FEWER
@given(seed=SEEDS, blank=st.floats(-0.1, 0.1))
def test_a_given_blank_is_used(seed, blank):
    found = analysed("growth", experiment("growth", seed, {"elm": 1, "oak": 0}), blank=blank)
    assert [curve["blank"] for curve in found["curves"]] == pytest.approx([blank] * 2)


@FEWER
@given(seed=SEEDS, lower=st.floats(-10, 10), upper=st.floats(90, 110))
def test_given_levels_set_the_ic50(seed, lower, upper):
    percent = np.random.default_rng(seed).normal(plates.viability(DOSES, 0.2), 0.2)
    table = sshape.analyse("dose", {"dose": DOSES, "y": percent}, lower=lower, upper=upper)
    at_ic50 = plates.viability(table["y"]["ic50"], 0.2)
    assert at_ic50 == pytest.approx((lower + upper) / 2, abs=1.5)


FINITE = st.floats(-1e300, 1e300) | st.integers(-2, 3).map(float) | st.floats(0, 100)


@pytest.mark.parametrize("command", list(KINDS)[1:])
@settings(max_examples=max(settings().max_examples // 5, 1))
@example(values=[0.0] * 8 + [1.0, 2.0, 6e118], is_sorted=True, seed=0)
@example(values=[0.0] * 4 + [2e-309], is_sorted=False, seed=0)
@example(values=[2.0, 3.0, 5e-324], is_sorted=True, seed=0)
@example(values=[0.0, 5e-285, 0.0, 0.0, 1.0, 1.0, 2.0, 3.0], is_sorted=True, seed=0)
@given(values=st.lists(FINITE, min_size=1, max_size=24), is_sorted=st.booleans(), seed=SEEDS)
def test_no_finite_readings_end_in_an_exception(command, values, is_sorted, seed):
    frame = experiment(command, seed, {"elm": 1})
    readings = np.resize(values, len(frame))
    frame[frame.columns[-1]] = np.sort(readings) if is_sorted else readings
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            table = sshape.analyse(command, frame, y=frame.columns[-1], **KINDS[command][2])
        except sshape.InputError:
            return  # a refusal names its cause
    assert {type(error) for error in table.errors.values()} <= {sshape.InputError}
    assert table.summary()
