"""Give Matplotlib's axes the scale and the ticks of their kind, with labels that never touch."""

from collections.abc import Sequence

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from sshape._data._arrays import Array
from sshape._data._axis import Axis, LogAxis, TimeAxis, clock

#: Round lengths of time, in seconds.
CLOCK_STEPS = (1, 5, 15, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
_LETTER_WIDTH = 0.64  # of a digit, as a share of the size of its font
_ZERO_DOSE_GAP = 0.2  # decades above the place of a zero dose, which have no scale


def labels_with_room(places: ArrayLike, labels: Sequence[str], font_size: float) -> list[int]:
    """Which labels to keep so that none touches the next. Places are in the units of the font."""
    places = np.asarray(places, float)
    kept = []
    edge = -np.inf
    for i in np.argsort(places).tolist():
        half_width = _LETTER_WIDTH * font_size * (len(labels[i]) + 1) / 2
        if places[i] - half_width >= edge:
            kept.append(i)
            edge = places[i] + half_width
    return kept


class _Uncrowded(ticker.Locator):
    """Another locator's ticks, less those whose labels would overprint at the size of drawing."""

    def __init__(self, ax: Axes, font_size: float) -> None:
        self._ax = ax
        self._font_size = font_size
        self._locator = ax.xaxis.get_major_locator()

    def __call__(self) -> Sequence[float]:
        ax = self._ax
        low, high = sorted(ax.get_xlim())
        ticks = [tick for tick in self._locator() if low <= tick <= high]
        if not ticks:
            return []
        labels = ax.xaxis.get_major_formatter().format_ticks(ticks)
        pixels = ax.get_xaxis_transform().transform([(tick, 0) for tick in ticks])[:, 0]
        kept = labels_with_room(pixels * 72 / ax.figure.dpi, labels, self._font_size)
        return [ticks[i] for i in kept]


def keep_labels_apart(ax: Axes, font_size: float = 10) -> None:
    ax.xaxis.set_major_locator(_Uncrowded(ax, font_size))


def tick_x(ax: Axes, axis: Axis, design: Array, most: int) -> None:
    """About so many ticks, for data at some coordinates."""
    if isinstance(axis, LogAxis):
        ax.set_xscale("log")
        _tick_doses(ax, axis.zero if axis.zero in design else None, design, most)
    elif isinstance(axis, TimeAxis) and axis.dates:
        locator = dates.AutoDateLocator(axis.tzinfo, 2, most + 2)  # type: ignore[no-untyped-call]
        formatter = dates.ConciseDateFormatter(locator, axis.tzinfo)  # type: ignore[no-untyped-call]
        ax.xaxis.set(major_locator=locator, major_formatter=formatter)
    elif isinstance(axis, TimeAxis):
        least_step = np.ptp(design) / most
        if CLOCK_STEPS[0] <= least_step <= CLOCK_STEPS[-1]:
            step = CLOCK_STEPS[int(np.searchsorted(CLOCK_STEPS, least_step))]
            ax.xaxis.set_major_locator(ticker.MultipleLocator(step))
        ax.xaxis.set_major_formatter(lambda seconds, _: clock(float(seconds)))
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(most + 1, steps=[1, 2, 2.5, 5, 10]))


def round_logarithms(low: float, high: float, most: int) -> Array:
    """The log10 of round numbers in a range: 1, 2, 5 and so on if there is room, or 1, 10, 100."""
    decades = np.arange(np.floor(low), np.ceil(high) + 1)
    linear = ticker.MaxNLocator(most, steps=[1, 2, 5, 10])
    if high - low < 0.7:  # which may hold just two of those
        values = np.asarray(linear.tick_values(10**low, 10**high))
        places = np.log10(values[values > 0])
    elif 3 * (high - low) <= most + 1:
        places = np.add.outer(decades, np.log10([1, 2, 5])).ravel()
    else:
        places = decades[decades % np.ceil((high - low) / (most + 1)) == 0]
    return np.asarray(places[(places >= low) & (places <= high)])


def tick_log_y(ax: Axes, most: int) -> None:
    """Plain numbers, once the range of y is set."""
    low, high = np.log10(ax.get_ylim())
    ticks = 10 ** round_logarithms(low, high, most)
    ax.set_yticks(ticks, [f"{tick:.4g}" for tick in ticks])
    ax.set_yticks([], minor=True)


def _tick_doses(ax: Axes, zero: float | None, design: Array, most: int) -> None:
    """Plain numbers. A zero dose is labelled 0, with no ticks between it and the real doses."""
    doses = design
    if zero is not None and design[-1] >= zero + _ZERO_DOSE_GAP:
        doses = design[design > zero + _ZERO_DOSE_GAP]
    ticks = 10.0 ** np.arange(np.ceil(doses[0] - 0.1), doses[-1] + 0.1)
    if len(ticks) == 2:
        ticks = 10 ** round_logarithms(doses[0] - 0.1, doses[-1] + 0.1, most)
    if len(ticks) < 2:
        ticks = np.unique([float(f"{10**end:.3g}") for end in doses[[0, -1]]])
    stride = 1 + len(ticks) // (most + 2)
    labels = {tick: f"{tick:g}" for tick in ticks[::stride]}
    if zero is not None:
        labels[10**zero] = "0"
    ax.set_xticks(list(labels), list(labels.values()))
    ax.set_xticks([], minor=True)
