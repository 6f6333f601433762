"""Many curves on one pair of axes, coloured by their groups."""

from collections.abc import Mapping, Sequence
from itertools import cycle, product

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sshape._data._names import meant
from sshape._errors import InputError, listed
from sshape._inference._summary import Layer, Result
from sshape._rendering._picture import Picture, pictures_of
from sshape._rendering._plots import _axes, _panels
from sshape._rendering._plots._axes import SMALL_FONT, shortened
from sshape._rendering._styles import GROUP_COLOURS

Groups = Mapping[str, Sequence[Picture]]
_LINES_AND_COLOURS = list(product(("-", "--", ":"), GROUP_COLOURS))
_KEY_LETTERS = 28


def overlay(figure: Figure, results: Sequence[Result], column: str | None) -> None:
    """Group the curves by a column. More groups than there are colours get a panel each."""
    fitted = [result for result in results if result.summary]
    pictures = list(filter(None, pictures_of([result.summary for result in fitted])))
    groups: dict[str, list[Picture]] = {}
    for label, picture in zip(_labels(fitted, column), pictures, strict=True):
        groups.setdefault(label, []).append(picture)

    if column is not None and len(groups) > len(GROUP_COLOURS):
        _in_panels(figure, groups)
        names = [result.name for result in fitted]
        _panels.label_panels(figure, dict(zip(names, pictures, strict=True)))
    else:
        ax = _together(figure, groups, column or "")
        ax.set_ylabel(_panels.shared_labels(pictures)[1], parse_math=False)


def _labels(results: Sequence[Result], column: str | None) -> list[str]:
    """The group of each curve."""
    if column is None:
        return [result.name for result in results]
    headings = list(results[0].about)
    matches = meant(column, headings)
    if not matches:
        known = listed(headings) or "no such columns"
        raise InputError(f"cannot overlay by {column!r}; the curves have {known}")
    cells = [result.about[matches[0]] for result in results]
    return ["(blank)" if cell is None else str(cell) for cell in cells]


def _in_panels(figure: Figure, groups: Groups) -> None:
    axes = _panels.add_panels(figure, list(groups))
    for ax, members in zip(axes, groups.values(), strict=True):
        for picture, colour in zip(members, cycle(GROUP_COLOURS)):
            _draw_curve(ax, picture, colour, "-", small=True)
        flags = dict.fromkeys(flag for picture in members for flag in picture.flags)
        _panels.write_flags(ax, flags)


def _together(figure: Figure, groups: Groups, title: str) -> Axes:
    """If there are too many groups to tell apart, all look alike and there is no key."""
    figure.set_size_inches(8.6, 5)
    ax = figure.add_subplot()
    has_key = len(groups) <= len(_LINES_AND_COLOURS)
    handles = []
    labels = []
    for i, (name, members) in enumerate(groups.items()):
        line, colour = _LINES_AND_COLOURS[i if has_key else 0]
        for picture in members:
            _draw_curve(ax, picture, colour, line, small=False)
        handles.append(Line2D([], [], color=colour, ls=line))
        star = " *" if any(picture.flags for picture in members) else ""
        labels.append(shortened(name, _KEY_LETTERS) + star)
    _axes.set_y_range(ax, *ax.get_ylim(), small=False)

    if has_key:
        legend = figure.legend(handles, labels, loc="outside right upper", frameon=False)
        has_flags = any(picture.flags for members in groups.values() for picture in members)
        legend.set_title(shortened(title, _KEY_LETTERS) + ("  (* has a flag)" if has_flags else ""))
        for text in *legend.get_texts(), legend.get_title():
            text.set(parse_math=False, size=SMALL_FONT)
    return ax


def _draw_curve(ax: Axes, picture: Picture, colour: str, line: str, small: bool) -> None:
    """Only its readings and its fit."""
    for role, x, y, _ in picture.having("data", "fit"):
        layer = Layer(role, _axes.drawn(picture.axis, x), _axes.drawn(picture.y_axis, y))
        artist = _axes.draw_layer(ax, layer, 1.2 if small or len(x) > 60 else 3)
        look = {"linestyle": line, "linewidth": 1.1} if role == "fit" else {"alpha": 0.5}
        artist.update({"color": colour, **look})
    _axes.dress(ax, picture, small)
