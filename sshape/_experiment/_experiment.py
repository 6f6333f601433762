"""An experiment: tidy readings, and the design that says what each well is."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Self

import numpy as np

from sshape._data._names import counted, distinct, fold, meant
from sshape._errors import InputError, given, listed, option
from sshape._experiment import _doses, _frames, _roles
from sshape._experiment._controls import has_readings
from sshape._experiment._layout import Layout, with_layouts
from sshape._experiment._readings import Readings, in_floats
from sshape._experiment._selection import chosen_where
from sshape._experiment._settings import Needs, Settings
from sshape._experiment._sources import Contents, Source, file_names, formats, on_plates, read_file
from sshape._experiment._vocabulary import DOSES, QUANTITIES, column_for, meaning, role_called

_PROGRESS = "time", "cycle", "temperature"


@dataclass
class Experiment:
    """Every well or curve that was read, with its row of the design and its role.

    `_curves.curves_of` pools the wells, and gives each curve its controls.
    """

    wells: list[Readings]
    settings: Settings
    needs: Needs
    contents: Contents  # of the first file
    files: Sequence[str] = ()
    #: The headings that came from a layout, and that of x if wells were read once.
    from_layout: list[str] = field(default_factory=list)
    x_heading: str | None = None
    standards: str | None = None  # the column in which a number makes one
    notes: list[str] = field(default_factory=list)  # what the user may want to check
    warnings: list[str] = field(default_factory=list)  # what is probably a mistake
    steps: list[str] = field(default_factory=list)  # a sentence on each, for a report's methods

    @classmethod
    def read(cls, sources: Sequence[Source], settings: Settings, needs: Needs) -> Self:
        """From files, or from frames that are read as files are."""
        if not sources:
            raise InputError("there is nothing to read; pass at least one file")
        layouts = [Layout(formats().layout(each)) for each in settings.layouts]
        has_second_read = settings.subtract is not None or settings.divide is not None
        request = settings.request._replace(
            by_well=needs.design or bool(layouts) or settings.names_controls or has_second_read,
            by_row=needs.pooling == "none",
            has_layout=settings.request.has_layout or bool(layouts),
            plates=[plate for layout in layouts for plate in layout.plates],
        )
        names = file_names(sources)
        files = []
        for source, name in zip(sources, names, strict=True):
            try:
                files.append(read_file(source, request, settings.subtract, settings.divide))
            except InputError as error:
                raise InputError(f"{name}: {error}") if len(sources) > 1 else error from None

        wells = on_plates([each.wells for each in files], names)
        experiment = cls(wells, settings, needs, files[0])
        experiment.files = [
            PurePath(source).name if isinstance(source, str | PurePath) else name
            for source, name in zip(sources, names, strict=True)
            if name
        ]
        experiment.notes += dict.fromkeys(note for each in files for note in each.notes)
        experiment.warnings += dict.fromkeys(said for each in files for said in each.warnings)
        if settings.subtract is not None:
            experiment.steps.append(
                f"The read {settings.subtract!r} was subtracted from each well."
            )
        if settings.divide is not None:
            experiment.steps.append(f"Each well was divided by its read {settings.divide!r}.")
        experiment._complete(layouts)
        for warning in experiment.warnings:
            warnings.warn(warning, stacklevel=3)
        return experiment

    @classmethod
    def of_curves(cls, contents: Contents, settings: Settings, needs: Needs) -> Self:
        """From a frame that `_frames.split` has cut into curves."""
        wells = contents.wells
        if needs.pooling != "asked":
            by_row = needs.pooling == "none"
            wells = [well for curve in wells for well in _frames.as_wells(curve, by_row)]
        experiment = cls(on_plates([wells], [None]), settings, needs, contents)
        experiment._complete([Layout(formats().layout(each)) for each in settings.layouts])
        return experiment

    def design_rows(self) -> list[dict[str, object]]:
        """A row for each well, or for each curve if there are no wells.

        The curves of one well share a row, unless the design tells them apart.
        """
        has_wells = all(well.place for well in self.wells)
        rows: dict[tuple[tuple[str, object], ...], str] = {}
        for well in self.wells:
            row: dict[str, object] = {"plate": well.plate}
            row |= {"well": well.place} if has_wells else {"curve": well.name}
            row["role"] = well.role
            for heading, cell in well.about.items():
                if meaning(heading) not in ("well", "plate", "role") and heading.lower() != "curve":
                    row[heading] = cell
            rows.setdefault(tuple(row.items()), well.name)
        if has_wells and len({row[:2] for row in rows}) < len(rows):
            return [dict([*row[:2], ("curve", name), *row[2:]]) for row, name in rows.items()]
        return list(map(dict, rows))

    def _complete(self, layouts: Sequence[Layout]) -> None:
        """Join the layouts, and work out from the design each well's x and role."""
        self.wells = with_layouts(self.wells, layouts, self.notes)
        for layout in layouts:
            self.from_layout += layout.columns
        self._warn_of_misspelt_labels()
        self._give_doses()
        self._read_amounts()
        if self.needs.convert:
            self.wells = self.needs.convert(self.wells)
        if self.needs.design:
            self._empty_the_unread()
        self._give_roles()
        request = self.settings.request
        self.wells = chosen_where(self.wells, request.where, self.contents.filtered)

    def _warn_of_misspelt_labels(self) -> None:
        """Labels that differ only in case, spacing or a full stop were probably meant as one."""
        first_spellings: dict[tuple[str, str], str] = {}
        labels = (pair for well in self.wells for pair in well.about.items())
        for heading, label in dict.fromkeys(p for p in labels if isinstance(p[1], str)):
            first = first_spellings.setdefault((heading, fold(str(label)).rstrip(".")), str(label))
            is_new = not any(repr(label) in warning for warning in self.warnings)
            if first != label and is_new and meaning(heading) != "role":
                self.warnings.append(
                    f"{first!r} and {label!r} are kept apart; if they are one {heading}, spell "
                    "them alike"
                )

    def _give_doses(self) -> None:
        points = [well for well in self.wells if well.is_point]
        request = self.settings.request
        if not points:
            return
        meanings = () if request.axis in _PROGRESS else self.needs.doses
        if self.needs.is_only_shown and not any(well.described(*DOSES) for well in points):
            return
        self.x_heading = _doses.find_doses(points, request.x, meanings)
        if self.x_heading is not None:
            takes_names = self.needs.pooling == "none" or self.needs.is_only_shown
            self.wells = _doses.with_doses(self.wells, self.x_heading, takes_names)

    def _read_amounts(self) -> None:
        """Turn the standards' amounts into numbers, since they may have units, as 10 ng has."""
        if "amount" not in self.needs.standards:
            return
        heading = self._column_named_as_amounts() or column_for(self._headings, "amount")
        if heading is None:
            return
        self.wells, unit = _doses.with_amounts(self.wells, heading)
        if unit:
            self.steps.append(f"Amounts are in {unit}.")
            self.notes.append(
                f"the amounts in {heading!r}, and those in the results, are in {unit}"
            )

    def _empty_the_unread(self) -> None:
        """A sample that an assay reads well by well stays, since its absence is a result."""

        def is_unread(well: Readings) -> bool:
            well = in_floats(well, times=True)
            if well.error or has_readings(well) or np.any(well.overflowed):
                return False
            return self.needs.pooling != "none" or well.described("sample") is None

        unread = [well for well in self.wells if well.role != "empty" and is_unread(well)]
        if 0 < len(unread) < len(self.wells):
            emptied = {well: replace(well, role="empty") for well in unread}
            self.wells = [emptied.get(well, well) for well in self.wells]
            if names := [well.name for well in unread if well.is_chosen and not well.is_point]:
                count = counted(len(names), "curve")
                self.notes.append(f"left out {count} with no readings: {listed(names, 6)}")

    def _give_roles(self) -> None:
        settings = self.settings
        self.standards = self._column_named_as_amounts()
        if self.standards is None:
            self.standards = _roles.standards_column(self.wells, self.needs.standards)
        flags = {"blank": settings.blank, "untreated": settings.untreated}
        named = {r: c for r, c in flags.items() if c is not None and not callable(c)}
        x_label = self.wells[0].labels[0]
        x_is_dose = settings.request.axis == "dose" or meaning(x_label) in DOSES
        self.wells = _roles.with_roles(self.wells, self.standards, x_is_dose, named)

    @property
    def _headings(self) -> list[str]:
        """Those of the design's columns, in order."""
        return list(dict.fromkeys(heading for well in self.wells for heading in well.about))

    def _column_named_as_amounts(self) -> str | None:
        """The heading that the user gave for the standards' amounts, if any."""
        typed = self.settings.amount
        if typed is None:
            return None
        headings = self._headings
        if found := meant(typed, headings):
            return found[0]
        raise InputError(
            f"{given('amount', typed)} does not describe the wells; they have "
            f"{listed(headings) or 'no columns'}. Add a plate map, with {option('layout')}"
        )

    def finished(self, curves: Sequence[Readings]) -> list[Readings]:
        """The curves under distinct names, each with the same columns of the design."""
        varying = {heading for curve in curves for heading in curve.columns}
        headings = dict.fromkeys(heading for curve in curves for heading in curve.about)
        filled = [h for h in headings if any(c.about.get(h) is not None for c in curves)]
        role = column_for(headings, "role")
        is_ours = role is None or any(role_called(curve.about.get(role)) for curve in curves)
        shown = [h for h in filled if h not in varying and not (is_ours and h == role)]
        shows_roles = is_ours and self.needs.pooling == "asked"
        shows_roles = shows_roles and any(curve.role != "sample" for curve in curves)

        def finish(curve: Readings, name: str) -> Readings:
            about = {heading: curve.about.get(heading) for heading in shown}
            columns = dict(curve.columns)
            for heading in varying - columns.keys():
                columns[heading] = np.full(len(curve.y), curve.about.get(heading), object)
            if shows_roles and role not in varying:
                about[role or "role"] = curve.role
            return replace(curve, name=name, about=about, columns=columns)

        return list(map(finish, curves, distinct([curve.name for curve in curves])))

    @property
    def other_doses(self) -> list[str]:
        """The columns of amounts that are factors of a dose response, as another column is x."""
        points = [well for well in self.wells if well.is_point]
        amounts = [h for h in self._headings if meaning(h) in QUANTITIES and h != self.x_heading]
        return [heading for heading in amounts if not _doses.restates_x(points, heading)]
