"""What can be measured of one culture."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sshape._chains._chain import Chain
from sshape._growth._readings import Readings
from sshape._growth._spurts import FEWEST, SEEN, Spurt, find_spurts, fit_logs
from sshape._inference._flags import FLAGS, NO_SIGNAL, Diagnosis, diagnose
from sshape._reporting._figure import Note

_LEAST_GROWTH = 0.1  # of the density that is reached; less is drift
_LEAST_RISE = 4.0  # standard deviations of a reading
_UNSURE_BLANK = 0.002  # of the rise: the least error of a blank that was not given as a number
_BELOW = 2.0  # errors of the blank, by which a well that starts below it surely does
_LYSIS = 0.07  # of the rise: a fall that is a reversal


class Medium(NamedTuple):
    """What a well without cells reads, and by how much wells differ in that."""

    level: float
    spread: float | None = None  # None for a level that the user gave
    assumed: bool = False


@dataclass
class Culture:
    """Times are coordinates. The whole run has all of its spurts, and a phase has one."""

    readings: Chain  # the exact chain through them, less the drift of the blank
    diagnosis: Diagnosis
    blank: float
    zero: float = 0.0  # what the logarithms are taken above: the blank, or what stands in for it
    logs: Chain | None = None
    spurts: list[Spurt] = field(default_factory=list)
    has_lag: bool = False
    has_area: bool = False
    notes: list[Note] = field(default_factory=list)

    @property
    def steepest(self) -> Spurt | None:
        return max(self.spurts, key=lambda spurt: spurt.rate, default=None)

    def lower_flag(self, flag: str) -> None:
        flags = tuple(other for other in self.diagnosis.flags if other != flag)
        wild = self.diagnosis.wild * ("outliers" in flags)
        self.diagnosis = self.diagnosis._replace(flags=flags, wild=wild)

    def phases(self) -> "list[Culture]":
        return [
            replace(
                self,
                logs=spurt.logs,
                spurts=[spurt],
                has_lag=self.has_lag and not i,
                has_area=False,
                notes=[],
                diagnosis=Diagnosis(),
            )
            for i, spurt in enumerate(self.spurts)
        ]


def measure(fit: Chain, medium: Medium | None) -> Culture:
    """Without a `medium`, the blank is the level from which the culture grows exponentially."""
    known = 0.0 if medium is None or medium.assumed else medium.level
    rises = [part for part in fit.transitions if part.direction == "increasing"]
    height = float(np.max(fit.levels - np.minimum.accumulate(fit.levels))) if rises else 0.0
    least = max(_LEAST_GROWTH * abs(fit.levels.max() - known), _LEAST_RISE * fit.noise.size)
    if "no-signal" in diagnose(fit).flags or height <= least:
        return Culture(fit, NO_SIGNAL, medium.level if medium else float(np.median(fit.levels)))

    readings = Readings.of(fit, medium.level if medium else 0.0)
    first = next(
        part for part in rises if np.ptp(part.levels) >= max(np.ptp(p.levels) for p in rises) / 10
    )
    early, noise = readings.between(*first.curve.x[[0, -1]]), readings.floor
    if medium is None or medium.spread is not None:
        noise = max(noise, _UNSURE_BLANK * height)
    doubt = math.hypot(noise / 1.5, (medium and medium.spread) or 0.0)
    # Where the inoculum is lost in the blank's error, only the well itself can say where zero is.
    is_seen = medium is not None and early.start - medium.level > SEEN * doubt
    is_below = medium is not None and medium.level - early.start > _BELOW * doubt
    lowest = min(medium.level - doubt if medium and not is_below else 0.0, early.start - doubt)
    zero = medium.level if medium and is_seen else early.baseline(lowest)

    culture = Culture(fit, _diagnose(fit, height, is_below), medium.level if medium else zero, zero)
    if fit.levels.max() <= culture.blank:
        culture.notes.append(Note("no figures", "the readings stay below the blank"))
        return culture
    if medium and not is_seen:
        reason = f"it grows exponentially from {zero:.4g}, which stands in for the blank"
        culture.notes.append(Note("own baseline", reason, in_table=False))
    growing = readings.between(readings.t[0], rises[-1].curve.x[-1])  # but for a last decline
    culture.has_area, culture.logs = True, fit_logs(growing, zero, noise, is_seen, fit.solver())
    if culture.logs:
        culture.spurts = find_spurts(culture.logs, readings, zero, noise, is_seen)
    if not culture.spurts:
        culture.logs = None
        culture.notes.append(
            Note("no rate", f"the rise has fewer than {FEWEST} readings above the noise")
        )
    elif reason := _why_no_lag(culture.spurts[0], medium, is_seen, doubt):
        culture.notes.append(Note("no lag", reason, in_table=False))
    else:  # then the start was seen after all
        culture.has_lag = True
        culture.lower_flag("open-start")
    if culture.logs and culture.logs.data.count == len(culture.logs.data.observations.x):
        culture.lower_flag("outliers")  # they were only large readings, with a large share of noise
    return culture


def _why_no_lag(spurt: Spurt, medium: Medium | None, is_seen: bool, doubt: float) -> str:
    (first, second), start = spurt.logs.data.design[:2], math.exp(spurt.logs.curve.y[0])
    if not is_seen or start < SEEN * doubt:
        return "the inoculum cannot be told from the blank" if medium else "it needs a known blank"
    is_early = spurt.lag < max(second, first + SEEN * doubt / start / spurt.rate)
    return "growth was under way at the first readings" * bool(is_early)


def _diagnose(fit: Chain, height: float, is_below: bool) -> Diagnosis:
    """The flags of the chain, but with a fall after the top, and the end of the last rise."""
    found, top = diagnose(fit), int(fit.levels.argmax())
    raised = {*found.flags} - {"open-end"}
    if found.back and fit.levels[top] - fit.levels[top:].min() > _LYSIS * height:
        raised.add("reverses")
    elif fit.transitions[-1].direction == "increasing":
        last = fit.phases[-1] if fit.transitions[1:] else fit
        if np.ptp(last.levels) > _LYSIS * height:
            raised |= {"open-end"} & {*diagnose(last).flags}
    flags = (*(flag for flag in FLAGS if flag in raised), *["below-blank"] * is_below)
    return Diagnosis(flags, wild=found.wild)
