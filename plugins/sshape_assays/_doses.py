"""What the curves of a dose experiment say together: their doses, counts, direction and scale."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

import sshape
from sshape.assay import Readings
from sshape_assays._common import BASES, Array, complete, means

_LOGARITHM = re.compile(r"(?i)(?<![a-z])(?:(ln|log2)|log(?:10|₁₀)?)(?![a-z\d]|[ _-]scale)")
_DILUTION = re.compile(r"(?i)dilution|\bdil\b|tit(?:re|er)")
_AFFECTED = re.compile(
    r"(?i)(?<![a-z])(?:dead|died|deaths?|killed|affected|positive|yes|success(?:es)?)(?![a-z])"
)
_SPARED = re.compile(
    r"(?i)(?<![a-z])(?:alive|live|living|surviv\w+|unaffected|negative|no|failures?)(?![a-z])"
)
_WAYS = {
    -1: r"viab|surviv|infect|remain|growth|activity|control",
    1: r"inhib|neutrali|mortal|kill|dead",
}
_CLEAR = 0.25  # of a large effect: a smaller one has no say in the direction
_ALIKE = 0.25  # of that effect, within which the untreated responses of a screen lie
_PER_CENT = 15  # by which an untreated response of 0 or 100 per cent may be off


def as_doses(curves: list[Readings], base: str | None, assay: sshape.Assay) -> list[Readings]:
    """Undo logarithms, which a heading may show."""
    label, x = curves[0].labels[0], np.concatenate([curve.x for curve in curves])
    said, advice = _LOGARITHM.search(label), assay.spell("logged", "log10")
    if not base and said and not re.search(r"-\s*$", label[: said.start()]):
        base = (said[1] or "log10").lower()
        spelled = assay.spell("logged", base)
        warnings.warn(f"{label!r} is taken for logarithms, as with {spelled}", stacklevel=5)
    elif not base and (said or (x < 0).any()):
        raise sshape.InputError(
            f"{label!r} does not hold doses, which are zero or more; if it holds their logarithms, "
            f"give the base, as in {advice}"
        )
    if not base:
        return curves
    assay.assumed["doses"] = f"{label!r} holds logarithms ({base}); estimates are in doses"
    plain = _LOGARITHM.sub("", label).strip(" _") or "dose"
    with np.errstate(over="ignore"):
        return [replace(c, x=BASES[base] ** c.x, labels=(plain, c.labels[1])) for c in curves]


def as_counts(curves: list[Readings], assumed: dict[str, str]) -> list[Readings]:
    """Columns of dead and of alive are one curve of counts."""
    spared = {c.name.removesuffix(c.labels[1]): c for c in curves if _SPARED.search(c.labels[1])}
    joined, gone = [], set()
    for curve in curves:
        other = spared.get(group := curve.name.removesuffix(curve.labels[1]))
        if other and other is not curve and _AFFECTED.search(curve.labels[1]):
            both = np.append(curve.y, other.y)
            if len(curve.y) == len(other.y) and not ((both % 1 > 0) | (both < 0)).any():
                gone.add(other.name)
                assumed["counts"] = f"{curve.labels[1]!r} is out of itself and {other.labels[1]!r}"
                curve = replace(
                    curve, name=group.strip(": ") or curve.name, trials=curve.y + other.y
                )
        joined.append(curve)
    return [curve for curve in joined if curve.name not in gone]


def is_dilution(curve: Readings) -> bool:
    """Whether a higher x is less of the agent. A dilution of 0.01 is a dose like any other."""
    return bool(_DILUTION.search(curve.labels[0])) and not ((curve.x > 0) & (curve.x < 1)).any()


class Screen(NamedTuple):
    """What holds for all the curves."""

    way: int  # 1 if the agent raises the response, -1 if it lowers it, and 0 if that is not known
    untreated: float | None = None  # the usual untreated response
    full: float | None = None  # the response at the full effect
    is_screen: bool = False  # whether several curves share those

    @classmethod
    def of(cls, curves: Sequence[Readings], way: int) -> Self:
        starts, stops = np.array([_ends(curve) for curve in curves]).T
        changes, label = stops - starts, curves[0].labels[1]
        large = np.quantile(np.abs(changes), 0.9, method="higher")
        noise = np.median([np.median(np.abs(np.diff(complete(c).y))) for c in curves])
        is_clear = np.abs(changes) > max(_CLEAR * large, 3 * noise * (curves[0].trials is None))
        votes = Counter(np.sign(changes[is_clear]).astype(int).tolist()).most_common(1)
        if not way and votes and 3 * votes[0][1] >= 2 * is_clear.sum():
            way = votes[0][0]
        elif not way and not votes:
            way = next((w for w in (1, -1) if re.search(_WAYS[w], label, re.IGNORECASE)), 0)
        if not way or curves[0].trials is not None:
            return cls(way)
        # Compounds that act at the lowest dose pull the starts towards the effect, and never away.
        untreated = float(way * np.quantile(way * starts, 0.4, method="lower"))
        furthest, start, stop = float(way * np.max(way * stops)), *[0.0, 100.0][::way]
        is_per_cent = abs(untreated - start) < _PER_CENT and way * (furthest - stop) < 2 * _PER_CENT
        is_per_cent &= way < 0 or bool(re.search(f"%|per ?cent|{_WAYS[1]}", label, re.IGNORECASE))
        size = 100 if is_per_cent else max(abs(furthest - untreated), untreated * (way < 0) / 2)
        is_screen = len(curves) > 2 and np.mean(np.abs(starts - untreated) < _ALIKE * size) > 0.55
        if is_per_cent:
            return cls(way, start if is_screen else untreated, stop, bool(is_screen))
        return cls(way, untreated, untreated + way * size, True) if is_screen else cls(way)

    def shares(self, fit: sshape.Fit) -> Array:
        """How much of the full effect a fit has at its lowest x, and at its highest."""
        assert self.untreated is not None
        assert self.full is not None
        return (fit.knots[1][[0, -1]] - self.untreated) / (self.full - self.untreated)


def _ends(curve: Readings) -> tuple[float, float]:
    """The mean responses at the two weakest doses, and at the two strongest."""
    x, y = means(curve)
    y = np.roll(y[::-1], int(x[0] == 0)) if is_dilution(curve) else y
    return float(y[: 1 + (len(y) > 4)].mean()), float(y[-1 - (len(y) > 4) :].mean())
