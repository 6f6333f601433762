"""Where each curve goes in a picture of many."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sshape._reading._text._names import are_wells, place, row_letter
from sshape._rendering._output._printable import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Places = list[tuple[int, int]]
_FEWEST_WELLS = 6


def plate_places(names: Sequence[str]) -> Places | None:
    """Each well's row and column, if the curves are wells that fill enough of a plate."""
    places = [at for name in names if (at := place(name))]
    if len(set(places)) < max(len(names), _FEWEST_WELLS) or not are_wells(names):
        return None
    rows, columns = (max(each) - min(each) + 1 for each in zip(*places, strict=True))
    return places if 6 * len(places) >= rows * columns and rows > 1 else None


def grid_places(count: int) -> Places:
    """Row by row, in a grid that is a little wider than tall."""
    columns = count if count < 4 else math.ceil(math.sqrt(count * 1.5))
    columns = math.ceil(count / math.ceil(count / columns))
    return [divmod(i, columns) for i in range(count)]


def extent(places: Places) -> tuple[range, range]:
    rows, columns = (range(min(each), max(each) + 1) for each in zip(*places, strict=True))
    return rows, columns


def dress_as_plate(ax: "Axes", places: Places, labelled: bool = True) -> None:
    """Make each place a unit square, with row A at the top."""
    rows, columns = extent(places)
    ax.set(xlim=(columns.start, columns.stop), ylim=(rows.stop, rows.start))
    ax.set_xticks([c + 0.5 for c in columns if labelled], [str(c + 1) for c in columns if labelled])
    ax.set_yticks([r + 0.5 for r in rows if labelled], [row_letter(r) for r in rows if labelled])
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)


def shortened(name: str, letters: int) -> str:
    name = printable(name)
    return name if len(name) <= letters else f"{name[: letters // 2]}…{name[1 - letters // 2 :]}"


def short(value: float) -> str:
    """Three digits, without an exponent where whole numbers are as brief."""
    return f"{value:.0f}" if 999 < abs(value) < 1e7 else f"{value:.3g}"
