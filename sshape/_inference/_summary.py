"""All that is said of one curve, be it a plain fit or part of an experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sshape._data._arrays import Array
from sshape._data._axis import Axis
from sshape._data._canonical import CanonicalData
from sshape._errors import SShapeError
from sshape._estimators._chain import Chain
from sshape._inference._estimate import Estimate, Note, Quantity

#: Among the keys of a record, the place of the user's own columns.
ABOUT = "*"


class Schema(NamedTuple):
    """What is said of every curve of a table, be it fitted or not."""

    quantities: Sequence[Quantity]
    main: str  # the key of the one that is compared unless another is named
    order: Sequence[str]  # the first keys of a record. Those of other quantities follow them
    advice: Mapping[str, str]  # what each flag means
    words: Sequence[str] = ()  # the facts that stand before the estimates in a printed table
    spare: Sequence[str] = ()  # the columns that it may leave out, the least missed first
    digits: int = 3
    level: float | None = None  # of the intervals that are shown
    seed: int = 0
    table: str | None = None  # of the file
    method: str = ""  # an assay's account of itself
    within: str | None = None  # a column across which no comparison makes sense
    log_y: bool = False  # whether pictures have a logarithmic y
    null: str | None = None  # of a test of shape, if one was asked for

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.order, *(k for q in self.quantities for k in q.keys)]))


def record_keys(
    words: Sequence[str], quantities: Sequence[Quantity], facts: Sequence[str] = ()
) -> list[str]:
    """The keys of a curve's record, in order: what it is, what was found, and how that went."""
    estimates = [key for quantity in quantities for key in quantity.keys]
    account = "flags", "n", "left_out", "notes", "error", "table", "phases"
    return ["name", ABOUT, *words, *estimates, *facts, *account]


class Layer(NamedTuple):
    """One thing in a picture. An infinite x or y stands for the picture's edge."""

    role: str
    x: Array
    y: Array
    label: str = ""

    @classmethod
    def mark(cls, x: float, label: str = "", role: str = "mark") -> "Layer":
        """An upright line."""
        return cls(role, np.array([x, x]), np.array([-np.inf, np.inf]), label)


class Place(float):
    """A fact that is a position, and so is shown as a value of x."""


@dataclass
class Summary:
    """Positions are coordinates. What would mislead has been left out already."""

    schema: Schema
    data: CanonicalData
    estimates: Mapping[str, Estimate]
    chain: Chain | None = None  # the fit that the estimates come from
    facts: Mapping[str, Any] = field(default_factory=dict)
    flags: Mapping[str, str] = field(default_factory=dict)  # with the advice for this curve
    notes: Sequence[Note] = ()
    phases: Sequence["Summary"] = ()
    suspects: Sequence[int] = ()  # rows that look like outliers, but were fitted
    #: The fitted value of each row, if the chain is not a fit of the readings as they were given.
    fitted: Array | None = None
    layers: Sequence[Layer] = ()  # what its picture has besides the readings and the curve
    caption: str = ""  # for a small picture
    #: The estimates with their intervals, if those were worked out but are not shown.
    in_full: Mapping[str, Estimate] | None = None
    zero: float = 0.0  # the reading from which a logarithmic y counts
    is_a_curve: bool = True  # or else it stands for a row of a listing, and only borrows its data

    @property
    def axis(self) -> Axis:
        return self.data.observations.axis

    @property
    def left_out(self) -> int:
        """The rows that were incomplete or had no weight."""
        rows = self.data.observations
        return len(rows.x) - self.data.count - len(rows.set_aside)

    @property
    def fitted_rows(self) -> Array:
        return self.chain.fitted if self.fitted is None and self.chain else np.asarray(self.fitted)


class Result(NamedTuple):
    """A curve's summary, or why it has none."""

    name: str
    about: dict[str, object]  # from the frame's other columns
    schema: Schema
    summary: Summary | None = None
    error: SShapeError | None = None


class Listing(NamedTuple):
    """A further table of an experiment, such as its samples. Cells are estimates or facts."""

    key: str
    title: str
    quantities: Sequence[Quantity]
    rows: Sequence[Mapping[str, Any]]
    #: Whether these are the result, which a CSV file then holds, and which can be compared.
    is_main: bool = False
    #: Whether they can be compared, and come first in a report, although a CSV holds the curves.
    is_compared: bool = False
    #: Its columns that are factors of the design, of which a comparison may take some as blocks.
    factors: Sequence[str] = ()
    #: For each row, the name of the curve that it was read from, and its points there.
    marks: Sequence[tuple[str, Layer]] = ()

    @property
    def rows_for_people(self) -> list[dict[str, Any]]:
        """Less any column of names that only repeats an earlier one."""
        seen = []
        repeats = set()
        for key in self.rows[0]:
            column = [row.get(key) for row in self.rows]
            if column in seen and all(isinstance(cell, str) for cell in column):
                repeats.add(key)
            seen.append(column)
        return [{key: row[key] for key in row if key not in repeats} for row in self.rows]
