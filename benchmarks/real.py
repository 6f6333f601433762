"""A scorecard on real experiments, beside a four-parameter logistic that is fitted in the same run.

The experiments are read from ``assays`` and ``instruments`` in the folder that
SSHAPE_REFERENCE_DATA names. They have no known truth, so the measures are of prediction, of
agreement between replicates, and of how often a fit is declined or flagged.
"""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy.optimize import curve_fit
from scipy.special import expit
from scipy.stats import gmean

import sshape
from benchmarks._report import Report, in_parallel, out_option
from benchmarks.signals import Array

Rows = Iterator[tuple[str, str]]


def logistic(x: Array, y: Array) -> Callable[[Array], Array]:
    """The best of three starts."""

    def curve(at: Array, start: float, stop: float, middle: float, steepness: float) -> Array:
        return np.asarray(start + (stop - start) * expit((at - middle) * steepness))

    ends = (y[x == x.min()].mean(), y[x == x.max()].mean())
    found = []
    for middle in np.quantile(x, [0.25, 0.5, 0.75]):
        with warnings.catch_warnings(action="ignore"):
            try:
                found.append(curve_fit(curve, x, y, [*ends, middle, 8 / np.ptp(x)], maxfev=4000)[0])
            except RuntimeError:
                found.append(np.array([*ends, middle, 8 / np.ptp(x)]))
    best = min(found, key=lambda p: float(np.sum((curve(x, *p) - y) ** 2)))
    return lambda at: curve(at, *best)


def left_out_error(doses: Array, y: Array) -> float:
    """The smooth fit's error in predicting each inner dose from the others, over a logistic's."""
    x = np.log10(np.maximum(doses, doses[doses > 0].min() / 10))
    errors = []
    for dose in np.unique(x)[1:-1]:
        kept = x != dose
        ours = sshape.fit(x[kept], y[kept], direction="auto", smooth=True).predict
        errors.append(
            [np.sum((f(x[~kept]) - y[~kept]) ** 2) for f in (ours, logistic(x[kept], y[kept]))]
        )
    ours, theirs = np.sum(errors, axis=0)
    return float(np.sqrt(ours / theirs))


def doses(folder: Path) -> Rows:
    for name in "dose_responses", "screen":
        frame = pd.read_csv(folder / "assays" / f"{name}.csv")
        curves = [
            (r["dose"].to_numpy(), r["response"].to_numpy()) for _, r in frame.groupby("curve")
        ]
        ratios = in_parallel(left_out_error, [c for c in curves if len(set(c[0])) > 4])
        yield f"{name}: error at a left-out dose, over a logistic's", f"{gmean(ratios):.3f}"
        table = sshape.fit_table(frame, "dose", "response", "curve", log_x=True, smooth=True)
        signals = [table[name] for name in table if "no-signal" not in table[name].flags]
        blamed = np.mean([bool({"outliers", "reverses"} & {*fit.flags}) for fit in signals])
        yield f"{name}: curves with a signal", f"{len(signals)} of {len(table)}"
        yield f"{name}: of those, not smoothed", f"{np.mean([not f.smoothed for f in signals]):.1%}"
        yield f"{name}: of those, with `outliers` or `reverses`", f"{blamed:.1%}"


def counts(folder: Path) -> Rows:
    frame = pd.read_csv(folder / "assays" / "counts.csv")
    options: dict[str, Any] = {"trials": "total", "log_x": True, "smooth": True, "level": 0.95}
    for curve in sshape.fit_table(frame, "dose", "affected", "curve", **options).to_dict()[
        "curves"
    ]:
        low, high = np.array(curve["x50_interval"] or [None] * 2, float)
        yield f"counts: LD50 of {curve['name']}", f"{curve['x50']:.3g} ({low:.3g} to {high:.3g})"


def qpcr(folder: Path) -> Rows:
    frame = pd.read_csv(folder / "assays" / "qpcr.csv")
    found = sshape.fit_table(
        frame, "cycle", "fluorescence", ["series", "well"], smooth=True, level=0.95, n_jobs=-1
    ).to_frame()
    widths = found["inflection_interval_high"] - found["inflection_interval_low"]
    yield (
        "qpcr: width of the inflection's interval, median; widest",
        f"{widths.median():.2f}; {widths.max():.2f}",
    )
    yield "qpcr: wells with an onset", f"{found['onset'].count()} of {len(found)}"
    variances = found.groupby(["series", "log10_amount"])["onset"].var()
    spreads = np.sqrt(variances.groupby("series").mean())
    each = ", ".join(f"{name} {spread:.2f}" for name, spread in spreads.items())
    yield "qpcr: SD of the onset among replicates", f"{gmean(spreads):.3f} ({each})"


def _window_rate(rows: pd.DataFrame, blank: float, size: int) -> float:
    """The steepest line through so many logarithms in a row, as most tools give."""
    rows = rows[rows["y"] > blank].sort_values("x")
    logs = np.log(rows["y"].to_numpy() - blank)
    offsets = np.arange(size) - (size - 1) / 2
    return float(np.correlate(logs, offsets / (offsets @ offsets)).max(initial=1e-9))


def cultures(folder: Path) -> Rows:
    """How well replicates agree, beside fixed windows that are given the same blank."""
    keys = ["strain", "conc", "replicate"]
    hourly = sshape.read(folder / "assays" / "cultures.csv", x="time", y="value", by=keys)
    in_threes = sshape.read(folder / "instruments" / "three_header_rows.csv")
    in_fours = sshape.read(folder / "instruments" / "bioscreen.csv")
    experiments: dict[str, tuple[pd.DataFrame, float | str, Callable[[str], object]]] = {
        "cultures": (hourly, 0, lambda name: name.rpartition(":")[0]),
        "three_header_rows": (in_threes, "auto", lambda name: name.split()[-1]),
        "the same, with a blank of 0": (in_threes, 0, lambda name: name.split()[-1]),
        "bioscreen": (in_fours, "auto", lambda name: (int(name) - 1) // 4),
    }
    for name, (frame, blank, group_of) in experiments.items():
        found = sshape.analyse("growth", frame, blank=blank).to_frame().set_index("name")
        found = found[found["max_growth_rate"].notna()]
        rates = {"ours": found["max_growth_rate"].astype(float)}
        curves = dict(list(frame.groupby("curve")))
        for size in 5, 7, 9, 13, 19:
            each = {c: _window_rate(curves[c], found["blank"][c], size) for c in found.index}
            rates[f"{size} readings"] = pd.Series(each)
        spreads = np.log(pd.DataFrame(rates)).groupby(group_of).var().mean() ** 0.5
        said = "; ".join(f"{method} {spread:.3f}" for method, spread in spreads.items())
        yield f"{name}: SD of ln rate between replicates", said


def plates(folder: Path) -> Rows:
    for name in "gen5.csv", "magellan.asc":
        wells = sshape.read(folder / "instruments" / name).groupby("curve")["y"]
        ys = [y.to_numpy() for _, y in wells]
        found = in_parallel(_chain, [(y,) for y in ys if np.ptp(y) > max(map(np.ptp, ys)) / 5])
        typical, worst, same = np.mean(found, axis=0)
        yield (
            f"{name}: of {len(found)} growing wells, within 3.5% on average; everywhere",
            f"{typical:.0%}; {worst:.0%}",
        )
        yield f"{name}: odd and even readings give the same number of transitions", f"{same:.0%}"


def _chain(y: Array) -> list[bool]:
    x = np.arange(len(y))
    errors = sshape.fit(x, y, shape="auto", smooth=True).residuals / np.ptp(y)
    odd, even = (len(sshape.fit(x[i::2], y[i::2], shape="auto").phases or ()) for i in (0, 1))
    return [np.sqrt(np.mean(errors**2)) < 0.035, np.abs(errors).max() < 0.035, odd == even]


def potencies(folder: Path) -> Rows:
    files = {
        "herbicides": ("Dose", "DryMatter", "Herbicide", "Herbicide"),
        "spinach": ("DOSE", "SLOPE", "CURVE", "HERBICIDE"),
    }
    for name, (*columns, group) in files.items():
        frame = pd.read_csv(folder / "assays" / f"{name}.csv")
        for method in "exact", "smooth", "parallel":
            table = sshape.fit_table(frame, *columns, log_x=True, smooth=method != "exact")
            row = table.compare(group, parallel=method == "parallel").to_dict()["groups"][1]
            figure = "{change:.3f} ({change_low:.3f} to {change_high:.3f})".format(**row)
            test = f"; parallel with p = {row['p_parallel']:.2g}" if "p_parallel" in row else ""
            yield f"{name}: x50 of {row[group]} over the other's, {method}", figure + test


PARTS = {part.__name__: part for part in (doses, counts, potencies, qpcr, cultures, plates)}


@click.command(help=__doc__)
@click.option("--data", type=Path, envvar="SSHAPE_REFERENCE_DATA", required=True)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@out_option
def main(data: Path, parts: tuple[str, ...], out: Path) -> None:
    rows = [row for part in parts or PARTS for row in PARTS[part](data)]
    Report(out, "real").table("Real experiments", ["measure", "figure"], rows)


if __name__ == "__main__":
    main()
