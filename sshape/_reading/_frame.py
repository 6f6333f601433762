"""The long data frame that `read` returns.

Whatever changes a result is in a column, so that it stays with its rows when frames are cut,
joined or stored. ``attrs`` holds only words for people. Each of these columns is there only if it
is needed; docs/api.md lists them.
"""

from collections import Counter
from collections.abc import Container, Mapping, Sequence
from typing import Any

CURVE, WEIGHTS, TRIALS = "curve", "weights", "trials"
#: Why a curve's cells could not be read.
UNREADABLE = "unreadable"
#: True in the rows that are to be fitted on a log scale, by their weights, or as counts.
USE_LOG_X, USE_WEIGHTS, USE_TRIALS = "use_log_x", "use_weights", "use_trials"
USE_LEVEL = {"lower": "use_lower", "upper": "use_upper"}
#: The fields of a `Blank`.
BLANK = ("blank_origin", "use_blank", "blank_spread", "blank_wells")
#: A curve's first time, before its range was cut.
STARTED = "started_at"
#: The well or the run that each row of a pooled curve is from.
REPLICATE = "pooled_from"
_OF_FITS = USE_LOG_X, USE_WEIGHTS, USE_TRIALS, *USE_LEVEL.values()
SETTINGS = UNREADABLE, *_OF_FITS, *BLANK, STARTED, REPLICATE


class Labels(dict[str, str]):
    """Labels by curve, which pandas need not copy each time that it cuts a frame."""

    def __deepcopy__(self, _: object) -> "Labels":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def curve_name(group: str | None, column: str, columns: int) -> str:
    """That of its group, of its column, or of both if there are several of each."""
    return column if group is None else f"{group}: {column}" if columns > 1 else group


def shared(abouts: Sequence[Mapping[str, object]], unlike: object) -> dict[str, object]:
    """What describes some curves together. A column in which they differ is `unlike`."""
    return {k: v if all(a.get(k) == v for a in abouts) else unlike for k, v in abouts[0].items()}


def beside(name: str, taken: Container[str]) -> str:
    """The name under which a user's column stands beside ours."""
    while name in taken:
        name += " (column)"
    return name


def distinct(names: Sequence[str]) -> list[str]:
    """Names, with a number after any that has come before."""
    taken, counts, result = set(names), Counter[str](), []
    for name in names:
        counts[name] += 1
        unique = name
        while counts[name] > 1 and unique in taken:
            unique = f"{name} ({counts[name]})"
            counts[name] += unique in taken
        taken.add(unique)
        result.append(unique)
    return result
