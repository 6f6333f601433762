"""Control wells: which ones the user means, and which of them serve a curve."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import chain

import numpy as np

from sshape._data._names import as_text, fold, meant, read_number
from sshape._errors import InputError, given, invalid, listed, option
from sshape._experiment._readings import Readings, in_floats
from sshape._experiment._vocabulary import QUANTITIES, is_factor, meaning
from sshape._experiment._wells import place

#: A level, or the wells to take it from: names, blocks such as "H1:H12", or "COLUMN=VALUE".
Choice = float | str | Sequence[str]
#: A plate and a read of it. None in any place stands for all.
Scope = tuple[Hashable, ...]


class Plate:
    """All the wells of an experiment, which may come from several plates and several reads.

    Parameters
    ----------
    wells : list of Well
    more_factors : list of str
        Columns of doses that are factors in this experiment, since another column is x.
    """

    def __init__(self, wells: Sequence[Readings], more_factors: Sequence[str] = ()) -> None:
        self.wells = [in_floats(well, times=True) for well in wells if well.role != "empty"]
        self._reads = _columns_of_reads(self.wells)
        self._by_scope: dict[Scope, list[Readings]] = {}
        for well in self.wells:
            self._by_scope.setdefault(self.scope(well), []).append(well)
        self._in_samples = _values_of_samples(self.wells, more_factors)
        self._having: dict[tuple[Scope, str], list[Readings]] = {}

    def scope(self, curve: Readings) -> Scope:
        """The plate and the read of a curve, which a control must share with it."""
        reads = [_key(curve.about.get(column)) or None for column in self._reads]
        return (curve.plate, curve.quantity or None, *reads)

    def within(self, scope: Scope) -> list[Readings]:
        """The wells of a plate and a read."""
        return [
            well
            for their_scope, wells in self._by_scope.items()
            if _fit(their_scope, scope)
            for well in wells
        ]

    def serving(self, scope: Scope, controls: Sequence[Readings]) -> Sequence[Readings]:
        """Those of some controls that are of the same plate and read, or if none is, all."""
        return [each for each in controls if _fit(self.scope(each), scope)] or controls

    def controls(self, curve: Readings, role: str) -> list[Readings]:
        """The wells of a role on a curve's own plate, whose factors do not contradict its own."""
        key = self.scope(curve), role
        if key not in self._having:
            wells = self.within(self.scope(curve))
            self._having[key] = [w for w in wells if w.role == role and has_readings(w)]
        return self._not_contradicting(curve, self._having[key])

    def among(self, curve: Readings, named: Sequence[Readings]) -> Sequence[Readings]:
        """Those of the wells that the user named which suit a curve best. Some always serve."""
        near = self.serving(self.scope(curve), named)
        return self._not_contradicting(curve, near) or near

    def _not_contradicting(self, curve: Readings, controls: Sequence[Readings]) -> list[Readings]:
        """A value that no sample has, such as `none` or `DMSO`, contradicts nothing."""
        suited = list(controls)
        are_standards = all(control.role == "standard" for control in controls)
        for column, values in self._in_samples.items():
            if are_standards and meaning(column) == "sample":
                continue  # a standard's name never ties it to one sample
            if value := _key(curve.about.get(column)):
                others = values - {value}
                suited = [each for each in suited if _key(each.about.get(column)) not in others]
        return suited

    @staticmethod
    def level(wells: Sequence[Readings]) -> float:
        """That of the median well, which one contaminated well does not move."""
        return float(np.median([np.nanmedian(well.responses) for well in wells]))

    def number(self, argument: str, choice: Choice) -> float | None:
        """The level, if the choice for an argument is a number."""
        if isinstance(choice, str):
            is_list = "," in choice.removeprefix("0,")
            level = None if is_list else read_number(choice)
            if level and any(choice in (well.name, well.place) for well in self.wells):
                raise InputError(
                    f"{option(argument, choice)} may be a level or a well; write {choice}.0 for "
                    f"the level, or well={choice}"
                )
            return level
        if not isinstance(choice, int | float | np.number):
            return None
        if not np.isfinite(choice):
            raise invalid(argument, choice, "pass a finite number")
        return float(choice)

    def named(self, argument: str, choice: Choice) -> list[Readings]:
        """The wells that the choice for an argument names, and that have readings."""
        wells = [self.wells[i] for i in find_named(self.wells, argument, choice)]
        if not any(map(has_readings, wells)):
            names = listed([well.name for well in wells])
            raise InputError(f"the wells of {option(argument)}, {names}, have no readings")
        return list(filter(has_readings, wells))


def has_readings(well: Readings) -> bool:
    return bool(np.isfinite(well.y).any())


def find_named(wells: Sequence[Readings], argument: str, choice: Choice) -> list[int]:
    """The positions of the wells that a choice names. Commas part a list, unless one is meant."""
    if isinstance(choice, str):
        choice = [choice] if _called(wells, choice) else choice.split(",")
    found: set[int] = set()
    for part in np.ravel(choice):
        typed = str(part).strip()
        positions = _called(wells, typed)
        if not positions:
            names = list(dict.fromkeys(well.place or well.name for well in wells))
            raise InputError(
                f"{given(argument, typed)} is not a number, a curve, a block of wells such as "
                f"H1:H12, or a value in the layout; the curves are {listed(names)}"
            )
        found.update(positions)
    return sorted(found)


def _called(wells: Sequence[Readings], typed: str) -> list[int]:
    """Those with a name or a label, with a value in a column, or in a block such as H1:H12."""
    names = [well.place or well.name for well in wells]
    corners = [place(end.strip()) for end in typed.replace("-", ":").split(":")]
    if len(corners) == 2 and corners[0] and corners[1] and any(map(place, names)):
        return _in_block(names, corners[0], corners[1])

    rows = [
        {"well": name, "curve": well.name, **well.about, "role": well.role}
        for well, name in zip(wells, names, strict=True)
    ]
    heading, equals, value = typed.partition("=")
    columns = list(dict.fromkeys(chain(*rows)))
    if equals:
        columns = meant(heading.strip(), columns)
        typed = value.strip()
    elif not typed:
        return []
    elif corners[0] or read_number(typed) is not None:  # which as a label would be a coincidence
        columns = ["well", "curve"]
    found = set(meant(typed, (row.get(column) for row in rows for column in columns)))
    return [i for i, row in enumerate(rows) if any(row.get(each) in found for each in columns)]


def _in_block(names: Sequence[str], corner: tuple[int, int], other: tuple[int, int]) -> list[int]:
    top, bottom = sorted([corner[0], other[0]])
    left, right = sorted([corner[1], other[1]])
    places = enumerate(map(place, names))
    return [i for i, at in places if at and top <= at[0] <= bottom and left <= at[1] <= right]


def _key(label: object) -> str:
    """A cell as it is compared with others, which may have come from another file."""
    return fold(as_text(label))


def _fit(scope: Scope, other: Scope) -> bool:
    return all(a == b or a is None or b is None for a, b in zip(scope, other, strict=True))


def _values_of_samples(
    wells: Iterable[Readings], more_factors: Sequence[str]
) -> dict[str, set[str]]:
    """For each factor in which samples differ, the values that they have."""
    cells = {item for well in wells if well.role == "sample" for item in well.about.items()}
    values: dict[str, set[str]] = {}
    for column, cell in cells:
        is_compared = is_factor(column) and meaning(column) not in QUANTITIES
        if _key(cell) and (is_compared or column in more_factors):
            values.setdefault(column, set()).add(_key(cell))
    return {column: distinct for column, distinct in values.items() if len(distinct) > 1}


def _columns_of_reads(wells: Sequence[Readings]) -> list[str]:
    """The fewest columns under whose values the same well comes again, such as a channel."""
    first: dict[tuple[Hashable, ...], Readings] = {}
    differing: set[str] = set()
    for well in wells:
        other = first.setdefault((well.plate, well.quantity, well.place), well)
        if well.place and other is not well:
            differing.update(k for k, cell in well.about.items() if other.about.get(k) != cell)

    def levels(column: str) -> int:
        return len({well.about.get(column) for well in wells})

    def told_apart(columns: list[str]) -> int:
        return len({(w.plate, w.quantity, w.place, *map(w.about.get, columns)) for w in wells})

    # Another run holds other samples, so their labels differ too. But they have more values.
    needed: list[str] = []
    for column in sorted(sorted(differing), key=levels):
        if told_apart([*needed, column]) > told_apart(needed):
            needed.append(column)
    return needed
