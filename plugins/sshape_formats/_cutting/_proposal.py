"""The first step of reading a table, which guesses: what is x, what are y, and what are the groups.

Whatever the user gave is not guessed. `_following` then guesses nothing.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sshape import InputError
from sshape.reader import ON_COMMAND_LINE, Request, given, listed, meaning, option
from sshape_formats._cells import as_number, is_number, is_text
from sshape_formats._choosing._columns import is_time, is_whole
from sshape_formats._choosing._x import choose_x, oddity_of
from sshape_formats._choosing._ys import default_ys, own_xs, totals
from sshape_formats._cutting import _grouping
from sshape_formats._cutting._grouping import Groups, group_rows, varies
from sshape_formats._names import AXES, DOSES
from sshape_formats._table import Table

MOST_CURVES = 100_000
_AFFECTED = re.compile(
    r"(?i)(?<![a-z])(?:dead|died|deaths?|killed|affected|positive|yes|success(?:es)?)(?![a-z])"
)
_SPARED = re.compile(
    r"(?i)(?<![a-z])(?:alive|live|living|surviv\w+|unaffected|negative|no|failures?)(?![a-z])"
)
_REPEATS = "plate", "replicate", "run"


@dataclass
class Proposal:
    """A plain description of how a table is cut into curves. Columns are given by their places."""

    table: Table
    request: Request
    x: int | None = None  # None if x is made from a step, or is in the design
    ys: list[int] = field(default_factory=list)
    by: list[int] = field(default_factory=list)  # whose values name the curves
    apart: list[int] = field(default_factory=list)  # whose values also part rows, for the design
    own_xs: Mapping[int, int] = field(default_factory=dict)  # for each y, if x is repeated
    weights: int | None = None
    trials: int | None = None
    every_trials: float | None = None  # their number, if it is the same in every row
    spared: int | None = None  # the counts that add up with y to the trials
    kept: list[int] = field(default_factory=list)  # which stay with their rows
    #: The column of wells that were read again and again, if there is one.
    well_column: int | None = None
    #: Whether each row is a well of its own, and the columns that name those, if any do.
    are_points: bool = False
    point_columns: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `sshape.read` that say the same."""

        def typed(column: int) -> str:
            name = self.table.names[column]
            is_plain = name and len(self.table.matching(name)) == 1
            return name if is_plain else str(self.table.headings[column].number)

        options: dict[str, Any] = {} if self.x is None else {"x": typed(self.x)}
        options["y"] = list(map(typed, self.ys))
        options["by"] = list(map(typed, self.by))
        return options if self.trials is None else options | {"trials": typed(self.trials)}

    @property
    def taken(self) -> set[int]:
        """The columns that have a use."""
        single = self.x, self.weights, self.trials, self.spared, self.well_column
        several = [*self.ys, *self.by, *self.kept, *self.point_columns]
        return {*several, *(column for column in single if column is not None)}

    @property
    def free(self) -> list[int]:
        return sorted(set(range(len(self.table.names))) - self.taken)


def propose(table: Table, request: Request) -> Proposal:
    """What the user gave, and a guess at the rest."""
    proposal = Proposal(table, request)
    _take_what_was_given(proposal)
    _find_wells(proposal)
    groups = group_rows(table, proposal.by)
    _choose_x_and_ys(proposal, groups)
    _find_trials(proposal)
    _find_groups(proposal)
    if proposal.x is not None:
        proposal.own_xs = own_xs(table, proposal.x, proposal.ys)
        if request.x is None and (oddity := oddity_of(table, proposal.x, proposal.ys)):
            proposal.warnings.append(f"x is {table.name(proposal.x)!r}, which {oddity}")
    if request.by_well and not proposal.are_points and proposal.x is not None:
        proposal.are_points = request.by_row or _has_samples_without_x(proposal)
    return proposal


def check_count(curves: int) -> None:
    if curves > MOST_CURVES:
        raise InputError(
            f"{curves:,} curves are over the limit of {MOST_CURVES:,}; "
            f"check {option('by')} and {option('y')}, or split the file"
        )


def _take_what_was_given(proposal: Proposal) -> None:
    """Put in the proposal each column that the user or the file's own format named."""
    table = proposal.table
    request = proposal.request
    by = request.by or table.declared.get("by", ())
    proposal.by = list(dict.fromkeys(table.find("by", name) for name in by))
    proposal.ys = list(dict.fromkeys(table.find("y", name) for name in request.y))
    if request.weights is not None:
        proposal.weights = table.find("weights", request.weights)
    if request.trials is not None:
        if table.matching(request.trials) or not is_number(request.trials):
            proposal.trials = table.find("trials", request.trials)
        else:
            proposal.every_trials = as_number(request.trials)
    wanted = re.compile("|".join(request.keep) or "(?!)", re.IGNORECASE)
    proposal.kept = [i for i, name in enumerate(table.names) if wanted.fullmatch(name)]
    if request.by_row:  # a sample's dilution is never the x of a standard curve
        proposal.kept += [i for i, name in enumerate(table.names) if meaning(name) == "dilution"]


def _find_wells(proposal: Proposal) -> None:
    """A column of wells splits a long table into curves, unless the user has named the groups."""
    table = proposal.table
    request = proposal.request
    has_no_x = "x" in table.declared and table.declared["x"] is None
    if request.by_well or table.is_plate:
        proposal.point_columns, _ = _grouping.wells_of_points(table, request.has_layout)
        proposal.are_points = request.by_well and (bool(proposal.point_columns) or has_no_x)
    column = None if has_no_x else _grouping.well_column(table)
    is_x = request.x is not None and column in table.matching(request.x)
    if column is None or column in proposal.ys or is_x:
        return
    proposal.well_column = column
    if column not in proposal.by and (request.by_well or not proposal.by):
        proposal.by.append(column)


def _choose_x_and_ys(proposal: Proposal, groups: Groups) -> None:
    """Guess x and the responses, where they were not given, among the columns that are left."""
    table = proposal.table
    request = proposal.request
    free = proposal.free
    check_count(len(proposal.ys) or len(free) - 1)  # before each column is looked at
    if 1 < len(groups) < table.length:  # what never varies in a group describes it
        varying = [i for i in free if i in table.wells or varies(table.columns[i], groups)]
        if len(varying) >= (request.x is None) + (not proposal.ys):
            free = varying
    if request.x_step is not None:
        times = (table.name(i) for i in free if is_time(table, i))
        if name := request.x or next(times, None):
            problem = f"{option('x_step')} is for tables without times"
            raise InputError(f"{problem}; this one has {name!r}")
    elif not _is_x_in_design(proposal, free):
        proposal.x = table.find("x", request.x) if request.x else _guess_x(proposal, free)
    if table.is_plate and not proposal.ys:
        proposal.ys = [len(table.names) - 1]
    proposal.ys = proposal.ys or default_ys(table, proposal.x, free)


def _is_x_in_design(proposal: Proposal, free: Sequence[int]) -> bool:
    table = proposal.table
    request = proposal.request
    if not proposal.are_points:
        return False
    if request.x is not None:
        return request.has_layout and not table.matching(request.x) and not request.x.isdecimal()
    if "x" in table.declared:
        return True
    candidates = free[:-1] if table.is_plate else free
    has_own = any(table.roles[i] in (*AXES, *DOSES) for i in candidates)
    return not has_own and (request.has_layout or table.is_plate)


def _guess_x(proposal: Proposal, free: Sequence[int]) -> int:
    """Of several columns of doses, the design says which comes first."""
    table = proposal.table
    by_meaning = {meaning(table.names[i]): i for i in reversed(free)}
    doses = [
        by_meaning[kind] for kind in ("dose", "concentration", "dilution") if kind in by_meaning
    ]
    varying = [i for i in doses if len(set(table.columns[i][:1000])) > 2]
    if proposal.request.axis == "dose" and len(doses) > 1 and varying:
        return varying[0]
    return choose_x(table, free).column


def _find_trials(proposal: Proposal) -> None:
    """A column of totals. Beside doses it is found even if y was named, as is one of survivors."""
    table = proposal.table
    request = proposal.request
    if request.trials is not None or request.weights is not None:
        return
    if request.y and request.axis != "dose":
        return
    proposal.trials = totals(table, proposal.x, proposal.ys)
    if proposal.trials is not None:
        name = table.name(proposal.trials)
        table.notes.append(f"took {name!r} for the trials, as {given('trials', name)} does")
    elif request.axis == "dose" and not request.by_row:
        _find_survivors(proposal)


def _find_survivors(proposal: Proposal) -> None:
    """Columns of dead and of alive are one curve of counts."""
    table = proposal.table
    counts = [i for i in [*proposal.ys, *proposal.free] if table.names[i] and is_whole(table, i)]
    spared = [i for i in counts if _SPARED.search(table.names[i])]
    affected = [i for i in counts if _AFFECTED.search(table.names[i]) and i not in spared]
    spared = [i for i in spared if table.roles[i] != "label"]
    if len(spared) != 1 or len(affected) != 1 or not {*proposal.ys} <= {*spared, *affected}:
        return
    y, other = (*affected, *spared) if affected[0] in proposal.ys else (*spared, *affected)
    proposal.ys = [y]
    proposal.spared = other
    table.notes.append(f"{table.name(y)!r} is counted out of itself and {table.name(other)!r}")


def _find_groups(proposal: Proposal) -> None:
    """Keep apart the rows of different curves, or warn if the user's own options pool them."""
    table = proposal.table
    request = proposal.request
    free = proposal.free
    is_dose = request.axis == "dose" or (
        proposal.x is not None and table.roles[proposal.x] in DOSES
    )
    is_design_of_doses = request.by_well and is_dose
    if request.by_well:
        proposal.apart = [i for i in free if meaning(table.names[i]) in ("plate", "role")]
    if is_design_of_doses:
        free = [i for i in free if i not in proposal.apart]
    if proposal.x is None:
        return

    cut_by = [*proposal.by, *proposal.apart] if is_design_of_doses else proposal.by
    hidden = _grouping.hidden_groups(table, proposal.x, cut_by, free, is_design_of_doses)
    if is_design_of_doses and len(proposal.apart):  # a curve may have had a plate to itself
        hidden = _grouping.hidden_groups(table, proposal.x, proposal.by, free, True) or hidden
    if not hidden:
        return
    has_wells = proposal.well_column in proposal.by
    user_named_groups = any(meaning(name) not in _REPEATS for name in request.by)
    if not request.by_well:
        user_named_groups = bool(request.by)
    is_pooled = (request.y or request.pool) and not (has_wells or is_design_of_doses)
    if user_named_groups or table.declared.get("by") or is_pooled:
        if not request.by_row:  # or else no row is pooled with another
            proposal.warnings.append(_pooling_warning([table.name(i) for i in hidden]))
        proposal.apart += hidden if request.by_well else []
        return
    if not has_wells and not is_design_of_doses:
        flags = " ".join(given("by", table.name(i)) for i in hidden)
        table.notes.append(f"kept apart the rows of different curves, as with {flags}")
    proposal.by += hidden
    if not request.y:
        groups = group_rows(table, proposal.by)
        proposal.ys = [y for y in proposal.ys if varies(table.columns[y], groups)] or proposal.ys


def _pooling_warning(names: Sequence[str]) -> str:
    flags = " ".join(given("by", name) for name in names)
    remedy = flags if ON_COMMAND_LINE.get() else given("by", list(names))
    pooled = f"rows that differ in {listed(names)} are pooled into one curve"
    return f"{pooled}; to fit them apart, add {remedy}"


def _has_samples_without_x(proposal: Proposal) -> bool:
    """Whether this is a table of standards and of unknowns, whose rows the design tells apart."""
    table = proposal.table
    assert proposal.x is not None
    if proposal.request.axis is not None or meaning(table.names[proposal.x]) != "concentration":
        return False
    samples = [
        cells for n, cells in zip(table.names, table.columns, strict=True) if meaning(n) == "sample"
    ]
    pairs = zip(table.columns[proposal.x], samples[0] if samples else [], strict=False)
    return any(not dose and is_text(sample) for dose, sample in pairs)
