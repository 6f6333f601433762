"""All that is said of one curve, and the same as a record of plain values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar

from sshape._chains._chain import Chain
from sshape._chains._transition import Pair
from sshape._data._arrays import Array
from sshape._inference._confidence import student
from sshape._inference._flags import Diagnosis
from sshape._reporting._figure import Estimate, Figure, Note, Request, Unit, finite

USUAL_LEVEL = 0.95
BAND_PLACES = 120


@dataclass
class Summary:
    """A fit and a culture each have a kind of their own. Positions are coordinates."""

    FIGURES: ClassVar[Sequence[Figure[Any]]]
    #: The keys of a table's record that were released, in their order. Any others follow them.
    RELEASED: ClassVar[Sequence[str]]
    #: Its keys that are not those of a figure.
    FACTS: ClassVar[Sequence[str]]
    ADVICE: ClassVar[Mapping[str, str]]
    #: The figure that is compared unless another is named.
    MAIN: ClassVar[str]
    #: What pictures call the lines at `marks`, and what they say of `caption`.
    MARK: ClassVar[str]
    CAPTION: ClassVar[str] = ""
    DIGITS: ClassVar[int] = 4  # in a printed table
    #: The columns of a printed table that may be left out for room, the least missed first.
    SPARE: ClassVar[Sequence[str]]

    chain: Chain
    diagnosis: Diagnosis
    request: Request
    estimates: dict[str, Estimate]
    notes: list[Note] = field(default_factory=list)
    phases: Sequence["Summary"] = ()
    time_unit: str | None = None

    @classmethod
    def figures(cls, request: Request) -> Sequence[Figure[Any]]:
        """`FIGURES`, and any that were asked for."""
        return cls.FIGURES

    @classmethod
    @cache
    def keys(cls) -> list[str]:
        every = [*(key for figure in cls.FIGURES for key in figure.keys), *cls.FACTS]
        return list(dict.fromkeys([*(key for key in cls.RELEASED if key in every), *every]))

    @property
    def band_level(self) -> float | None:
        """The level at which the curve's own limits can be drawn."""
        return None

    def band(self) -> Array:
        """Three rows: some places, and the curve's limits there at the level asked for or usual."""
        raise NotImplementedError

    @property
    def marks(self) -> list[float]:
        """Where it changes fastest: first in the phase that gives the figures, then in others."""
        raise NotImplementedError

    @property
    def caption(self) -> str:
        """A figure to write into a small picture."""
        return ""

    def guide(self, x: Array) -> tuple[str, Array] | None:
        """A further line to draw in a large one, and its label."""
        return None

    def error(self, figure: Figure[Any]) -> Pair | None:
        """The standard errors, downwards and upwards, that would give the figure's interval."""
        value, ends, _ = self._with_interval(figure)
        if value is None or ends is None:
            return None
        normal = student(self.request.level or USUAL_LEVEL, math.inf)
        return max(value - ends[0], 0) / normal, max(ends[1] - value, 0) / normal

    def _with_interval(self, figure: Figure[Any]) -> Estimate:
        """At the level that was asked for, or else at the usual one."""
        raise NotImplementedError

    def first_cells(self) -> dict[str, str | None]:
        """What stands before the figures in a printed table."""
        return {}

    def shown(self, figure: Figure[Any]) -> Estimate:
        """An estimate, unless it would mislead. A bound never does."""
        estimate, diagnosis = self.estimates[figure.key], self.diagnosis
        is_own = figure in self.FIGURES  # x at a given y survives a turn, but not a lack of signal
        misleads = diagnosis.meaningless if is_own else "no-signal" in diagnosis.flags
        return Estimate() if misleads and figure.needs_signal and not estimate.beyond else estimate

    @property
    def left_out(self) -> int:
        """The rows that were incomplete or had no weight."""
        data, rows = self.chain.data, self.chain.data.observations
        return len(rows.x) - data.count - (0 if rows.outliers is None else len(rows.outliers))

    def facts(self, native: bool) -> dict[str, Any]:
        return {
            "n": self.chain.data.count,
            "left_out": self.left_out,
            "flags": list(self.diagnosis.flags),
            "notes": list(map(str, self.notes)),
            "phases": [phase.record(native) for phase in self.phases] or None,
        }

    def record(self, native: bool = False) -> dict[str, Any]:
        """Strict JSON values, or if `native` with positions in the form of x."""
        record = dict.fromkeys(self.keys()) | self.facts(native)
        for figure in self.FIGURES:
            estimate = self.estimates[figure.key]
            record[figure.key] = self.plain(figure.unit, estimate.found, native)
            if estimate.interval:
                record[f"{figure.key}_interval"] = self.plain(
                    figure.unit, estimate.interval, native
                )
            if estimate.beyond:
                record[f"{figure.key}_beyond"] = estimate.beyond
        return record

    def plain(self, unit: Unit, value: float | Pair | None, native: bool) -> Any:
        if isinstance(value, tuple):
            return [self.plain(unit, end, native) for end in value]
        if (value := finite(value)) is None or unit is not Unit.POSITION:
            return value
        axis = self.chain.data.observations.axis
        return axis.scalar(value) if native else axis.plain(value)
