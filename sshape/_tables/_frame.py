"""The long data frame that `read` returns."""

from collections import Counter
from collections.abc import Sequence

CURVE = "curve"
#: The column, there only if it is needed, that says why a curve's cells could not be read.
UNREADABLE = "unreadable"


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
