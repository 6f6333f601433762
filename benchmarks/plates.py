"""Simulated experiments with a known truth, for the benchmarks and the tests of the assays."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.signals import Array

Random = np.random.Generator
#: The ranges of log10 EC50 and of the largest effect, for each activity.
COMPOUNDS = {
    "active": ((-1.7, 0.4), (0.9, 1.0)),
    "partial": ((-1.7, -0.5), (0.3, 0.6)),
    "inactive": ((3.0, 4.0), (0.0, 1.0)),
    "saturated": ((-5.0, -4.0), (0.95, 1.0)),
}
DOSES = 10 / 3.0 ** np.arange(8)
HOURS = np.linspace(0, 24, 97)
BLANK = 0.09
CALIBRATIONS = {
    "logistic": lambda x: 0.05 + 3 * x / (x + 300),
    "asymmetric": lambda x: 0.05 + 3 * (1 - (1 + (x / 120) ** 1.4) ** -0.4),
    "competitive": lambda x: 0.1 + 2 * (1 + (x / 60) ** 1.3) ** -0.6,
    "straight": lambda x: 0.05 + x / 500,
}


def screen(random: Random, count: int = 40, replicates: int = 2) -> pd.DataFrame:
    """Viability in per cent, with a noise of 5. A compound's name starts with its activity."""
    doses = np.repeat(DOSES, replicates)
    parts = []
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
    amounts = enumerate(np.repeat([1e7, 1e6, 1e5, 1e4, 1e3, 0], 3))
    return pd.concat(
        pd.DataFrame(
            {"well": f"A{i + 1}", "copies": copies or np.nan, "cycle": np.arange(1, 41)}
            | {"fluorescence": amplification(random, copies, efficiency)}
        )
        for i, copies in amounts
    )


def unfolding(
    random: Random, heat: Array, tm: float, size: float, noise: float = 0.01, delay: float = 7.0
) -> Array:
    """A dye's signal, which starts high and falls. It decays from `delay` degrees after the Tm."""
    start = random.uniform(0, 0.8) * np.exp((25 - heat) / 10)
    decay = np.exp(-np.logaddexp(0, heat - tm - delay) / 25)
    return np.asarray(random.normal(0.3 + start + size * expit((heat - tm) / 1.8) * decay, noise))


def wells(rows: str = "ABCDEFGH", columns: int = 12) -> list[str]:
    return [f"{row}{column}" for row, column in product(rows, range(1, columns + 1))]


def viability(doses: Array, ec50: float, floor: float = 0.0, hill_slope: float = 1.2) -> Array:
    """In per cent of the untreated response."""
    return np.asarray(floor + (100 - floor) / (1 + (doses / ec50) ** hill_slope))


def dose_layout(compounds: Sequence[str], replicates: int = 2) -> pd.DataFrame:
    """A row for each replicate, with two untreated wells, eight doses, and two blanks."""
    rows = []
    for row, (compound, _) in zip("ABCDEFGH", product(compounds, range(replicates)), strict=False):
        contents: list[tuple[str, str | None, float | None]] = [("untreated", None, None)] * 2
        contents += [("sample", compound, dose) for dose in DOSES]
        contents += [("blank", None, None)] * 2
        rows += [(f"{row}{column}", *each) for column, each in enumerate(contents, 1)]
    return pd.DataFrame(rows, columns=["well", "role", "compound", "dose"])


def dose_plate(
    random: Random, layout: pd.DataFrame, ec50s: Mapping[str, float], floor: float = 0.0
) -> pd.DataFrame:
    """The raw counts of a plate that has a gain and a background of its own."""
    ec50 = layout["compound"].map(ec50s).to_numpy(float)
    percent = viability(layout["dose"].to_numpy(float) / ec50, 1.0, floor)
    percent[layout["role"] == "untreated"] = 100
    percent[layout["role"] == "blank"] = 0
    percent = random.normal(percent, 2 + 0.03 * percent)
    counts = random.uniform(500, 3000) + random.uniform(100, 500) * percent
    return pd.DataFrame({"well": layout["well"], "counts": counts.round()})


def cq_table(
    random: Random, fold: float, samples: int = 3, replicates: int = 3, between: float = 0.3
) -> pd.DataFrame:
    """A gene and a reference in two groups. Samples differ in load, and by `between` cycles."""
    rows = []
    for treatment, number in product(["none", "drug"], range(samples)):
        load = random.normal(20, 1)
        shift = random.normal(5 - np.log2(fold) * (treatment == "drug"), between)
        for target, cq in {"ACTB": load, "IL6": load + shift}.items():
            for reading in random.normal(cq, 0.12, replicates):
                rows.append((f"{treatment} {'abcdef'[number]}", treatment, target, reading))
    table = pd.DataFrame(rows, columns=["sample", "treatment", "target", "Cq"])
    return table.assign(well=wells()[: len(table)])


def baranyi(hours: Array, rate: float, lag: float, inoculum: float = 0.02) -> Array:
    """The density of a culture whose capacity is 1."""
    growth = 1 + np.expm1(rate * hours) * np.exp(-rate * lag)
    return np.asarray(inoculum * growth / (1 + (growth - 1) * inoculum))


def optical_density(random: Random, density: Array, background: float = BLANK) -> Array:
    return np.asarray(background + random.normal(density, 0.002 + 0.01 * density))
