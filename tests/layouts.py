"""The same plate, written in each of the ways that instruments write one."""

from typing import NamedTuple


class Plate(NamedTuple):
    minutes: list
    wells: dict  # of lists of readings

    def rows(self):
        return list(zip(self.minutes, *self.wells.values(), strict=True))

    def scaled(self, factor):
        return self._replace(wells={w: [factor * v for v in ys] for w, ys in self.wells.items()})


def clock(minutes):
    return f"{minutes // 60}:{minutes % 60:02}:00"


TITLE = [["Reader 3000"], ["Date", "2024-03-01"], ["Wavelengths", 600, 700], ["Shake", "", 5], []]
FOOTER = [[], ["End time", "12:00:00"], ["Operator: none"]]


def plain(p):
    return [["Time [min]", *p.wells], *p.rows()]


def titled(p):
    return TITLE + plain(p) + FOOTER


def with_means_below(p):
    return [*plain(p), ["Mean", *(sum(ys) / len(ys) for ys in p.wells.values())]]


def with_a_total(p):
    return [*long(p), ["Total", "", sum(p.minutes), 1]]


def with_units_row(p):
    return [["Time", *p.wells], ["min", *["-"] * len(p.wells)], *p.rows()]


def with_temperature(p):
    body = [["", clock(t), "29.9 °C", *ys] for t, *ys in p.rows()]
    return [*TITLE, ["OD600"], [], ["", "Time", "T° 600", *p.wells], *body]


def unfinished(p):
    return with_temperature(p) + [["", "0:00:00"]] * 5 + FOOTER


def with_cycles(p):
    body = [[i, 60 * t, 37, *ys] for i, (t, *ys) in enumerate(p.rows(), 1)]
    return [["Cycle Nr.", "Time [s]", "Temp. [°C]", *p.wells], *body]


def described(p):
    samples = [f"Sample X{i // 2}" for i in range(len(p.wells))]
    body = [["Raw data (600)", "", f"{t // 60} h {t % 60} min", *ys] for t, *ys in p.rows()]
    return [["Well", "", "", *p.wells], ["Content", "Note", "Time", *samples], *body]


def stacked(p):
    return plain(p) + plain(p.scaled(3))[1:]


def stacked_with_headers(p):
    return [["OD"], *plain(p), ["GFP"], *plain(p.scaled(3))]


def labelled_reads(p):
    pairs = zip(p.rows(), p.scaled(3).rows(), strict=True)
    body = [row for a, b in pairs for row in (["OD", *a], ["GFP", *b])]
    return [["Label", "Time [min]", *p.wells], *body]


def in_two_blocks(p):
    wells = list(p.wells.items())
    first, second = (p._replace(wells=dict(half)) for half in (wells[:2], wells[2:]))
    return [*plain(first), [], *plain(second)]


def with_paired_times(p):
    header = [cell for well in p.wells for cell in ("Time [min]", well)]
    return [header, *([cell for y in ys for cell in (t, y)] for t, *ys in p.rows())]


def in_rows(p):
    times = [f"{60 * t}s" for t in p.minutes]
    body = [[well, *ys] for well, ys in p.wells.items()]
    return [["Well positions", "Raw data"], ["", *times], *body, ["Date of measurement: today"]]


def in_rows_with_cycles(p):
    head = [["Cycle Nr.", *range(1, len(p.minutes) + 3)], ["Time [min]", *p.minutes]]
    body = [[well, *ys] for well, ys in p.wells.items()]
    return [*TITLE, *head, ["Temp. [°C]", *[37] * len(p.minutes)], ["P23"], *body, ["P24"], *FOOTER]


def in_described_rows(p):
    head = ["Well", "Content", *(f"Raw data {i} - {t} min" for i, t in enumerate(p.minutes, 1))]
    return [head, *([well, "Sample X1", *ys] for well, ys in p.wells.items())]


def in_stacked_rows(p):
    reads = {"OD": p, "GFP": p.scaled(3)}
    body = [[k, well, *ys] for k, read in reads.items() for well, ys in read.wells.items()]
    return [["Read", "Well", *map(clock, p.minutes)], *body]


def grid(p, i, letter):
    return [p.wells.get(f"{letter}{n}", [""] * (i + 1))[i] for n in range(1, 13)]


def in_grids(p):
    rows = list(TITLE)
    for i, t in enumerate(p.minutes):
        rows += [[f"Cycle {i + 1} ({t // 60} h {t % 60} min)"], ["", *range(1, 13)]]
        rows += [*([letter, *grid(p, i, letter)] for letter in "ABCDEFGH"), []]
    return rows


def in_bare_grids(p):
    rows = [["", "Temperature(°C)", *range(1, 13)]]
    for i, t in enumerate(p.minutes):
        rows += [
            [clock(t), 37, *grid(p, i, "A")],
            *(["", "", *grid(p, i, r)] for r in "BCDEFGH"),
            [],
        ]
    return [*rows, ["~End"]]


def long(p):
    body = [
        [w, "My sample 1", t, y] for t, *ys in p.rows() for w, y in zip(p.wells, ys, strict=True)
    ]
    return [["Well", "Sample name", "Time (min)", "OD"], *body]


def stacked_without_a_name(p):
    body = [[clock(t), *ys] for each in (p, p.scaled(3)) for t, *ys in each.rows()]
    return [["", *p.wells], *body]


def with_a_bare_t(p):
    return [["Time [min]", "T OD600", *p.wells], *([t, 37, *ys] for t, *ys in p.rows())]


def with_errors(p):
    header = ["Time [min]", *p.wells, *(f"{well} (Std Err)" for well in p.wells), "Mean"]
    return [header, *([t, *ys, *(abs(y) % 3 for y in ys), ys[0]] for t, *ys in p.rows())]


def after_a_summary(p):
    results = [[i, well, ys[-1], ys[0]] for i, (well, ys) in enumerate(p.wells.items(), 1)]
    return [["Results"], ["Well", "Well Position", "Cq", "Score"], *results, [], *long(p)]


def with_unused_wells(p):
    return long(p) + [["P24", "", t] for t in p.minutes]


def packed(p):
    lines = [[f"Monday 10:00:00 / {t} min / 30.1°C"] for t in p.minutes]
    wells = [(well, *ys) for well, ys in p.wells.items()]
    return [
        *lines,
        [],
        *([cell for well in half for cell in well] for half in (wells[:2], wells[2:])),
    ]


LAYOUTS = [
    *(
        stacked_without_a_name,
        with_a_bare_t,
        with_errors,
        after_a_summary,
        with_unused_wells,
        packed,
    ),
    *(plain, titled, with_means_below, with_units_row, with_temperature, unfinished, with_cycles),
    *(described, stacked, stacked_with_headers, labelled_reads, in_two_blocks, with_paired_times),
    *(in_rows, in_rows_with_cycles, in_described_rows, in_stacked_rows, in_grids, in_bare_grids),
    *(long, with_a_total),
]


def as_text(rows, mark=",", padded=False):
    width = max(map(len, rows)) * padded
    cells = ([*row, *[""] * (width - len(row))] for row in rows)
    decimal = "," if mark == ";" else "."
    lines = (
        mark.join(repr(c).replace(".", decimal) if isinstance(c, float) else str(c) for c in row)
        for row in cells
    )
    return "\n".join(lines) + "\n"
