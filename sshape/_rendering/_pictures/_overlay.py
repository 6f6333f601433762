"""Several curves in one panel, coloured by name or by a column that describes them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sshape._errors import InputError
from sshape._inference._estimates._summary import Result
from sshape._reading._table import listed
from sshape._reading._text._matching import meant
from sshape._rendering._pictures import _axes
from sshape._rendering._pictures._panels import label_panels, panels, shared_labels
from sshape._rendering._pictures._picture import Picture, picture_of
from sshape._rendering._pictures._wells import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C564B")


def draw(figure: "Figure", results: Sequence[Result], column: str | None) -> None:
    """More groups than there are distinct colours get a panel each."""
    pictures = {r.name: picture_of(r.summary) for r in results if r.summary}
    groups = {
        name: [pictures[result.name] for result in members]
        for name, members in _groups([r for r in results if r.summary], column).items()
    }
    if column is not None and len(groups) > len(COLOURS):
        for ax, members in zip(panels(figure, list(groups)), groups.values(), strict=True):
            for i, picture in enumerate(members):
                _draw(ax, [picture], COLOURS[i % len(COLOURS)], "-", small=True)
            _axes.write_flags(ax, {flag: 0 for picture in members for flag in picture.flags})
        label_panels(figure, pictures)
        return
    from matplotlib.lines import Line2D

    figure.set(size_inches=(8.6, 5), layout_engine="constrained")
    ax, styles = figure.add_subplot(), [(c, line) for line in ("-", "--", ":") for c in COLOURS]
    is_keyed = len(groups) <= len(styles)
    keys, labels = [], []
    for i, (name, members) in enumerate(groups.items()):
        colour, line = styles[i] if is_keyed else styles[0]
        _draw(ax, members, colour, line, small=False)
        flagged = any(picture.flags for picture in members)
        keys.append(Line2D([], [], color=colour, ls=line))
        labels.append(shortened(name, 28) + " *" * flagged)
    ax.set_ylabel(shared_labels(pictures.values())[1], parse_math=False)
    if is_keyed:
        title = shortened(column or "", 28) + "  (* has a flag)" * any(
            s.endswith(" *") for s in labels
        )
        legend = figure.legend(
            keys, labels, loc="outside right upper", frameon=False, fontsize=8, title=title
        )
        for text in *legend.get_texts(), legend.get_title():
            text.set(parse_math=False, size=8)


def _groups(results: Sequence[Result], column: str | None) -> dict[str, list[Result]]:
    keys = list(results[0].about)
    key = None if column is None else next(iter(meant(column, keys)), None)
    if column is not None and key is None:
        raise InputError(
            f"cannot overlay by {column!r}; the curves have {listed(keys) or 'no such columns'}"
        )
    groups: dict[str, list[Result]] = {}
    for result in results:
        label = result.name if key is None else result.about[key]
        groups.setdefault("(blank)" if label is None else str(label), []).append(result)
    return groups


def _draw(ax: "Axes", pictures: Sequence[Picture], colour: str, line: str, small: bool) -> None:
    for picture in pictures:
        for role, x, y, _ in picture.having("data", "fit"):
            where, size = _axes.drawn(picture.axis, x), 1.2 if small or len(x) > 60 else 3
            drawn = _axes.draw_layer(ax, role, where, y, size)
            drawn.set(
                color=colour, **({"ls": line, "lw": 1.1} if role == "fit" else {"alpha": 0.5})
            )
        _axes.dress(ax, picture, small)
