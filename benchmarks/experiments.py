"""Measure the dose, standards, qpcr and melt assays on simulated plates, and time them."""

import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy.special import expit

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import Array, holds

Random = np.random.Generator
#: The ranges of log10 EC50 and of the largest effect, for each activity.
COMPOUNDS = {
    "active": ((-1.7, 0.4), (0.9, 1.0)),
    "partial": ((-1.7, -0.5), (0.3, 0.6)),
    "inactive": ((3.0, 4.0), (0.0, 1.0)),
    "saturated": ((-5.0, -4.0), (0.95, 1.0)),
}
CALIBRATIONS = {
    "logistic": lambda x: 0.05 + 3 * x / (x + 300),
    "asymmetric": lambda x: 0.05 + 3 * (1 - (1 + (x / 120) ** 1.4) ** -0.4),
    "competitive": lambda x: 0.1 + 2 * (1 + (x / 60) ** 1.3) ** -0.6,
    "straight": lambda x: 0.05 + x / 500,
}


def screen(random: Random, count: int = 40, replicates: int = 2) -> pd.DataFrame:
    """Viability in per cent, with a noise of 5. A compound's name starts with its activity."""
    doses, parts = np.repeat(10 / 3.0 ** np.arange(8), replicates), []
    for i, kind in enumerate(random.choice([*COMPOUNDS], count, p=[0.35, 0.15, 0.4, 0.1])):
        middle, effect = (random.uniform(*ends) for ends in COMPOUNDS[kind])
        made = effect * expit(random.uniform(0.9, 2) * np.log(doses / 10**middle))
        y = random.normal(100 - 100 * made, 5)
        parts.append(pd.DataFrame({"compound": f"{kind} {i}", "dose": doses, "viability": y}))
    return pd.concat(parts, ignore_index=True)


def elisa(random: Random, curve: str, samples: Array, cv: float = 0.05) -> pd.DataFrame:
    """Seven standards, a blank and the samples, all in duplicate."""
    known = np.append(1000 / 2.0 ** np.arange(7), 0)
    signal = CALIBRATIONS[curve](np.repeat(np.append(known, samples), 2))
    return pd.DataFrame(
        {
            "sample": np.repeat(["standard"] * 8 + [f"S{i}" for i in range(len(samples))], 2),
            "concentration": np.repeat(np.append(known, samples * np.nan), 2),
            "signal": random.normal(signal, np.hypot(0.004, cv * signal)),
        }
    )


def amplification(random: Random, copies: float, efficiency: float, noise: float = 0.02) -> Array:
    """Forty cycles that use up their reagents, on a baseline that drifts and starts unsteadily."""
    made = [copies / 3e10]
    for _ in range(39):
        made.append(made[-1] * (1 + efficiency / (1 + 4 * made[-1]) * max(1 - made[-1], 0)))
    cycles = np.arange(40)
    baseline = random.uniform(1, 2) + random.normal(0, 0.005) * cycles
    baseline += random.normal(0, 0.2) * np.exp(-1.5 * cycles)
    return np.asarray(random.normal(baseline + random.uniform(8, 12) * np.array(made), noise))


def dilution_series(random: Random, efficiency: float) -> pd.DataFrame:
    wells = enumerate(np.repeat([1e7, 1e6, 1e5, 1e4, 1e3, 0], 3))
    return pd.concat(
        pd.DataFrame(
            {"well": f"A{i + 1}", "copies": copies or np.nan, "cycle": np.arange(1, 41)}
            | {"fluorescence": amplification(random, copies, efficiency)}
        )
        for i, copies in wells
    )


def unfolding(random: Random, heat: Array, tm: float, size: float, noise: float = 0.01) -> Array:
    """A dye's signal, which starts high and falls, and falls again after the melt."""
    start = random.uniform(0, 0.8) * np.exp((25 - heat) / 10)
    decay = np.exp(-np.logaddexp(0, heat - tm - 7) / 25)
    return np.asarray(random.normal(0.3 + start + size * expit((heat - tm) / 1.8) * decay, noise))


def screens(replicates: int, is_known: bool, runs: int) -> list[object]:
    random, rows = np.random.default_rng(1), []
    levels: Any = {"lower": 0, "upper": 100} if is_known else {}
    for _ in range(runs):
        rows.append(sshape.analyse("dose", screen(random, 40, replicates), **levels).to_frame())
    found = pd.concat(rows)
    truth = found["name"].str.split().str[0]
    shares = (found["activity"] == truth).mean(), found["ec50"][truth == "inactive"].notna().mean()
    return [replicates, "yes" if is_known else "no", *(f"{share:.3f}" for share in shares)]


def standards(curve: str, cv: float, runs: int) -> list[object]:
    random, rows, truths = np.random.default_rng(2), [], np.array([25.0, 60, 125, 250, 600])
    for _ in range(runs):
        samples = sshape.analyse("standards", elisa(random, curve, truths, cv)).to_dict()["samples"]
        ends = np.array([row["concentration_interval"] or [None] * 2 for row in samples], float)
        rows.append([np.mean(list(map(holds, ends, truths))), ends[2, 1] / ends[2, 0]])
    return [curve, cv, f"{np.mean(rows, 0)[0]:.2f}", f"{np.nanmedian(rows, 0)[1]:.2f}"]


def series(efficiency: float, runs: int) -> list[object]:
    random, errors, right = np.random.default_rng(3), [], []
    for _ in range(runs):
        found = sshape.analyse("qpcr", dilution_series(random, efficiency)).to_dict()
        errors.append(found["efficiencies"][0]["efficiency"] - efficiency)
        right += [well["amplified"] == (i < 15) for i, well in enumerate(found["curves"])]
    return [
        efficiency,
        *(f"{v:.3f}" for v in (np.mean(errors), np.abs(errors).max(), np.mean(right))),
    ]


def melts(noise: float, runs: int) -> list[object]:
    random, heat = np.random.default_rng(4), np.arange(25, 95.5, 0.5)
    truths = random.uniform(45, 80, 5 * runs)
    wells = {f"P{i}": unfolding(random, heat, tm, 1, noise) for i, tm in enumerate(truths)}
    wells |= {f"E{i}": unfolding(random, heat, 60, 0, noise) for i in range(runs)}
    found = sshape.analyse("melt", {"temperature": heat} | wells).to_dict()["curves"]
    errors = np.abs(np.array([well["tm"] for well in found[:-runs]], float) - truths)
    held = [holds(well["tm_interval"], tm) for well, tm in zip(found, truths, strict=False)]
    empty = [well["tm"] is not None for well in found[-runs:]]
    return [
        noise,
        f"{np.nanmedian(errors):.2f}",
        *(f"{np.mean(v):.2f}" for v in (errors < 1.5, held, empty)),
    ]


def seconds() -> list[list[object]]:
    """Of a whole process, for a plate of 384 wells. The first run compiles."""
    random, heat = np.random.default_rng(5), np.arange(25, 95.5, 0.5)
    names = [f"{row}{column}" for row, column in product("ABCDEFGHIJKLMNOP", range(1, 25))]
    plates = {
        "dose": screen(random, 24),
        "standards": elisa(random, "asymmetric", 10 ** random.uniform(1, 3, 184)),
        "qpcr": {"cycle": np.arange(1, 41)}
        | {n: amplification(random, 10 ** random.uniform(3, 7), 0.95) for n in names},
        "melt": {"temperature": heat} | {n: unfolding(random, heat, 60, 1) for n in names},
    }
    plates["dose, with a curve for each well"] = screen(random, 384)
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as folder:
        for name, plate in plates.items():
            pd.DataFrame(plate).to_csv(path := Path(folder) / "plate.csv", index=False)
            for _ in range(2):
                start, command = time.perf_counter(), ["sshape", name.split(",")[0], str(path)]
                subprocess.run([sys.executable, "-m", *command], check=True, capture_output=True)
            rows.append([name, f"{time.perf_counter() - start:.1f}"])
    return rows


@click.command(help=__doc__)
@click.option("--runs", default=100, show_default=True)
@out_option
def main(runs: int, out: Path) -> None:
    report = Report(out, "experiments")
    header = ["replicates", "levels given", "activity right", "inactive with an EC50"]
    settings: Any = product((1, 2), (False, True), [runs // 10])
    report.table("Screens", header, in_parallel(screens, list(settings)))
    header = ["curve", "CV", "95% intervals held", "their span in mid-range"]
    settings = product(CALIBRATIONS, (0.03, 0.08), [runs])
    report.table("Standard curves", header, in_parallel(standards, list(settings)))
    header = ["efficiency", "mean error", "worst error", "amplified right"]
    settings = product((0.75, 0.9, 1.0), [runs // 5])
    report.table("Dilution series", header, in_parallel(series, list(settings)))
    header = ["noise", "median error", "within 1.5", "95% intervals held", "empty with a Tm"]
    report.table("Melts", header, in_parallel(melts, list(product((0.003, 0.01, 0.03), [runs]))))
    report.table("384 wells", ["assay", "seconds"], seconds())


if __name__ == "__main__":
    main()
