"""Several curves in one panel, coloured by name or by a column that describes them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sshape._batch._pictures._panels import label_panels, panels, shared_labels
from sshape._batch._pictures._wells import shortened
from sshape._batch._results import Result
from sshape._errors import InputError
from sshape._reporting import _plot
from sshape._tables._table import listed
from sshape._tables._text._matching import meant

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C564B")


def draw(figure: "Figure", results: Sequence[Result], column: str | None) -> None:
    """More groups than there are distinct colours get a panel each."""
    groups = _groups([result for result in results if result.summary], column)
    if column is not None and len(groups) > len(COLOURS):
        for ax, members in zip(panels(figure, list(groups)), groups.values(), strict=True):
            for i, result in enumerate(members):
                _draw(ax, [result], COLOURS[i % len(COLOURS)], "-", small=True)
            flags = {flag: 0 for r in members if r.summary for flag in r.summary.diagnosis.flags}
            _plot.write_flags(ax, flags)
        label_panels(figure, results)
        return
    from matplotlib.lines import Line2D

    figure.set(size_inches=(8.6, 5), layout_engine="constrained")
    ax, styles = figure.add_subplot(), [(c, line) for line in ("-", "--", ":") for c in COLOURS]
    is_keyed = len(groups) <= len(styles)
    keys, labels = [], []
    for i, (name, members) in enumerate(groups.items()):
        colour, line = styles[i] if is_keyed else styles[0]
        _draw(ax, members, colour, line, small=False)
        flagged = any(result.summary and result.summary.diagnosis.flags for result in members)
        keys.append(Line2D([], [], color=colour, ls=line))
        labels.append(shortened(name, 28) + " *" * flagged)
    ax.set_ylabel(shared_labels(results)[1], parse_math=False)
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


def _draw(ax: "Axes", results: Sequence[Result], colour: str, line: str, small: bool) -> None:
    for chain in (result.summary.chain for result in results if result.summary):
        axis, curve = chain.data.observations.axis, chain.curve
        x, y, _ = chain.data.observations.kept()
        size = 1.2 if small or len(x) > 60 else 3
        ax.plot(_plot.drawn(axis, x), y, "o", color=colour, ms=size, mew=0, alpha=0.5)
        along = _plot.along(curve)
        ax.plot(_plot.drawn(axis, along), curve.at(along), color=colour, ls=line, lw=1.1)
        _plot.dress(ax, chain.data, "", small)
