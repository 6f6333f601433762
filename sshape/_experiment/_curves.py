"""From an experiment's wells to the curves that are fitted, each with its controls."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from sshape._data._names import as_text, counted, fold, meant
from sshape._data._options import FREE
from sshape._errors import InputError, listed, option
from sshape._experiment._blanks import find_blanks
from sshape._experiment._controls import Choice, Plate
from sshape._experiment._experiment import Experiment
from sshape._experiment._pooling import find_runs, grouped, names_of, with_replicates_alike
from sshape._experiment._readings import Readings, in_floats
from sshape._experiment._scaling import in_per_cent
from sshape._experiment._selection import cells_of, in_range
from sshape._experiment._vocabulary import QUANTITIES, is_factor, meaning
from sshape._experiment._wells import place

_LEVELS = "untreated", "lower", "upper"


def curves_of(experiment: Experiment) -> list[Readings]:
    """The curves that the user chose. Controls are among them unless the analysis uses them up."""
    curves = _Assembly(experiment).curves()
    settings = experiment.settings
    if settings.x_range is not None:
        curves = in_range(curves, settings.x_range, settings.request.file_options)
    return experiment.finished(curves)


class _Assembly:
    """The work of pooling one experiment's wells, and of finding their controls."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._settings = experiment.settings
        self._request = experiment.settings.request
        self._pooling = experiment.needs.pooling
        self._wells = self._with_shared_headings(experiment.wells)
        self._plate: Plate | None = None
        self._named: dict[str, list[Readings]] = {}  # wells, by the argument that named them
        self._given: dict[str, float | str] = {}  # levels, likewise
        if experiment.needs.roles or self._settings.names_controls:
            more_factors = experiment.other_doses if self._pooling == "plates" else []
            self._plate = Plate(self._wells, more_factors)
            for argument in _LEVELS:
                self._read_choice(self._plate, argument, getattr(self._settings, argument))

    def curves(self) -> list[Readings]:
        wells = self._chosen()
        if self._pooling == "plates":
            return self._across_plates(wells)
        if self._pooling == "asked":
            wells = self._as_asked(wells)
        return self._with_blanks([self._with_controls(well) for well in wells])

    def _with_shared_headings(self, wells: Sequence[Readings]) -> Sequence[Readings]:
        """If the user asks to pool columns that are not numbered at all, they are one curve."""
        if self._pooling == "asked" and not self._request.pool:
            return wells
        is_numbered = any(well.heading[-1:].isdecimal() for well in wells)
        joins_all = self._request.pool and (bool(self._request.y) or not is_numbered)
        return with_replicates_alike(wells, joins_all)

    def _read_choice(self, plate: Plate, argument: str, choice: Choice | None) -> None:
        if choice is None:
            return
        is_free = isinstance(choice, str) and choice == FREE
        level = FREE if is_free else plate.number(argument, choice)
        if level is None:
            self._named[argument] = plate.named(argument, choice)
        else:
            self._given[argument] = level

    def _chosen(self) -> list[Readings]:
        """The wells that go into curves."""
        wells = [well for well in self._wells if well.is_chosen and well.role != "empty"]
        if self._pooling == "plates":
            named = {(w.plate, w.place, w.name) for each in self._named.values() for w in each}
            wells = [well for well in wells if well.role not in self._experiment.needs.roles]
            wells = [well for well in wells if (well.plate, well.place, well.name) not in named]
        if self._pooling != "none" and self._request.axis != "cycle":
            wells = self._having_x(wells)
        if not wells:
            raise InputError("no well is left to fit: each is empty, a control, or not chosen")
        return wells

    def _having_x(self, wells: Sequence[Readings]) -> list[Readings]:
        """A sample that was read once is of no use without its x."""
        points = [well for well in wells if well.is_point]
        if points and all(np.isnan(well.x[0]) for well in points):
            problem = "the input holds a plate that was read once, and no doses"
            raise InputError(f"{problem}; give them in a plate map, with {option('layout')}")
        lacking = {well: None for well in points if well.role == "sample" and np.isnan(well.x[0])}
        if lacking:
            count = counted(len(lacking), "well")
            names = listed([well.place for well in lacking], 6)
            said = f"left out {count} with no {self._experiment.x_heading!r}: {names}"
            self._experiment.notes.append(said)
        return [well for well in wells if well not in lacking]

    # Pooling

    def _as_asked(self, wells: list[Readings]) -> list[Readings]:
        """Each well that is a curve stays one, unless `by` or `pool` joins it to others."""
        by = self._request.by
        has_points = self._experiment.x_heading is not None
        is_cut_so = sorted(map(fold, by)) == sorted(map(fold, self._experiment.contents.by))
        is_cut_so = is_cut_so and len({(w.group, w.labels[1]) for w in wells}) == len(wells)
        if self._by_says_all() and (has_points or self._request.pool or not is_cut_so):
            curves = self._pooled_by(wells)
        elif has_points or self._request.pool:
            curves = self._named_apart(self._replicates(wells, across_plates=False), wells)
        else:
            curves = wells
            columns = {(well.plate, well.group, well.heading or well.name) for well in wells}
            are_columns = not any(well.group or well.is_point for well in wells)
            if are_columns and len(columns) < len(wells):
                remedy = f"{option('pool', True)} fits them as replicates"
                self._experiment.notes.append(
                    f"columns with one heading are fitted apart; {remedy}"
                )
        return self._with_plates_in_names(curves)

    def _across_plates(self, wells: list[Readings]) -> list[Readings]:
        """Pool the replicates of each plate, scale them by its controls, and pool the plates."""
        parts = [self._with_controls(part) for part in self._replicates(wells, across_plates=False)]
        is_plate = any(place(w.place or "") or w.described("plate") is not None for w in wells)
        if is_plate:
            parts = [in_per_cent(part) for part in parts]
        if self._by_says_all():
            curves = self._pooled_by(parts)
        else:
            curves = self._named_apart(self._replicates(parts, across_plates=True), wells)
        self._record_scaling(curves)
        return curves

    def _by_says_all(self) -> bool:
        """Naming only a plate or a run adds that to what tells curves apart."""
        return any(meaning(name) not in ("plate", "replicate", "run") for name in self._request.by)

    def _pooled_by(self, wells: Sequence[Readings]) -> list[Readings]:
        """One curve for each combination of the columns that the user named."""
        columns = [cells_of(wells, "by", name) for name in self._request.by]
        has_several_reads = len({well.quantity for well in wells}) > 1
        names = {}
        for well, *cells in zip(wells, *columns, strict=True):
            labels = [as_text(cell) or "(blank)" for cell in cells]
            if well.is_point and np.isnan(well.x[0]):
                labels = [well.role]
            names[well] = ": ".join([*labels, well.quantity] if has_several_reads else labels)
        curves = []
        for name, members in grouped(wells, names.__getitem__).items():
            # Two series on one plate are duplicates, which tell nothing of how runs differ.
            are_runs = self._pooling != "plates" or self._request.pool or len(members) > 2
            curves.append(self._pool(str(name), members, are_runs))
        return curves

    def _replicates(self, wells: Sequence[Readings], across_plates: bool) -> list[Readings]:
        """Pool the wells that the design does not tell apart."""
        factors = self._factors(wells)
        in_layout = [heading for heading in factors if heading in self._experiment.from_layout]
        by = zip(*(cells_of(wells, "by", name) for name in self._request.by), strict=True)
        asked = dict(zip(wells, by, strict=False))

        def curve_of(well: Readings) -> Hashable:
            plate = None if across_plates else well.plate
            if well.is_point or well.described("sample") is not None:
                is_bare_control = well.is_point and np.isnan(well.x[0])
                identity = [well.role if is_bare_control else "", *map(well.about.get, factors)]
            else:
                identity = [well.group, well.heading or well.name, *map(well.about.get, in_layout)]
            return plate, well.quantity, asked.get(well), *map(as_text, identity)

        groups = grouped(wells, curve_of).values()
        return [self._pool(members[0].name, members, self._request.pool) for members in groups]

    def _factors(self, wells: Sequence[Readings]) -> list[str]:
        """The columns whose values make different curves."""
        headings = dict.fromkeys(heading for well in wells for heading in well.about)
        headings.pop(self._experiment.x_heading or "", None)
        doses = self._experiment.other_doses
        return [
            h for h in headings if is_factor(h) and (meaning(h) not in QUANTITIES or h in doses)
        ]

    def _pool(self, name: str, members: Sequence[Readings], are_runs: bool) -> Readings:
        """Plates are always independent runs. Other members are if the user has pooled them."""
        if len(members) == 1 and not members[0].is_point:
            return replace(members[0], name=name)
        members = self._on_one_scale(members)
        runs = None
        if len({member.plate for member in members}) > 1:
            members = [replace(member, replicates=None) for member in members]
            runs = [str(member.plate) for member in members]
        elif are_runs and not members[0].is_point and len({m.role for m in members}) == 1:
            runs = [f"{number}: {member.name}" for number, member in enumerate(members, 1)]
        curve = Readings.pooled(name, members, runs)
        if curve.replicates is None:
            curve = replace(curve, replicates=find_runs(curve.columns.items()))
        if not members[0].is_point and runs is None:
            self._record("Replicate columns were pooled into one curve.")
        return curve

    def _on_one_scale(self, members: Sequence[Readings]) -> Sequence[Readings]:
        """Raw readings cannot be pooled with per cents."""
        unscaled = [member for member in members if not member.is_scaled]
        if 0 < len(unscaled) < len(members):
            problem = f"the plate {unscaled[0].plate!r} has no untreated wells for it, as others do"
            return [replace(member, error=f"{problem}; add them") for member in members]
        # A plate whose controls failed has no readings left, and no levels either.
        return sorted(members, key=lambda member: member.is_scaled and not member.controls)

    def _named_apart(self, curves: Sequence[Readings], wells: Sequence[Readings]) -> list[Readings]:
        """A column that was left alone keeps its name."""
        headings = list(dict.fromkeys(heading for curve in curves for heading in curve.about))
        by = [found for name in self._request.by for found in meant(name, headings)]
        names = names_of(curves, [*self._factors(wells), *by])
        return [
            replace(curve, name=name) if curve.made_of or curve.group else curve
            for curve, name in zip(curves, names, strict=True)
        ]

    def _with_plates_in_names(self, curves: list[Readings]) -> list[Readings]:
        naming = [*self._request.by, *self._experiment.contents.by]
        is_in_names = len(self._experiment.files) < 2 and "plate" in map(meaning, naming)
        if is_in_names or self._by_says_all() or len({curve.plate for curve in curves}) < 2:
            return curves
        return [replace(curve, name=f"{curve.plate}: {curve.name}") for curve in curves]

    # Controls

    def _with_controls(self, curve: Readings) -> Readings:
        """Wells or a level that the user gave take the place of those in the design."""
        if self._plate is None:
            return curve
        roles = [role for role in self._experiment.needs.roles if role not in self._given]
        controls = {role: self._plate.controls(curve, role) for role in roles}
        levels: dict[str, object] = dict(self._given)
        for argument, named in self._named.items():
            controls[argument] = list(self._plate.among(curve, named))
            levels[argument] = Plate.level(controls[argument])
        controls = {role: wells for role, wells in controls.items() if wells}
        return replace(curve, controls=controls, **levels)  # type: ignore[arg-type]

    def _with_blanks(self, curves: list[Readings]) -> list[Readings]:
        choice = self._settings.blank
        if choice is None or self._plate is None:
            return curves
        timed = [in_floats(curve, times=True) for curve in curves]
        if callable(choice):
            blanks = choice(self._plate, timed)
        else:
            blanks = find_blanks(choice, self._plate, timed)
        return [replace(curve, blank=blank) for curve, blank in zip(curves, blanks, strict=True)]

    def _record_scaling(self, curves: Sequence[Readings]) -> None:
        """Say, for a report's methods, between which controls the plates were scaled."""
        scaled = [curve for curve in curves if curve.is_scaled]
        roles = {role for curve in scaled for role in curve.controls}
        if {"lower", "upper"} <= roles:
            self._record("Each plate was scaled from 0 to 100% between the wells that were named.")
        elif scaled:
            others = {"full": "its wells with the full effect", "blank": "its blanks"}
            other = next((others[role] for role in others if role in roles), "no signal")
            self._record(
                f"Each plate was scaled to per cent, between its untreated wells and {other}."
            )
        if any(len({plate for plate, _ in curve.wells}) > 1 for curve in curves):
            self._record("The wells of several plates were pooled into one curve.")

    def _record(self, step: str) -> None:
        if step not in self._experiment.steps:
            self._experiment.steps.append(step)
