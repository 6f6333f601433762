"""Write the simulated plate and its map, which the tutorial uses."""

import csv
from collections.abc import Iterable
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent
HOURS = np.arange(73) / 3
#: By row of the plate: the strain, its Baranyi rate per hour, and the share of it that lyses.
STRAINS = {"A": ("wild type", 0.9, 0), "B": ("slow", 0.5, 0), "C": ("phage", 0.9, 0.8)}
GLUCOSE = (0.1, 0.1, 0.1, 0.4, 0.4, 0.4)  # percent, by column


def write(name: str, rows: Iterable[Iterable[object]]) -> None:
    with (FOLDER / name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def main() -> None:
    random, wells, plate_map = np.random.default_rng(1), {}, [["well", "strain", "glucose"]]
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


if __name__ == "__main__":
    main()
