"""Write the simulated experiments that the tutorial uses."""

import csv
from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

FOLDER = Path(__file__).parent
HOURS = np.arange(73) / 3
#: By row of the plate: the strain, its Baranyi rate per hour, and the share of it that lyses.
STRAINS = {"A": ("wild type", 0.9, 0), "B": ("slow", 0.5, 0), "C": ("phage", 0.9, 0.8)}
GLUCOSE = (0.1, 0.1, 0.1, 0.4, 0.4, 0.4)  # percent, by column


def write(name: str, rows: Iterable[Iterable[object]]) -> None:
    with (FOLDER / name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def plate() -> None:
    random = np.random.default_rng(1)
    wells = {}
    plate_map = [["well", "strain", "glucose"]]
    for row in "ABCD":
        strain, rate, lysis = STRAINS.get(row, ("none", 0.0, 0))
        for column, glucose in enumerate(GLUCOSE, 1):
            growth = 1 + np.expm1(rate * HOURS) * np.exp(-3 * rate)
            density = 0.02 * growth / (1 + (growth - 1) * 0.02 / (0.4 + 2 * glucose)) * (rate > 0)
            density *= 1 - lysis / (1 + np.exp(16 - HOURS))
            wells[f"{row}{column}"] = 0.09 + random.normal(density, 0.002 + 0.01 * density)
            plate_map.append([f"{row}{column}", strain, str(glucose)])
    times = [f"{i // 3}:{20 * (i % 3):02}:00" for i in range(len(HOURS))]
    readings = np.array(list(wells.values())).T.round(3).tolist()
    title = [["Simulated plate reader"], ["Read", "Absorbance, 600 nm"], [], ["OD600"]]
    body = ([time, 37.0, *row] for time, row in zip(times, readings, strict=True))
    write("plate.csv", [*title, ["Time", "Temp. [°C]", *wells], *body])
    write("plate_map.csv", plate_map)


def rise(z: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(1 / (1 + np.exp(-z)), float)


def counts() -> None:
    random = np.random.default_rng(2)
    doses = 2.0 ** np.arange(-1, 7)
    dead = random.binomial(30, rise(2 * np.log(doses / 6)))
    write("counts.csv", [["dose", "dead", "total"], *zip(doses, dead, [30] * 8, strict=True)])


def potency() -> None:
    """Three runs of two drugs, of which the second is four times as potent."""
    random = np.random.default_rng(3)
    doses = 3.0 ** np.arange(8)
    rows: list[Iterable[object]] = [["drug", "run", "dose", "response"]]
    for (drug, middle), run in product({"reference": 120, "candidate": 30}.items(), (1, 2, 3)):
        y = random.normal(100 * rise(1.2 * np.log(doses / middle) + random.normal(0, 0.15)), 3)
        rows += [[drug, run, *pair] for pair in zip(doses.astype(int), y.round(1), strict=True)]
    write("potency.csv", rows)


def qpcr() -> None:
    """Tenfold dilutions in duplicate, amplified by 1.92 a cycle, on a drifting baseline."""
    random = np.random.default_rng(4)
    cycles = np.arange(1, 46)
    wells = {}
    for copies, replicate in product(10 ** np.arange(6, 1, -1), "ab"):
        made = rise(np.log(copies / 1e11) + cycles * np.log(1.92))
        wells[f"{copies} {replicate}"] = random.normal(0.3 + 0.002 * cycles + 5 * made, 0.01).round(
            3
        )
    write("qpcr.csv", [["cycle", *wells], *zip(cycles, *wells.values(), strict=True)])


def melt() -> None:
    """A protein whose two domains unfold at 48 and 66 degrees."""
    heat = np.arange(25, 85.5, 0.5)
    y = np.random.default_rng(5).normal(
        2 + 5 * rise((heat - 48) / 2) + 3 * rise((heat - 66) / 1.5), 0.05
    )
    write("melt.csv", [["Temperature [°C]", "fluorescence"], *zip(heat, y.round(2), strict=True)])


def screen() -> None:
    """Five compounds in duplicate, each with its EC50 and the share of the cells that it kills."""
    random = np.random.default_rng(6)
    doses = np.repeat(10 / 3.0 ** np.arange(8), 2)
    compounds = {"A": (1e-4, 1), "B": (0.08, 1), "C": (1.5, 1), "D": (0.1, 0.5), "E": (1, 0)}
    rows: list[Iterable[object]] = [["compound", "dose_uM", "viability"]]
    for name, (middle, effect) in compounds.items():
        y = random.normal(100 - 100 * effect * rise(1.3 * np.log(doses / middle)), 3)
        rows += [
            [name, f"{dose:.3g}", value] for dose, value in zip(doses, y.round(1), strict=True)
        ]
    write("screen.csv", rows)


def elisa() -> None:
    """Standards and four diluted samples, in duplicate."""
    random = np.random.default_rng(7)
    wells = [("standard", c, 1, c) for c in [*(1000 / 2.0 ** np.arange(7)), 0]]
    samples = {"S1": 40, "S2": 900, "S3": 4200, "S4": 30_000}
    wells += [(name, "", 10, amount / 10) for name, amount in samples.items()]
    rows: list[Iterable[object]] = [["sample", "concentration", "dilution", "OD450"]]
    for (*cells, c), _ in product(wells, range(2)):
        rows.append([*cells, round((0.05 + 3 * c / (c + 400)) * random.normal(1, 0.03), 3)])
    write("elisa.csv", rows)


def elisa_plate() -> None:
    """A raw grid of absorbances: standards in columns 1 and 2, and four sera at two dilutions."""
    random = np.random.default_rng(10)
    standards = [("standard", "", c, "", c) for c in 1000 / 2.0 ** np.arange(7)]
    sera = {"S1": 40, "S2": 2500, "S3": 7000, "S4": 300_000}
    samples = [("sample", name, "", d, sera[name] / d) for name, d in product(sera, (10, 40))]
    plate_map: list[Iterable[object]] = [["well", "role", "sample", "concentration", "dilution"]]
    grid: list[Iterable[object]] = [["OD450", *range(1, 13)]]
    for row, left, right in zip(
        "ABCDEFGH", [*standards, ("blank", "", "", "", 0)], samples, strict=True
    ):
        readings = []
        for column, (*about, c) in enumerate([left, left, right, right], 1):
            plate_map.append([f"{row}{column}", *about])
            readings.append((0.05 + 3 * c / (c + 400)) * random.normal(1, 0.03))
        unused = random.normal(0.04, 0.002, 8)
        grid.append([row, *np.round([*readings, *unused], 3)])
    write("elisa_plate.csv", grid)
    write("elisa_map.csv", plate_map)


def expression() -> None:
    """Standards of two genes in row A, and in row B cells whose IL6 a drug raises eightfold."""
    random = np.random.default_rng(8)
    cycles = np.arange(1, 41)
    wells = {}
    plate_map: list[Iterable[object]] = [["well", "gene", "sample", "treatment", "copies"]]
    standards = [(g, "", "", c, c) for g, c in product(("ACTB", "IL6"), (1e6, 1e5, 1e4, 1e3))]
    cells = []
    for treatment, number in product(("none", "drug"), (1, 2, 3)):
        amount = 2e5 * random.lognormal(0, 0.4)
        name = f"{treatment} {number}"
        share = (0.16 if treatment == "drug" else 0.02) * random.lognormal(0, 0.15)
        cells += [
            ("ACTB", name, treatment, "", amount),
            ("IL6", name, treatment, "", amount * share),
        ]
    for row, contents in ("A", [*standards, ("IL6", "NTC", "", "", 1e-9)]), ("B", cells):
        for column, (*about, copies) in enumerate(contents, 1):
            made = rise(np.log(copies / 1e11) + cycles * np.log(1.92))
            wells[f"{row}{column}"] = random.normal(0.3 + 0.002 * cycles + 5 * made, 0.01).round(3)
            plate_map.append([f"{row}{column}", *about])
    write("expression.csv", [["cycle", *wells], *zip(cycles, *wells.values(), strict=True)])
    write("expression_map.csv", plate_map)


def raw_plates() -> None:
    """Two days' luminescence, as grids. Each plate has its own gain and background."""
    random = np.random.default_rng(9)
    compounds = {"alpha": (0.05, 1.0), "beta": (0.8, 1.0), "gamma": (0.2, 0.5), "delta": (1.0, 0.0)}
    plate_map: list[Iterable[object]] = [["well", "role", "compound", "dose_uM"]]
    doses = 10 / 3.0 ** np.arange(8)
    alive = []
    for row, compound in zip("ABCDEFGH", np.repeat(list(compounds), 2), strict=True):
        middle, effect = compounds[compound]
        contents = [["untreated", "", ""]] * 2
        contents += [["sample", compound, f"{dose:.3g}"] for dose in doses]
        contents += [["blank", "", ""]] * 2
        plate_map += [[f"{row}{column}", *cells] for column, cells in enumerate(contents, 1)]
        alive.append([1, 1, *(1 - effect * rise(1.3 * np.log(doses / middle))), 0, 0])
    write("day_map.csv", plate_map)
    for name, gain, background in ("day1.csv", 40_000, 900), ("day2.csv", 27_000, 1500):
        counts = background + gain * random.normal(alive, 0.01 + 0.03 * np.array(alive))
        grid = zip("ABCDEFGH", *counts.T.astype(int), strict=True)
        write(name, [["luminescence", *range(1, 13)], *grid])


if __name__ == "__main__":
    for experiment in plate, counts, potency, qpcr, expression, melt, screen, elisa:
        experiment()
    raw_plates()
    elisa_plate()
