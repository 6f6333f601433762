"""One try at reading a file. If it is refused, the remedies that really work are advised."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sshape._errors import InputError, given, option
from sshape._reading._choosing._arbiter import choose_table, named_table, require_most_of_the_file
from sshape._reading._choosing._columns import is_monotone
from sshape._reading._cutting._wish import Wish, read_curves
from sshape._reading._file import File
from sshape._reading._offers import find_tables
from sshape._reading._table import Format, Found, Hints, Undecided
from sshape._reading._text._values import as_floats

_LISTED = 4  # readings in a refusal
_FEWEST = 3  # readings of a curve that is worth advising


class Attempt(NamedTuple):
    file: File
    format: Format
    wish: Wish
    table: str | int | None
    axis: str | None = None

    @property
    def hints(self) -> Hints:
        wish, own = self.wish, self.wish.selection
        given = wish.plate is not None, own.x_step is not None, bool(own.keep)
        return Hints(wish.columns, [*own.by, *wish.where], *given, self.axis)

    def tables(self) -> list[Found]:
        return find_tables(self.file, self.format, self.hints)

    def find(self) -> tuple[list[Found], Found]:
        """All the tables, and the one to read."""
        every, hints = self.tables(), self.hints
        if self.table is not None:
            return every, named_table(every, str(self.table))
        wanted = [*hints.columns, *hints.groups], hints.columns
        found = choose_table(every, wanted, self.wish.selection.x is not None)
        if not (hints.columns or hints.is_stepped or self.format.cells):
            require_most_of_the_file(found, every)
        return every, found

    @contextmanager
    def advised(self) -> Iterator[None]:
        try:
            yield
        except Undecided as refusal:
            advice = ", or ".join(
                islice(filter(None, map(self._advice, refusal.remedies)), _LISTED)
            )
            raise InputError(f"{refusal}; pass {advice}" if advice else str(refusal)) from None

    def _advice(self, remedy: Mapping[str, Any]) -> str | None:
        """The options and what they give, if that is a sound reading."""
        selection = self.wish.selection._replace(x=remedy.get("x", self.wish.selection.x))
        form = self.format._replace(**{k: v for k, v in remedy.items() if k in Format._fields})
        wish, table = self.wish._replace(selection=selection), remedy.get("table", self.table)
        with suppress(InputError):
            curves = read_curves(
                self._replace(format=form, wish=wish, table=table).find()[1], wish
            ).curves
            if "transpose" in remedy and not is_monotone(as_floats(curves[0].x)):
                return None
            if all(not c.error and np.isfinite(c.y).sum() >= _FEWEST for c in curves):
                flags = (option(k, v) if v is True else given(k, v) for k, v in remedy.items())
                found = f"{len(curves):,} curve(s) against {curves[0].labels[0]!r}"
                return f"{' '.join(flags)} for {found}"
        return None
