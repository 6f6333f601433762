"""Read the design's numbers: the x of wells that were read once, and the amounts of standards."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sshape._data._names import as_text, meant
from sshape._data._units import with_unit
from sshape._errors import InputError, given, listed, option
from sshape._experiment._readings import Readings
from sshape._experiment._roles import called
from sshape._experiment._sources import formats
from sshape._experiment._vocabulary import QUANTITIES, column_for, is_factor, meaning, says_nothing

_FEWEST_DOSES = 3  # different numbers, in a column that is x only because no other can be


def find_doses(
    points: Sequence[Readings], typed: str | None, meanings: Sequence[str]
) -> str | None:
    """The heading of x: as typed, by its meaning, as the file has it, or the only numeric one."""
    headings = list(dict.fromkeys(heading for well in points for heading in well.about))
    x_heading = points[0].labels[0] if points[0].labels[0] in headings else None
    if typed is not None:
        found = next(iter(meant(typed, headings)), x_heading)
        if found is None:
            problem = f"{given('x', typed)} is not a column"
            raise InputError(f"{problem}; the wells have {listed(headings) or 'none'}")
        return found
    if x_heading and meaning(x_heading) not in QUANTITIES:
        return x_heading
    filled = [h for h in headings if any(well.about.get(h) is not None for well in points)]
    if found := column_for(filled, *meanings) or x_heading:
        return found
    numeric = [h for h in filled if is_factor(h) and _count_numbers(points, h) >= _FEWEST_DOSES]
    if meanings and len(numeric) > 1:
        raise InputError(f"the doses may be {listed(numeric)}; name them with {option('x')}")
    return numeric[0] if meanings and numeric else None


def read_doses(cells: Sequence[object]) -> list[float]:
    """Cells of a design as numbers, all in one unit, with NaN for any that is none."""
    numbers = formats().numbers([as_text(cell) for cell in cells])
    values = numbers.values.copy()
    values[list(numbers.faults)] = np.nan
    return list(values.tolist())


def _count_numbers(points: Sequence[Readings], heading: str) -> int:
    cells = list({well.about.get(heading) for well in points})
    return int(np.isfinite(read_doses(cells)).sum())


def with_doses(wells: Sequence[Readings], heading: str, takes_names: bool) -> list[Readings]:
    """Each well that was read once, with its x.

    A word such as `blank` may stand in the place of a dose; and if it `takes_names`, a sample's.
    """
    cells = list({as_text(well.about.get(heading)) for well in wells if well.is_point})
    numbers = formats().numbers(cells)
    doses = dict(zip(cells, numbers.values.tolist(), strict=True))
    words = {cells[i] for i in numbers.faults if not says_nothing(cells[i])}
    label = with_unit(heading, numbers.unit)

    def with_dose(well: Readings) -> Readings:
        cell = as_text(well.about.get(heading))
        about = well.about
        if cell in words and well.role != "empty":
            if not takes_names:
                raise InputError(f"{called(well)} has {cell!r} for its {heading}; write a number")
            sample = column_for(about, "sample") or "sample"
            about = {**about, sample: about.get(sample) or cell}
        x = np.full(len(well.y), doses[cell])
        return replace(well, x=x, about=about, labels=(label, well.labels[1]))

    return [with_dose(well) if well.is_point else well for well in wells]


def restates_x(points: Sequence[Readings], heading: str) -> bool:
    """Whether a column of amounts only says the dose again, as a dilution or a logarithm does."""
    pairs = {(float(w.x[0]), w.about.get(heading)) for w in points if np.isfinite(w.x[0])}
    return len(pairs) == len({x for x, _ in pairs}) and len({cell for _, cell in pairs}) > 1


def with_amounts(wells: Sequence[Readings], heading: str) -> tuple[list[Readings], str]:
    """The wells with their amounts as numbers, and the one unit that these are in, if any.

    A word such as `NTC` stays. A cell that has digits and cannot be read is refused, since its
    well would silently stop being a standard.
    """
    if not any(isinstance(well.about.get(heading), str) for well in wells):
        return list(wells), ""
    cells = list(dict.fromkeys(as_text(well.about.get(heading)) for well in wells))
    numbers = formats().numbers(cells)
    amounts = dict(zip(cells, numbers.values.tolist(), strict=True))
    unread = {cells[i] for i in numbers.faults}

    def with_amount(well: Readings) -> Readings:
        cell = as_text(well.about.get(heading))
        is_slip = cell in unread and any(map(str.isdecimal, cell)) and not says_nothing(cell)
        if is_slip and well.role != "empty":
            raise InputError(
                f"{called(well)} has {cell!r} for its {heading}; write a number, such as 1e6, "
                "and put any unit in the heading"
            )
        if cell in unread or np.isnan(amounts[cell]):
            return well
        return replace(well, about={**well.about, heading: amounts[cell]})

    return list(map(with_amount, wells)), numbers.unit
