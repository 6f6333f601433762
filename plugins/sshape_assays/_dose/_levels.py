"""The two levels of a dose response: the untreated response, and the full effect.

Each is the first of these that there is: what the user gave; the controls; the end of a scale of
per cent; and the curve's own level at its weakest doses, or no signal at all.
"""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

import numpy as np

from sshape.assay import Level, Readings
from sshape_assays._common import mean_responses, student
from sshape_assays._dose._doses import is_dilution

Origin = Literal["given", "controls", "per cent", "curve", "zero"]
_PER_CENT = re.compile(r"(?i)%|per ?cent|\bpct\b")
_FRACTION = re.compile(r"(?i)fraction|proportion")
#: Responses that are shares, with the sign of the change that an agent makes in them.
_SHARES = {
    -1: re.compile(r"(?i)viab|surviv|infectiv|remaining"),
    1: re.compile(r"(?i)inhibition|neutrali[sz]|mortality|kill"),
}
_LARGEST_SHARE = 1.6  # of 1 or of 100, beyond which readings are in other units
_NEAR = 0.15  # of a scale: a curve that starts so near its end starts at it
_SHARP = 0.4  # of a scale: a change that shows its own direction
_OFF_SCALE = 0.35  # of a scale: a plateau that lies so far from its end is not on it


class Reference(NamedTuple):
    """A level of the response, with half the width of its interval."""

    value: float
    margin: float = 0.0
    origin: Origin = "curve"

    @classmethod
    def of_controls(cls, wells: Level, confidence: float, origin: Origin = "controls") -> Self:
        margin = student(confidence, wells.wells - 1) * wells.error if wells.error else 0.0
        return cls(wells.mean, margin, origin)

    def towards(self, other: "Reference", share: float) -> "Reference":
        """The level that is a share of the way to another."""
        value = (1 - share) * self.value + share * other.value
        return Reference(value, float(np.hypot((1 - share) * self.margin, share * other.margin)))


class Ends(NamedTuple):
    """What one curve shows by itself."""

    start: Reference  # its fitted level at the weakest dose, or at none
    last: Reference  # at the strongest
    sign: int  # of the change that the agent makes; 0 if none can be told from noise
    starts_level: bool  # whether it has a plateau at its weakest doses


class Habit(NamedTuple):
    """What the curves of a table show together. It settles only what one curve cannot tell."""

    size: float  # of their usual readings
    start: float  # the usual response at the weakest doses
    sign: int  # of the usual change, if they agree
    top: float | None  # 100 or 1, if most of them start near that

    @classmethod
    def of(cls, curves: Sequence[Readings]) -> Self:
        starts, stops = np.array([_mean_ends(curve) for curve in curves]).T
        changes = stops / 2 - starts / 2
        is_large = np.abs(changes) > np.abs(changes).max() / 2
        votes = float(np.sign(changes[is_large]).mean()) if is_large.any() else 0.0
        tops = (top for top in (100.0, 1.0) if np.mean(abs(starts / top - 1) < _NEAR) > 0.5)
        return cls(
            size=float(np.quantile(np.maximum(abs(starts), abs(stops)), 0.75, method="higher")),
            start=float(np.median(starts)),
            sign=int(np.sign(votes)) if abs(votes) >= 1 / 3 else 0,
            top=next(tops, None),
        )


def _mean_ends(curve: Readings) -> tuple[float, float]:
    """The mean responses at the weakest dose and at the strongest."""
    _, responses = mean_responses(curve)
    weakest, strongest = responses[[-1, 0]] if is_dilution(curve) else responses[[0, -1]]
    return float(weakest), float(strongest)


class Levels(NamedTuple):
    untreated: Reference | None  # None only for a flat curve, which shows nothing by itself
    full: Reference | None
    sign: int  # of the change that the agent is expected to make

    @property
    def span(self) -> float | None:
        """The size of the full effect."""
        if self.untreated is None or self.full is None or self.full.value == self.untreated.value:
            return None
        return abs(self.full.value - self.untreated.value)


class LevelFinder:
    """Works out the levels of one curve."""

    def __init__(self, curve: Readings, ends: Ends, habit: Habit, confidence: float) -> None:
        self._curve = curve
        self._ends = ends
        self._habit = habit
        self._confidence = confidence
        self._measured = self._untreated_controls()
        self._top = self._top_of_scale()

    def levels(self, given_sign: int) -> Levels:
        """The untreated response and the full effect, each from the surest source that has it.

        The order is the user, the controls, the scale, and the curve. The sign is that of the
        effect, and a full effect on the wrong side of the untreated response is dropped.
        """
        sign = given_sign or self._expected_sign()
        near, far = ("lower", "upper") if sign > 0 else ("upper", "lower")
        untreated = self._given("untreated") or self._given(near) or self._measured
        untreated = untreated or self._without_controls(near)
        full = self._given(far) or self._controls("full")
        if full is None and sign < 0:
            full = self._controls("blank")
        full = full or self._end_of_scale(far)
        if full is None and sign < 0 and untreated and untreated.value > 2 * untreated.margin:
            full = Reference(0.0, origin="zero") if self._stays_positive(untreated) else None
        if untreated and full and sign * (full.value - untreated.value) <= 0:
            full = None
        return Levels(untreated, full, sign)

    def _given(self, name: str) -> Reference | None:
        """A number, or wells that the user named."""
        value = getattr(self._curve, name)
        if not isinstance(value, float | int):
            return None
        wells = self._curve.level_of(name) if name in self._curve.controls else None
        if wells is None:
            return Reference(float(value), origin="given")
        return Reference.of_controls(wells, self._confidence, "given")

    def _controls(self, role: str) -> Reference | None:
        wells = self._curve.level_of(role)
        return wells and Reference.of_controls(wells, self._confidence)

    def _untreated_controls(self) -> Reference | None:
        """The fit at zero also learns from weak doses, so it is used unless the wells disagree."""
        wells = self._controls("untreated")
        if wells is None:
            return None
        start = self._ends.start
        is_in_fit = (self._curve.x == 0).any()
        if is_in_fit and (not wells.margin or abs(wells.value - start.value) <= wells.margin):
            return start._replace(origin="controls")
        return wells._replace(margin=wells.margin or start.margin)

    def _top_of_scale(self) -> float | None:
        """100 or 1, if the response is a count, a per cent or a fraction."""
        curve = self._curve
        if curve.trials is not None:
            return 1.0
        if curve.is_scaled:
            return None
        heading = curve.labels[1]
        size = self._habit.size
        if self._measured:
            size = max(abs(self._ends.start.value), abs(self._ends.last.value))
        says_share = any(words.search(heading) for words in _SHARES.values())
        if _PER_CENT.search(heading):
            return 100.0 if size <= 100 * _LARGEST_SHARE else None
        if (says_share or _FRACTION.search(heading)) and size <= _LARGEST_SHARE:
            return 1.0
        if says_share:
            return 100.0 if size <= 100 * _LARGEST_SHARE else None
        has_own_plateau = self._ends.sign and self._ends.starts_level
        return None if self._measured or has_own_plateau else self._habit.top

    def _end_of_scale(self, end: str) -> Reference | None:
        if self._top is None:
            return None
        return Reference(self._top if end == "upper" else 0.0, origin="per cent")

    def _without_controls(self, near: str) -> Reference | None:
        """A plateau that lies far from the end of the scale shows that it is no such scale."""
        ends = self._ends
        anchor = self._end_of_scale(near)
        if anchor and self._top:
            is_off_scale = abs(ends.start.value - anchor.value) > _OFF_SCALE * self._top
            is_estimated = self._curve.trials is not None and ends.starts_level
            if not (is_estimated or (is_off_scale and self._has_own_plateau(self._top))):
                return anchor
        return ends.start if ends.sign else None

    def _has_own_plateau(self, top: float) -> bool:
        """A small step is no transition, if the table's readings fill their scale."""
        ends = self._ends
        is_small = abs(ends.last.value - ends.start.value) < _NEAR * top
        fills_scale = self._habit.size > top / 2
        return bool(ends.sign and ends.starts_level) and not (is_small and fills_scale)

    def _stays_positive(self, untreated: Reference) -> bool:
        """A signal that goes well below zero is no amount, so zero is not its full effect."""
        return self._ends.last.value > -_OFF_SCALE * untreated.value

    def _expected_sign(self) -> int:
        """Whether the agent raises the response or lowers it, and so which level is untreated."""
        ends = self._ends
        untreated = self._given("untreated") or self._measured
        full = self._controls("full")
        if untreated and full:
            return 1 if full.value > untreated.value else -1
        bottom = self._given("lower") or self._end_of_scale("lower")
        top = self._given("upper") or self._end_of_scale("upper")
        if bottom is None or top is None:
            return ends.sign or self._sign_of_flat(untreated)

        def place(level: float) -> float:
            return (level - bottom.value) / (top.value - bottom.value)

        if untreated:
            is_between = abs(place(untreated.value) - 0.5) < 0.5 - _OFF_SCALE and ends.sign
            return ends.sign if is_between else (-1 if place(untreated.value) > 0.5 else 1)
        start = place(ends.start.value)
        if ends.sign and abs(place(ends.last.value) - start) > _SHARP:
            leaves_the_scale = abs(start - 0.5 - ends.sign / 2) < 0.25
            return -ends.sign if leaves_the_scale else ends.sign
        return self._sign_in_heading() or self._usual_sign(place(self._habit.start))

    def _sign_of_flat(self, untreated: Reference | None) -> int:
        """With no scale, a positive signal could only have been abolished."""
        is_bottom = self._given("lower") and self._given("upper") is None and untreated is None
        return self._sign_in_heading() or (self._habit.sign if is_bottom else 0) or -1

    def _sign_in_heading(self) -> int:
        heading = self._curve.labels[1]
        return next((sign for sign, words in _SHARES.items() if words.search(heading)), 0)

    def _usual_sign(self, usual_start: float) -> int:
        """That of a curve with no sharp transition, from where the table's curves start."""
        if abs(usual_start - 0.5) > 0.5 - _NEAR and abs(self._habit.sign) == 0:
            return -1 if usual_start > 0.5 else 1
        return self._habit.sign or self._ends.sign or (-1 if usual_start > 0.5 else 1)
