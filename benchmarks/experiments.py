"""Measure the dose, standards, qpcr and melt assays on simulated plates, and time them."""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy.optimize import curve_fit
from scipy.special import expit, stdtrit

import sshape
from benchmarks import plates
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import Array, holds

Record = Mapping[str, Any]


def limits(record: Record, key: str) -> tuple[float, float]:
    """The interval or the bound of an estimate. An open side is NaN, as are both if it has none."""
    bound = record.get(f"{key}_bound")
    ends = {"above": [bound, None], "below": [None, bound]}.get(record.get(f"{key}_beyond") or "")
    low, high = np.array(ends or record[f"{key}_interval"] or [None, None], float)
    return low, high


def coverage(records: Sequence[Record], key: str, truths: Sequence[float]) -> float:
    """The share of the intervals and bounds that hold the truth."""
    lows, highs = np.array([limits(record, key) for record in records]).T
    is_given = ~(np.isnan(lows) & np.isnan(highs))
    return holds((lows[is_given], highs[is_given]), np.array(truths)[is_given])


def span(records: Sequence[Record], key: str) -> str:
    """The median ratio of the two limits, among the closed intervals."""
    ratios = [high / low for low, high in (limits(record, key) for record in records)]
    return f"{np.nanmedian(ratios):.2f}" if np.isfinite(ratios).any() else "-"


def logistic_interval(doses: Array, y: Array) -> tuple[float, float]:
    """Wald's, for the middle of a four-parameter logistic."""

    def curve(x: Array, near: float, far: float, middle: float, slope: float) -> Array:
        return np.asarray(near + (far - near) * expit((x - middle) * slope))

    x = np.log(doses)
    with warnings.catch_warnings(action="ignore"):
        try:
            found, covariance = curve_fit(curve, x, y, [100, 0, x.mean(), 1], maxfev=2000)
        except RuntimeError:
            return np.nan, np.nan
    half = min(stdtrit(len(x) - 4, 0.975) * np.sqrt(covariance[2, 2]), 100)
    low, high = np.exp(np.clip([found[2] - half, found[2] + half], -200, 200))
    return low, high


def screens(replicates: int, is_known: bool, runs: int) -> list[object]:
    random = np.random.default_rng(1)
    levels: Any = {"lower": 0, "upper": 100} if is_known else {}
    tables = [plates.screen(random, 40, replicates) for _ in range(runs)]
    found = pd.concat(sshape.analyse("dose", table, **levels).to_frame() for table in tables)
    truth = found["name"].str.split().str[0]
    shares = (found["activity"] == truth).mean(), found["ec50"][truth == "inactive"].notna().mean()
    return [replicates, "yes" if is_known else "no", *(f"{share:.3f}" for share in shares)]


def _potencies(found: Sequence[Record], ec50s: Sequence[float], floor: float) -> list[str]:
    """The coverage of the EC50, the IC50 and Emax, and the span of the EC50's interval."""
    to_ic50 = (50 / (50 - floor)) ** (1 / 1.2)
    shares = (
        coverage(found, "ec50", ec50s),
        coverage(found, "ic50", [ec50 * to_ic50 for ec50 in ec50s]),
        coverage(found, "emax", [100 - floor] * len(found)),
    )
    return [*(f"{share:.2f}" for share in shares), span(found, "ec50")]


def responses(ec50: float, floor: float, replicates: int, runs: int) -> list[object]:
    """Viability in per cent with a noise of 5, at doses up to 10, and with no controls."""
    random = np.random.default_rng(2)
    doses = np.repeat(plates.DOSES, replicates)
    ec50s = ec50 * random.lognormal(0, 0.3, runs)
    curves = [random.normal(plates.viability(doses, each, floor), 5) for each in ec50s]
    frame = pd.concat(
        pd.DataFrame({"compound": f"c{number:03}x", "dose": doses, "viability": y})
        for number, y in enumerate(curves)
    )
    found = sshape.analyse("dose", frame).to_dict()["curves"]
    lows, highs = np.array([logistic_interval(doses, y) for y in curves]).T
    rival = f"{holds((lows, highs), ec50s):.2f}", f"{np.nanmedian(highs / lows):.3g}"
    return [ec50, floor, replicates, *_potencies(found, list(ec50s), floor), *rival]


def raw_plates(count: int, between: float, runs: int) -> list[object]:
    """Four compounds in duplicate. Their log potency differs `between` plates."""
    random = np.random.default_rng(3)
    truths = {"alpha": 0.05, "beta": 0.1, "gamma": 0.2, "delta": 0.4}
    layout = plates.dose_layout(list(truths))
    found = []
    for _ in range(runs // len(truths)):
        frames = []
        for _ in range(count):
            ec50s = {name: each * random.lognormal(0, between) for name, each in truths.items()}
            frames.append(plates.dose_plate(random, layout, ec50s, floor=10))
        found += sshape.analyse("dose", frames, layout=layout).to_dict()["curves"]
    expected = [truths[record["compound"]] for record in found]
    return [count, between, *_potencies(found, expected, 10)]


def standards(curve: str, cv: float, runs: int) -> list[object]:
    random = np.random.default_rng(2)
    truths = np.array([25.0, 60, 125, 250, 600])
    found = []
    for _ in range(runs):
        plate = plates.elisa(random, curve, truths, cv)
        found += sshape.analyse("standards", plate).to_dict()["samples"]
    held = coverage(found, "concentration", list(truths) * runs)
    return [curve, cv, f"{held:.2f}", span(found[2::5], "concentration")]


def series(efficiency: float, runs: int) -> list[object]:
    random = np.random.default_rng(3)
    errors = []
    are_right = []
    for _ in range(runs):
        found = sshape.analyse("qpcr", plates.dilution_series(random, efficiency)).to_dict()
        errors.append(found["efficiencies"][0]["efficiency"] - efficiency)
        are_right += [well["amplified"] == (i < 15) for i, well in enumerate(found["curves"])]
    figures = np.mean(errors), np.abs(errors).max(), np.mean(are_right)
    return [efficiency, *(f"{figure:.3f}" for figure in figures)]


def fold_changes(samples: int, between: float, runs: int) -> list[object]:
    """The share of the intervals that miss is also that of false findings, had nothing changed."""
    random = np.random.default_rng(4)
    changes = []
    for _ in range(runs):
        cqs = plates.cq_table(random, 4.0, samples, between=between)
        table = sshape.analyse("qpcr", cqs, reference="target=ACTB")
        changes.append(table.compare("treatment", "none").to_dict()["groups"][1])
    lows, highs = np.array([[each["change_low"], each["change_high"]] for each in changes]).T
    return [samples, between, f"{holds((lows, highs), 4.0):.3f}", f"{np.median(highs / lows):.2f}"]


def melts(noise: float, delay: float, runs: int) -> list[object]:
    random = np.random.default_rng(4)
    heat = np.arange(25, 95.5, 0.5)
    truths = random.uniform(45, 80, runs)
    plate = {"temperature": heat}
    for number, tm in enumerate(truths):
        plate[f"protein{number}x"] = plates.unfolding(random, heat, tm, 1, noise, delay)
        plate[f"empty{number}x"] = plates.unfolding(random, heat, tm, 0, noise, delay)
    found = sshape.analyse("melt", plate).to_dict()["curves"]
    proteins = found[::2]
    empties = found[1::2]
    errors = np.abs(np.array([well["tm"] for well in proteins], float) - truths)
    widths = [np.ptp(limits(well, "tm")) for well in proteins]
    figures = (
        np.nanmedian(errors),
        np.mean(errors < 1.5),
        coverage(proteins, "tm", list(truths)),
        np.nanmedian(widths),
        np.mean([well["tm"] is not None for well in empties]),
    )
    return [noise, delay, *(f"{figure:.2f}" for figure in figures)]


def seconds() -> list[list[object]]:
    """Of a whole process, for a plate of 384 wells. The first run compiles."""
    random = np.random.default_rng(5)
    heat = np.arange(25, 95.5, 0.5)
    density = plates.baranyi(plates.HOURS, 0.8, 3)
    qpcr = {"cycle": np.arange(1.0, 41)}
    melt = {"temperature": heat}
    growth = {"hours": plates.HOURS}
    for well in plates.wells("ABCDEFGHIJKLMNOP", 24):
        qpcr[well] = plates.amplification(random, 10 ** random.uniform(3, 7), 0.95)
        melt[well] = plates.unfolding(random, heat, 60, 1)
        growth[well] = plates.optical_density(random, density)
    tables = {
        "dose": plates.screen(random, 24),
        "dose, with a curve for each well": plates.screen(random, 384),
        "standards": plates.elisa(random, "asymmetric", 10 ** random.uniform(1, 3, 184)),
        "qpcr": qpcr,
        "melt": melt,
        "growth": growth,
    }
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plate.csv"
        for name, table in tables.items():
            pd.DataFrame(table).to_csv(path, index=False)
            command = [sys.executable, "-m", "sshape", name.split(",")[0], str(path)]
            for _ in range(2):
                start = time.perf_counter()
                subprocess.run(command, check=True, capture_output=True)
            rows.append([name, f"{time.perf_counter() - start:.1f}"])
    return rows


def many_plates() -> list[list[object]]:
    """The seconds that `dose` takes for raw plates, each with compounds of its own."""
    random = np.random.default_rng(6)
    rows: list[list[object]] = []
    for count in 1, 10, 100:  # the first loads the libraries
        layouts = []
        frames = []
        for number in range(1, count + 1):
            names = [f"{name} of {number}" for name in ("alpha", "beta", "gamma", "delta")]
            layouts.append(plates.dose_layout(names).assign(plate=f"plate {number}"))
            frames.append(plates.dose_plate(random, layouts[-1], dict.fromkeys(names, 0.2)))
        start = time.perf_counter()
        sshape.analyse("dose", frames, layout=pd.concat(layouts))
        rows.append([count, f"{time.perf_counter() - start:.2f}"])
    return rows[1:]


_PARTS = "dose", "standards", "qpcr", "melt", "time"


@click.command(help=__doc__)
@click.option("--runs", default=200, show_default=True)
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@out_option
def main(runs: int, parts: Sequence[str], out: Path) -> None:
    report = Report(out, "experiments")
    parts = parts or _PARTS

    def table(title: str, header: str, function: Any, *values: Sequence[object]) -> None:
        report.table(title, header.split("; "), in_parallel(function, list(product(*values))))

    held = "EC50 held; IC50 held; Emax held; span of the EC50's interval"
    if "dose" in parts:
        header = "replicates; levels given; activity right; inactive with an EC50"
        table("Screens", header, screens, (1, 2), (False, True), [runs // 20])
        header = f"EC50; floor; replicates; {held}; a logistic's held; its span"
        table("Dose responses", header, responses, (0.2, 4), (0, 20, 40), (1, 3), [runs])
        header = f"plates; SD of their log potency; {held}"
        table("Raw plates that differ in gain", header, raw_plates, (1,), (0,), [runs])
        table("Several of them", header, raw_plates, (2, 3), (0, 0.25), [runs])
    if "standards" in parts:
        header = "curve; CV; 95% intervals held; their span in mid-range"
        table("Standard curves", header, standards, list(plates.CALIBRATIONS), (0.03, 0.08), [runs])
    if "qpcr" in parts:
        header = "efficiency; mean error; worst error; amplified right"
        table("Dilution series", header, series, (0.75, 0.9, 1.0), [runs // 10])
        header = "samples a group; SD between them, cycles; 95% intervals held; their span"
        table("Fold changes", header, fold_changes, (2, 3, 6), (0, 0.5), [2 * runs])
    if "melt" in parts:
        header = "noise; decay starts after; median error; within 1.5; held; width; empty with a Tm"
        table("Melts", header, melts, (0.003, 0.01, 0.03), (7, 2, -20), [runs])
    if "time" in parts:
        report.table("384 wells", ["assay", "seconds"], seconds())
        report.table("Many plates of 96", ["plates", "seconds"], many_plates())


if __name__ == "__main__":
    main()
