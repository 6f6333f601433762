"""Draw a design: each plate, coloured by role and by each factor."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sshape._data._names import as_text
from sshape._errors import InputError, option
from sshape._experiment._vocabulary import is_factor
from sshape._experiment._wells import place, plate_shape
from sshape._rendering._plots._axes import shortened
from sshape._rendering._plots._plate import draw_wells
from sshape._rendering._styles import ROLE_COLOURS

Row = Mapping[str, object]
_MOST_PLATES = 24
_MOST_KEYS = 12  # entries of a legend
_PANEL = 4.2, 2.9  # inches
_NO_VALUE = "white"


def draw_design(figure: Figure, rows: Sequence[Row]) -> None:
    """A row of panels for each plate, and a column for the roles and for each factor."""
    plates: dict[object, list[Row]] = {}
    for row in rows:
        plates.setdefault(row.get("plate"), []).append(row)
    if len(plates) > _MOST_PLATES:
        problem = f"a picture of a design has at most {_MOST_PLATES} plates, not {len(plates)}"
        raise InputError(f"{problem}; pass fewer files, or leave out {option('plot')}")
    headings = dict.fromkeys(heading for row in rows for heading in row)
    filled = [h for h in headings if any(row.get(h) is not None for row in rows)]
    shown = ["role", *(h for h in filled if is_factor(h) and h != "curve")]

    width, height = _PANEL
    figure.set_size_inches(width * len(shown), height * len(plates) + 1.2)
    panels = figure.subplots(len(plates), len(shown), squeeze=False)
    for heading, column in zip(shown, panels.T, strict=True):
        cells = [row.get(heading) for row in rows]
        colours = ROLE_COLOURS if heading == "role" else _colours(cells)
        for ax, (plate, wells) in zip(column, plates.items(), strict=True):
            fills = [colours.get(as_text(well.get(heading)), _NO_VALUE) for well in wells]
            _draw_plate(ax, wells, fills)
            title = heading if plate is None else f"{shortened(str(plate), 24)}: {heading}"
            ax.set_title(shortened(title, 44), fontsize=10, parse_math=False)
        present = set(map(as_text, cells))
        _add_key(column[-1], {label: colours[label] for label in colours if label in present})


def _colours(cells: Sequence[object]) -> dict[str, str]:
    """Numbers go from light to dark in their order. Text has distinct colours, in turn."""
    values = list(dict.fromkeys(cell for cell in cells if cell is not None))
    if all(isinstance(value, Real) for value in values):
        values.sort(key=lambda value: float(str(value)))
        shades = colormaps["viridis_r"](np.linspace(0.02, 0.95, len(values)))
    else:
        palette = colormaps["tab10" if len(values) <= 10 else "tab20"]
        shades = palette(np.arange(len(values)) % palette.N)
    return {as_text(value): to_hex(shade) for value, shade in zip(values, shades, strict=True)}


def _draw_plate(ax: Axes, wells: Sequence[Row], colours: Sequence[str]) -> None:
    """Curves that are no wells stand in rows of twelve, in their order."""
    names = [as_text(well.get("well")) for well in wells]
    places = list(filter(None, map(place, names)))
    is_plate = len(places) == len(wells)
    if is_plate:
        rows, columns = plate_shape(names)
        whole = [(row, column) for row in range(rows) for column in range(columns)]
        places = [*whole, *places]
        colours = [_NO_VALUE] * len(whole) + list(colours)
    else:
        places = [divmod(i, 12) for i in range(len(wells))]
    draw_wells(ax, places, is_plate).set(facecolor=colours, edgecolor="0.6", linewidth=0.4)
    ax.set_aspect("equal")
    ax.tick_params(labelsize=8 if max(column for _, column in places) < 12 else 5)


def _add_key(ax: Axes, colours: Mapping[str, str]) -> None:
    """Of many values, an even sample is named."""
    labels = list(colours)
    picked = np.unique(np.linspace(0, len(labels) - 1, _MOST_KEYS).round().astype(int))
    patches = [Patch(facecolor=colours[labels[i]], edgecolor="0.6") for i in picked]
    texts = [shortened(_brief(labels[i]), 14) for i in picked]
    title = f"{len(picked)} of {len(labels)} values" if len(picked) < len(labels) else None
    look = {"fontsize": 8, "title_fontsize": 8, "frameon": False, "ncols": 3}
    key = ax.legend(
        patches, texts, title=title, loc="upper center", bbox_to_anchor=(0.5, 0), **look
    )
    for text in key.get_texts():
        text.set_parse_math(False)


def _brief(label: str) -> str:
    try:
        return f"{float(label):.4g}" if "." in label and len(label) > 6 else label
    except ValueError:
        return label
