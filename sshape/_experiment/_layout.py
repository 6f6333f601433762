"""Join a layout to the wells that were read, and refuse one that contradicts itself or them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sshape._data._names import as_text, counted, fold
from sshape._errors import InputError, listed, option
from sshape._experiment._pooling import grouped
from sshape._experiment._readings import Readings
from sshape._experiment._sources import LayoutRow
from sshape._experiment._vocabulary import ROLES, column_for, meaning, role_called, role_of_label
from sshape._experiment._wells import place, plate_shape, well_name

_USUAL_WELLS = 96  # an export may hold only some of these


class Layout:
    """The user's rows on what is in each well or curve."""

    def __init__(self, rows: Sequence[LayoutRow]) -> None:
        headings = list(rows[0].cells)
        self._key = column_for(headings, "well") or _curve_column(headings) or headings[0]
        self._plate = column_for(headings, "plate")
        self._role = column_for(headings, "role")
        finding = self._key, self._plate, _curve_column(headings)
        self.columns = [heading for heading in headings if heading not in finding]
        self._rows = [row for row in rows if self._says_something(row)]
        self._noun = "well" if meaning(self._key) == "well" else self._key
        for row in self._rows:
            cell = row.cells.get(self._role or "")
            if cell is not None and role_called(cell) is None:
                raise InputError(
                    f"the layout gives {self._called(row)} the role {cell!r}; choose from "
                    f"{', '.join(ROLES)}, or rename the column"
                )

    @property
    def plates(self) -> list[str]:
        """Those that it names."""
        names = (self._plate_of(row) for row in self._rows)
        return list(dict.fromkeys(filter(None, names)))

    @property
    def names_samples(self) -> bool:
        """Whether it does more than point out controls."""
        return any(map(self._is_sample, self._rows))

    def describe(
        self, wells: Sequence[Readings], notes: list[str]
    ) -> tuple[list[Readings], list[bool]]:
        """The wells with what its rows say of them, and whether each has any row."""
        wells = self._on_its_plates(wells)
        index: dict[tuple[str, str], list[LayoutRow]] = {}
        for row in self._rows:
            key = fold(self._plate_of(row)), _spelled(row.cells[self._key])
            index.setdefault(key, []).append(row)

        rows_of: dict[Readings, list[LayoutRow]] = {}
        for same in grouped(wells, lambda well: (well.plate, well.place or well.name)).values():
            for well in same:
                rows_of[well] = self._rows_for(well, same, index)
        self._check_unused(wells, rows_of, notes)
        described = [self._with_rows(well, rows_of[well]) for well in wells]
        return described, [bool(rows_of[well]) for well in wells]

    def _says_something(self, row: LayoutRow) -> bool:
        is_described = any(row.cells[heading] is not None for heading in self.columns)
        return row.cells[self._key] is not None and (is_described or not self.columns)

    def _plate_of(self, row: LayoutRow) -> str:
        return as_text(row.cells.get(self._plate or ""))

    def _called(self, row: LayoutRow) -> str:
        name = f"{self._noun} {as_text(row.cells[self._key])}"
        return f"{name} of {self._plate_of(row)}" if self._plate_of(row) else name

    def _is_sample(self, row: LayoutRow) -> bool:
        told = row.cells.get(self._role or "")
        if told is not None:
            return role_called(told) == "sample"
        return not any(role_of_label(row.cells[heading]) for heading in self.columns)

    def _on_its_plates(self, wells: Sequence[Readings]) -> Sequence[Readings]:
        """Every plate must have rows. A lone plate may take its number or barcode from them."""
        named_plates = {fold(plate) for plate in self.plates}
        holds_for_all = any(not self._plate_of(row) for row in self._rows)
        plates = list(dict.fromkeys(well.plate or "" for well in wells))
        lacking = [plate for plate in plates if fold(plate) not in named_plates]
        if holds_for_all or not lacking:
            return wells
        if len(named_plates) == len(plates) == 1 and self._plate:
            (name,) = self.plates
            if not plates[0] or name.isdecimal() or fold(self._plate) != "plate":
                label = {self._plate: self._rows[0].cells[self._plate]}
                return [replace(w, plate=name, about={**w.about, **label}) for w in wells]
        raise InputError(
            f"the layout has no rows for the plate {lacking[0]!r}; it has {listed(self.plates)}. "
            "A plate is named by its file, without the ending"
        )

    def _rows_for(
        self,
        well: Readings,
        same: Sequence[Readings],
        index: Mapping[tuple[str, str], list[LayoutRow]],
    ) -> list[LayoutRow]:
        """Where the `same` well has several curves, as of two dyes, a row may be about one."""
        if meaning(self._key) == "well":
            names = [well.place, well.name]
        elif fold(self._key) == "curve":
            names = [well.name, well.place]
        else:
            names = [as_text(_own_cell(well, self._key))]
        rows: list[LayoutRow] = []
        for name in filter(None, names):
            plates = dict.fromkeys(["", fold(well.plate or "")])
            rows = rows or [r for plate in plates for r in index.get((plate, _spelled(name)), [])]
        if len(same) == 1 or not rows:
            return rows

        headings = [heading for heading in rows[0].cells if heading != self._key]
        telling = [h for h in headings if len({_own_cell(each, h) for each in same}) > 1]
        if curve := _curve_column(telling):
            telling = [curve]
        return [row for row in rows if all(_agrees(row, well, heading) for heading in telling)]

    def _check_unused(
        self,
        wells: Sequence[Readings],
        rows_of: Mapping[Readings, list[LayoutRow]],
        notes: list[str],
    ) -> None:
        """A well that was not read is empty. But one that the plate cannot have is a mistake."""
        read = list(dict.fromkeys(well.place or well.name for well in wells))
        used = {id(row) for rows in rows_of.values() for row in rows}
        if not used:
            named = [as_text(row.cells[self._key]) for row in self._rows]
            problem = (
                f"no curve is a well of the plate map: the curves are {listed(read, 4)}, "
                f"and the map has {listed(named, 4)}"
            )
            if self._noun == "well" and not any(map(place, read)):
                problem += (
                    f"; if the file has other tables, give the plate's with {option('cells')}"
                )
            raise InputError(problem)
        plates = {"", *(fold(well.plate or "") for well in wells)}
        unused = [r for r in self._rows if id(r) not in used and fold(self._plate_of(r)) in plates]
        if self._noun == "well" and any(map(place, read)):
            rows, columns = plate_shape(read, _USUAL_WELLS)
            for row in unused:
                at = place(as_text(row.cells[self._key]))
                if at is None or at[0] >= rows or at[1] >= columns:
                    problem = f"the layout has {self._called(row)}, in row {row.number}"
                    raise InputError(f"{problem}, and a plate of {rows * columns} has no such well")
        if unused:
            names = list(dict.fromkeys(as_text(row.cells[self._key]) for row in unused))
            notes.append(
                f"the layout also names {listed(names, 6)}, for which there are no readings"
            )

    def _with_rows(self, well: Readings, rows: list[LayoutRow]) -> Readings:
        """What the layout says takes the place of what the file says, under whatever heading."""
        about = dict(well.about)
        for heading in self.columns:
            in_file = _own_heading(well, heading)
            cell = self._merged(rows, heading)
            if in_file and in_file != heading and in_file not in self.columns:
                about[heading] = about.pop(in_file)
            about[heading] = about.get(heading) if cell is None else cell
        return replace(well, about=about)

    def _merged(self, rows: Sequence[LayoutRow], heading: str) -> object:
        filled = [row for row in rows if row.cells[heading] is not None]
        for row in filled[1:]:
            if row.cells[heading] != filled[0].cells[heading]:
                raise InputError(
                    f"{self._called(row)} is in rows {filled[0].number} and {row.number} of the "
                    f"layout, which differ in {heading!r}; keep one"
                )
        return filled[0].cells[heading] if filled else None


def with_layouts(
    wells: list[Readings], layouts: Sequence[Layout], notes: list[str]
) -> list[Readings]:
    """The wells as the layouts describe them. If any sample is named, the other wells are empty."""
    are_named = [False] * len(wells)
    for layout in layouts:
        wells, have_rows = layout.describe(wells, notes)
        are_named = list(map(any, zip(are_named, have_rows, strict=True)))
    if not any(layout.names_samples for layout in layouts):
        return wells

    pairs = list(zip(wells, are_named, strict=True))
    if left_out := [well for well, is_named in pairs if well.is_chosen and not is_named]:
        count = counted(len(left_out), "well" if left_out[0].place else "curve")
        names = listed([well.place or well.name for well in left_out], 6)
        notes.append(f"left out {count} that the layout does not name: {names}")
    return [well if is_named else replace(well, role="empty") for well, is_named in pairs]


def _curve_column(headings: Sequence[str]) -> str | None:
    return next((heading for heading in headings if fold(heading) == "curve"), None)


def _spelled(name: object) -> str:
    return well_name(as_text(name))


def _own_heading(well: Readings, heading: str) -> str | None:
    """That of the file's column which says the same as one of the layout."""
    if heading in well.about:
        return heading
    kind = meaning(heading)
    return column_for(well.about, kind) if kind and kind != "position" else None


def _own_cell(well: Readings, heading: str) -> object:
    if fold(heading) == "curve":
        return well.name
    return well.about.get(_own_heading(well, heading) or "")


def _agrees(row: LayoutRow, well: Readings, heading: str) -> bool:
    cell = row.cells[heading]
    return cell is None or fold(as_text(cell)) == fold(as_text(_own_cell(well, heading)))
