"""The same dose response, written in each of the ways that people save one."""

from math import log10
from statistics import mean, stdev
from typing import NamedTuple


class Assay(NamedTuple):
    doses: list
    readings: list  # of each dose, as many replicates each

    def pairs(self):
        return [(dose, y) for dose, ys in zip(*self, strict=True) for y in ys]

    def wells(self):
        """A column of the plate for each dose."""
        return [
            (f"{'ABCDEFGH'[row]}{column}", dose, y)
            for column, (dose, ys) in enumerate(zip(*self, strict=True), 1)
            for row, y in enumerate(ys)
        ]


def plain(a):
    return [["Dose", "Signal"], *a.pairs()]


def with_constants(a):
    body = ([7, "K1", 72, dose, 37.0, y] for dose, y in a.pairs())
    return [["Plate", "line", "time", "concentration", "Temp", "count"], *body]


def with_identifiers(a):
    body = ([i, well, dose, y] for i, (well, dose, y) in enumerate(a.wells(), 1))
    return [["ID", "Well", "Conc. [nM]", "Value"], *body]


def on_the_first_replicate(a):
    rows = [["Sample", "Concentration", "Value", "MeanValue", "SD"]]
    for i, (dose, ys) in enumerate(zip(*a, strict=True), 1):
        rows += [[i, dose, ys[0], mean(ys), stdev(ys)], *(["", "", y] for y in ys[1:])]
    return rows


def with_rows_of_means(a):
    rows = [["Well", "Conc", "Signal", "Residual"]]
    for column, (dose, ys) in enumerate(zip(*a, strict=True), 1):
        rows += [[f"{r}{column}", dose, y, y - mean(ys)] for r, y in zip("ABCD", ys, strict=False)]
        rows += [["Average", dose, mean(ys), 0]]
    return rows


def with_columns_of_means(a):
    names = [f"Rep {i + 1}" for i in range(len(a.readings[0]))]
    body = ([dose, *ys, mean(ys), stdev(ys), len(ys)] for dose, ys in zip(*a, strict=True))
    return [["Dose", *names, "Mean", "SD", "N"], *body]


def with_an_excluded_value(a):
    return [*plain(a), [a.doses[-1], "23.5*"]]


def after_a_summary(a):
    fits = [["Drug", "EC50", "Top"], ["a", 3.5, 99], ["b", 4.5, 97], ["c", 7.5, 101]]
    return [*fits, [], *plain(a)]


def with_omitted_rows(a):
    body = ([dose, y, "false"] for dose, y in a.pairs())
    return [["Dose", "Signal", "Omit"], [a.doses[0], 23.5, "TRUE"], *body]


def with_unknown_samples(a):
    standards = ([f"Std {dose:g}".replace(".", ""), dose, y] for dose, y in a.pairs())
    unknowns = ([f"Serum {i}", "", y] for i, (_, y) in enumerate(a.pairs()))
    return [["Name", "Concentration", "OD"], *standards, *unknowns]


def with_the_dose_again(a):
    body = ([i, dose, dose * 1000, log10(dose), y] for i, (dose, y) in enumerate(a.pairs(), 1))
    return [["Vial", "µg/mL", "ng/mL", "log", "Signal"], *body]


def beside_another_table(a):
    rows = [[*row, "", "k", i] for i, row in enumerate(a.pairs())]
    return [["Dose", "Signal", "", "Parameter", "Value"], *rows]


def in_the_headings(a):
    rows = zip("abcd", zip(*a.readings, strict=True), strict=False)
    names = [f"Activity at {dose:f} uM" for dose in a.doses]
    return [["Compound", *names, "IC50"], *([name, *ys, 1.5] for name, ys in rows)]


def _grid(title, columns):
    rows = ([letter, *row] for letter, row in zip("ABCD", zip(*columns, strict=True), strict=False))
    return [[title], ["", *range(1, len(columns) + 1)], *rows, []]


def _doses(a):
    return [[dose] * len(ys) for dose, ys in zip(*a, strict=True)]


def in_two_grids(a):
    return _grid("Dose", _doses(a)) + _grid("OD450", a.readings)


def in_layered_grids(a):
    numbers = ["", *range(1, len(a.doses) + 1)]
    layout, results = [["Layout"], numbers], [[], ["Results"], numbers]
    for letter, ys in zip("ABCD", zip(*a.readings, strict=True), strict=False):
        layout += [
            [letter, *(f"STD:{n}" for n in numbers[1:]), "Well ID"],
            ["", *a.doses, "Conc/Dil"],
        ]
        results += [[letter, *ys, "450"], ["", *(y - 1 for y in ys), "Blank 450"]]
    return layout + results


def in_two_tables(a):
    names = [f"drug {letter}" for letter, _ in zip("abcd", a.readings[0], strict=False)]
    return [["Doses"], names, *_doses(a), [], ["Responses"], names, *a.readings]


LAYOUTS = [
    *(plain, with_constants, with_identifiers, on_the_first_replicate, with_rows_of_means),
    *(with_columns_of_means, with_an_excluded_value, after_a_summary, in_two_grids),
    *(with_omitted_rows, with_unknown_samples, with_the_dose_again, beside_another_table),
    *(in_the_headings, in_layered_grids, in_two_tables),
]
