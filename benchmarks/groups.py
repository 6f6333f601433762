"""Simulate comparisons of groups: false findings, coverage, parallel shifts and their test."""

import time
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy.optimize import curve_fit
from scipy.special import expit

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.assays import SHAPES
from benchmarks.signals import holds

DOSES = np.repeat(np.linspace(0, 1, 8), 3)
SCALE = 0.08
NOISE = 0.04
BETWEEN_WELLS = 0.02  # the standard deviation of a well's position


def plate(
    random: np.random.Generator,
    middles: Sequence[float],
    wells: Sequence[int],
    shape: int = 0,
    widths: Sequence[float] | None = None,
) -> pd.DataFrame:
    """Lone wells sit just at their group's middle. Others vary, by more in some groups."""
    frames = []
    for group, (middle, count) in enumerate(zip(middles, wells, strict=True)):
        spread = random.uniform(0.5, 2) * (count > 1)
        scale = SCALE * (widths[group] if widths else 1)
        for well in range(count):
            z = (DOSES - middle - random.normal(0, spread * BETWEEN_WELLS)) / scale
            y = SHAPES[shape % len(SHAPES)](z) + random.normal(0, NOISE, len(z))
            frames.append(pd.DataFrame({"x": DOSES, "y": y, "g": group, "well": f"{group}.{well}"}))
    return pd.concat(frames)


def changes(frame: pd.DataFrame, smooth: bool = False, parallel: bool = False) -> pd.DataFrame:
    table = sshape.fit_table(frame, "x", "y", "well", smooth=smooth)
    return table.compare("g", parallel=parallel).to_frame()[1:]


def false_findings(groups: int, wells: tuple[int, int], runs: int) -> list[str]:
    random = np.random.default_rng([groups, *wells])
    found = []
    for run in range(runs):
        frame = plate(
            random, [0.5] * groups, [*random.integers(*wells, groups, endpoint=True)], run
        )
        found.append((changes(frame)["p"] < 0.05).any())
    return [f"{groups}", "{} to {}".format(*wells), f"{np.mean(found):.1%}"]


def false_findings_by_design(design: str, samples: int, runs: int) -> list[str]:
    """Three wells a sample. If it is blocked, each day has one sample of each group."""
    random = np.random.default_rng([samples, len(design)])
    are_found = []
    for _ in range(runs):
        days = random.normal(0, 0.05, samples) * (design == "blocked")
        frames = []
        for group, number in product("ab", range(samples)):
            middle = 0.5 + days[number] + random.normal(0, 0.02)
            wells = plate(random, [middle], [3])
            name = f"{group}{number}"
            labels = {"g": group, "sample": name, "well": name + wells["well"]}
            frames.append(wells.assign(**labels, day=number if design == "blocked" else 0))
        are_found.append((changes(pd.concat(frames))["p"] < 0.05).any())
    return [design, f"{samples}", f"{np.mean(are_found):.1%}"]


def coverage(wells: int, smooth: bool, parallel: bool, runs: int) -> list[str]:
    random = np.random.default_rng([wells, smooth, parallel])
    rows = []
    for run in range(runs):
        frame = plate(random, [0.42, 0.57], [wells] * 2, run)
        rows.append(changes(frame, smooth, parallel).iloc[0])
    found = pd.DataFrame(rows)
    method = "parallel" if parallel else "smooth" if smooth else "exact"
    held = (found["change_low"] <= 0.15) & (found["change_high"] >= 0.15)
    width = (found["change_high"] - found["change_low"]).median()
    rejected = f"{(found['p_parallel'] < 0.05).mean():.1%}" if parallel else ""
    return [f"{wells}", method, f"{held.mean():.3f}", f"{width:.3f}", rejected]


def pooled(smooth: bool, runs: int) -> list[str]:
    random = np.random.default_rng(smooth)
    held = []
    for _ in range(runs):
        table = sshape.fit_table(
            plate(random, [0.5], [3]), "x", "y", "g", smooth=smooth, level=0.95
        )
        limits = table.to_dict()["curves"][0]["x50_interval"]
        held.append(holds(tuple(np.array(limits, float)), 0.5) if limits else 0)
    return ["3, pooled", "smooth" if smooth else "exact", f"{np.mean(held):.3f}", "", ""]


def shifts(second: float, width: float, runs: int) -> list[str]:
    def logistic(x: Any, start: float, rise: float, middle: float, scale: float, by: float) -> Any:
        return start + rise * expit((x[0] - middle - by * x[1]) / scale)

    random = np.random.default_rng(0)
    results = []
    truth = second - 0.42
    for _ in range(runs):
        frame = plate(random, [0.42, second], [1, 1], widths=[1, width])
        row = changes(frame, parallel=True).iloc[0]
        theirs = curve_fit(
            logistic, frame[["x", "g"]].T.values, frame["y"].values, [0, 1, 0.42, SCALE, truth]
        )[0]
        held = row["change_low"] <= truth <= row["change_high"]
        errors = abs(row["change"] - truth), abs(theirs[-1] - truth)
        results.append([*errors, held, row["p_parallel"] < 0.05])
    ours, theirs, held, rejected = np.mean(results, axis=0)
    return [f"{second}", f"{width}", f"{ours / theirs:.2f}", f"{held:.3f}", f"{rejected:.1%}"]


def unlike_tops(top: float, between: float, runs: int) -> list[str]:
    """Two wells a group, whose heights vary by a share `between`."""
    random = np.random.default_rng(0)
    rejected = []
    for run in range(runs):
        frame = plate(random, [0.42, 0.5], [2, 2], run)
        heights = np.repeat(random.lognormal(np.log([1, 1, top, top]), between), len(DOSES))
        row = changes(frame.assign(y=frame["y"] * heights), parallel=True).iloc[0]
        rejected.append(row["p_parallel"] < 0.05)
    return [f"{top}", f"{between:.0%}", f"{np.mean(rejected):.1%}"]


def seconds(smooth: bool) -> list[str]:
    frame = plate(np.random.default_rng(0), [0.5] * 96, [4] * 96)
    table = sshape.fit_table(frame, "x", "y", "well", smooth=smooth)
    table.to_frame()
    start = time.process_time()
    table.compare("g").to_frame()
    return ["smooth" if smooth else "exact", f"{time.process_time() - start:.2f}"]


@click.command(help=__doc__)
@click.option("--runs", default=400, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    report = Report(out, "groups")
    designs = [(2, (2, 2)), (2, (2, 6)), (4, (3, 3)), (8, (2, 6))]
    rows = in_parallel(false_findings, [(*design, runs) for design in designs])
    report.table("Any false finding at 5%", ["groups", "wells", "share"], rows)
    settings = list(product(["nested", "blocked"], [2, 3, 5], [runs]))
    rows = in_parallel(false_findings_by_design, settings)
    report.table("A false finding among replicates", ["design", "samples", "share"], rows)
    methods = [(False, False), (True, False), (False, True)]
    rows = in_parallel(coverage, [(n, *method, runs) for n in (1, 3) for method in methods])
    rows += in_parallel(pooled, [(False, runs), (True, runs)])
    header = ["wells", "method", "coverage", "median width", "parallelism rejected"]
    report.table("Coverage of the change in x50, or of a pooled curve's x50", header, rows)
    rows = in_parallel(shifts, [(0.57, 1, runs), (0.9, 1, runs), (0.57, 2, runs)])
    header = ["second middle", "its width", "error over a logistic's", "coverage", "rejected"]
    report.table("Parallel shifts from a middle of 0.42", header, rows)
    rows = in_parallel(unlike_tops, [(top, b, runs) for top in (1, 0.6) for b in (0, 0.05, 0.1)])
    report.table("Two wells a group", ["second top", "heights vary by", "rejected"], rows)
    report.table("384 wells in 96 groups", ["fits", "seconds"], [seconds(False), seconds(True)])


if __name__ == "__main__":
    main()
