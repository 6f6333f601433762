"""The assay `growth`: what it reports, and the order of its work."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import ClassVar

import numpy as np

import sshape
from sshape.assay import (
    ADVICE,
    Blank,
    Choice,
    Dimension,
    Estimate,
    Findings,
    Layer,
    Listing,
    Note,
    Option,
    Quantity,
    Readings,
    listed,
)
from sshape_assays._common import BASES, Array, mean_responses
from sshape_assays._growth._blanks import Background, background_of, find_or_assume_blanks
from sshape_assays._growth._culture import Culture
from sshape_assays._growth._inhibition import inhibition
from sshape_assays._growth._phases import Phases
from sshape_assays._growth._rates import FEWEST, Tangent

_LOGARITHM = re.compile(r"(?i)(?<![a-z])(?:log|ln)(?:2|10|₁₀)?(?:(?![a-z\d]|[ _-]phase)|cfu|od)")
_NO_WEIGHTS = "growth takes no weights, since it works out the noise of each reading itself"
_OF_UNTREATED = 0.1  # of the untreated wells' rise, by which a well that grew rises
_ABOVE_BLANKS = 2  # standard deviations between the blank wells, likewise
_LYSIS = 0.07  # of the rise: a fall that is a reversal
_CONTAMINATED = 0.5  # of its own reading, by which a blank that grew rises


class Growth(sshape.Assay):
    """Find the growth rate, doubling time, lag, capacity and area of each culture in FILE."""

    name = "growth"
    axis = "time"
    roles = ("untreated",)
    words = ("grew",)
    log_y = True
    always_gives_intervals = False
    quantities = (
        Quantity("max_growth_rate", "growth rate", Dimension.RATE, "growth rate"),
        Quantity("doubling_time", "doubling time", Dimension.TIME, "doubling time"),
        Quantity("lag", "lag", Dimension.TIME, "lag"),
        Quantity("capacity", "capacity", Dimension.LEVEL, "capacity"),
        Quantity("area", "area", Dimension.AREA, "area"),
        Quantity("fastest_at", "fastest at", Dimension.TIME, has_interval=False),
        Quantity("blank", "blank", Dimension.LEVEL, has_interval=False),
    )
    advice: ClassVar = {
        "no-signal": "nothing grew, or too little to tell from noise or drift, so there is no rate",
        "open-start": "the culture was growing fast at the first reading, so its rate may have "
        "been higher before; start from a smaller inoculum",
        "open-end": "the culture was still growing at the last reading, so the capacity is too low",
        "reverses": "the density falls after a peak, as in lysis; the rate, lag and capacity are "
        "those of the rise",
        "poor-fit": "the readings depart from any short chain of rises and falls; look at the plot",
        "outliers": "a few readings are outliers. The rate leaves them out, and with robust=True "
        "so does the area",
        "correlated-noise": ADVICE["correlated-noise"],
        "below-blank": "the well starts below the blank, so the rate may be too high; check the "
        "blank",
    }
    method = (
        "The growth rate is the slope of a line through the logarithms of density above the blank. "
        "Of all windows of readings that span enough growth, it is that of the one whose slope has "
        "the highest lower limit. The lag is when that line leaves the starting density, and the "
        "capacity is the top of a smooth curve through the readings."
    )
    examples = (
        "plate.csv --blank H1:H12 --plot plate.png --output wells.xlsx",
        "plate.csv --layout map.csv --blank strain=none --compare strain=wt",
    )

    blank = Option[Choice | None](
        "auto",
        "A level, wells such as H11,H12 or H1:H12, or COL=VALUE.  [default: the design's]",
        "WELLS",
    )
    logged = Option[str | None](None, "The readings are already logarithms.", choices=list(BASES))
    robust = Option(False, "Set outliers aside, and name them.")

    def reading(self) -> dict[str, object]:
        is_auto = self.blank is None or (isinstance(self.blank, str) and self.blank == "auto")
        return {"blank": find_or_assume_blanks if is_auto else self.blank}

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        """Turn any logarithms into densities, and check the blanks."""
        if any(curve.weights is not None for curve in curves):
            remedy = "read the file without them, and drop the rows that do not count"
            raise sshape.InputError(f"{_NO_WEIGHTS}; {remedy}")
        if "weights" in curves[0].columns:
            warnings.warn(f"the column 'weights' weighs nothing: {_NO_WEIGHTS}", stacklevel=4)
        if self.logged:
            curves = [_as_density(curve, BASES[self.logged]) for curve in curves]
        elif label := next((c.labels[1] for c in curves if _LOGARITHM.search(c.labels[1])), None):
            warnings.warn(
                f"{label!r} looks like logarithms, and is taken for densities; if it holds "
                f"logarithms, give their base, as in {self.spell('logged', 'log10')}",
                stacklevel=4,
            )
        if grown := _have_grown([curve for curve in curves if curve.role == "blank"]):
            warnings.warn(f"the blank includes {listed(grown, 6)}, which grew", stacklevel=4)
        self._describe_blanks([curve.blank for curve in curves if curve.blank])
        return curves

    def _describe_blanks(self, blanks: Sequence[Blank]) -> None:
        alike: dict[tuple[str, float], list[Blank]] = {}
        for blank in blanks:
            alike.setdefault((blank.wells or blank.origin, blank.spread), []).append(blank)
        self.assumed["blank"] = "; ".join(dict.fromkeys(map(_in_words, alike.values())))
        origins = {"wells" if blank.origin == "itself" else blank.origin for blank in blanks}
        self.steps += [step for origin, step in _STEPS.items() if origin in origins]

    def measure(self, curve: Readings) -> Findings:
        """Take out the blank's drift, decide whether the well grew, and if so find its rate."""
        blank = curve.blank
        assert blank is not None
        level, drift = _level_and_drift(curve, blank)
        steady = replace(curve, y=curve.y - drift)
        fit = steady.fit(shape="auto", direction="increasing", robust=self.robust)
        is_used = np.isfinite(curve.x + curve.y)
        is_used[fit.outliers] = False
        steady = steady.rows(is_used)
        culture = Culture.of(steady)

        grew = self._grew(curve, culture, fit, level)
        is_early = steady.x <= culture.warm_at
        warming = float(np.ptp(drift[is_used][is_early]))
        background = background_of(culture, blank, level, warming) if grew else None
        zero = background.level if background else level

        found = Findings(fit, facts={"grew": grew}, zero=zero or 0.0)
        found.estimates["blank"] = Estimate(level if level is not None else zero)
        if np.nan_to_num(drift).any():
            found.fitted = fit.fitted + drift
        if grew:
            self._add_rates(found, culture, background)
        else:
            self._add_lack_of_growth(found, culture, has_blank=level is not None)
        if curve.role == "blank":
            found.notes.append(Note("a blank"))
            return found

        self._add_sizes(found, steady, culture.start if zero is None else zero)
        if grew:
            found.flags += _flags(fit, culture, found)
        if grew and blank.origin in ("none", "assumed"):
            found.notes.append(Note("blank assumed", "the growth rate depends on it"))
        return found

    def _add_lack_of_growth(self, found: Findings, culture: Culture, has_blank: bool) -> None:
        found.flags.append("no-signal")
        if not has_blank and culture.has_risen(0.0):
            reason = f"if the culture was dense from the start, give {self.spell('blank', 0.09)}"
            found.notes.append(Note("an early rise was taken for a warming plate", reason))

    def _grew(
        self, curve: Readings, culture: Culture, fit: sshape.Fit, level: float | None
    ) -> bool:
        """Whether it rose beyond its noise and the blanks, and not far less than if untreated."""
        assert curve.blank is not None
        known_level = None if curve.blank.origin == "assumed" else level
        if curve.role == "blank" or "no-signal" in fit.flags or not culture.has_risen(known_level):
            return False
        if np.ptp(fit.knots[1]) < culture.least_rise:
            return False
        if level is not None and abs(culture.top - level) < _ABOVE_BLANKS * curve.blank.spread:
            return False
        untreated = [Culture.of(well).rise for well in curve.controls.get("untreated", ())]
        return not untreated or culture.rise >= _OF_UNTREATED * float(np.median(untreated))

    def _add_rates(self, found: Findings, culture: Culture, background: Background | None) -> None:
        """The rate and the lag of the whole run, and of each phase."""
        assert found.fit is not None
        if background is None:
            reason = "the culture grows from the first reading, so it shows no blank"
            remedy = f"give it with {self.spell('blank', 0.09)}"
            found.notes.append(Note("no rate without a blank", f"{reason}; {remedy}"))
            return
        if background.is_below_blank:
            found.flags.append("below-blank")
        if background.is_below_blank and background.is_own:
            reason = f"it grows exponentially from {background.level:.4g}"
            found.notes.append(Note("own baseline", f"{reason}, which stands in for the blank"))

        rises = _rises(found.fit)
        phases = Phases(culture, background, [rise.knots[0][0] for rise in rises[1:]])
        if len(phases.spikes):
            times = ", ".join(f"{time:.4g}" for time in phases.spikes[:10])
            gist = f"{len(phases.spikes)} left out of the rate"
            found.notes.append(Note(gist, f"spikes, at {times}", in_table=False))
        if not phases.tangents:
            reason = f"the rise has fewer than {FEWEST} readings above the blank and its noise"
            found.notes.append(Note("no rate", reason))
            return

        errors = NormalDist().inv_cdf((1 + self.level) / 2)
        for tangent in phases.tangents:
            rate = phases.rate(tangent, errors)
            estimates = {
                "max_growth_rate": rate,
                "doubling_time": rate.map(_doubling_time, reverses=True),
                "fastest_at": Estimate(tangent.time),
            }
            begun = [rise for rise in rises if rise.knots[0][0] <= tangent.time]
            its_rise = begun[-1] if begun else found.fit
            found.phases.append(Findings(its_rise, estimates, {"grew": True}))

        fastest = max(phases.tangents, key=lambda tangent: tangent.rate)
        found.estimates |= found.phases[phases.tangents.index(fastest)].estimates
        lag = phases.lag(errors)
        found.estimates["lag"] = lag
        found.phases[0].estimates["lag"] = lag
        if lag.reason:
            found.notes.append(Note("no lag", lag.reason, in_table=False))
        found.caption = f"{fastest.rate:.3g}"
        found.layers = list(_tangent_layers(phases.tangents, fastest, culture, background.level))

    def _add_sizes(self, found: Findings, steady: Readings, zero: float) -> None:
        """The capacity and the area, which a well that did not grow has too."""
        assert found.fit is not None
        for each in found, *found.phases:
            top = self.estimate(each.fit or found.fit, "upper")
            each.estimates["capacity"] = top.map(lambda top: top - zero)
        times, means = mean_responses(steady)
        fitted = self.estimate(found.fit, "area")
        shift = float(np.trapezoid(means - zero, times)) - (fitted.value or 0.0)
        found.estimates["area"] = fitted.map(lambda area: area + shift)

    def conclude(self, found: list[tuple[Readings, Findings]]) -> Iterator[Listing]:
        if listing := inhibition(found, self.level):
            self.steps.append(
                "The MIC is the lowest dose from which no well rose by a tenth as much as the "
                "untreated wells, and the IC50 is the dose that halves the area above the blank."
            )
            yield listing


_STEPS = {
    "given": "The blank was subtracted as it was given.",
    "wells": "The drift of the blank wells was subtracted, and each culture's own background was "
    "fitted within their spread.",
    "assumed": "Wells that did not grow were taken for the blank, as the cultures' curves agreed.",
    "none": "With no blank, a culture's background was the level from which it grew exponentially.",
}


def _level_and_drift(curve: Readings, blank: Blank) -> tuple[float | None, Array]:
    """The blank's median over a curve's readings, and how far it lies from that at each one."""
    is_read = np.isfinite(curve.x + curve.y)
    if blank.origin == "none" or not is_read.any():
        return None, np.zeros(len(curve.y))
    level = float(np.median(blank.levels[is_read]))
    return level, blank.levels - level


def _doubling_time(rate: float) -> float:
    return math.log(2) / rate if rate else math.inf


def _rises(fit: sshape.Fit) -> list[sshape.Fit]:
    return [each for each in fit.phases or [fit] if each and each.direction == "increasing"]


def _tangent_layers(
    tangents: Sequence[Tangent], fastest: Tangent, culture: Culture, zero: float
) -> Iterator[Layer]:
    yield Layer.mark(fastest.time, f"fastest growth at {fastest.time:.3g}")
    for tangent in tangents:
        if tangent is not fastest:
            yield Layer.mark(tangent.time, "another phase's", "other mark")
    t = np.linspace(culture.t[0], culture.t[-1], 400)
    logs = fastest.height + fastest.rate * (t - fastest.time)
    yield Layer("guide", t, zero + np.exp(np.minimum(logs, 700)), "growth at that rate")


def _flags(fit: sshape.Fit, culture: Culture, found: Findings) -> list[str]:
    """Those of the fit, but with a fall after the top, and the end of the last rise."""
    flags = set(fit.flags) - {"open-end"}
    lag = found.estimates.get("lag", Estimate())
    if lag.value is not None:  # then the start was seen after all
        flags.discard("open-start")
    phases = [phase for phase in fit.phases or [fit] if phase]
    levels = fit.knots[1]
    has_fallen = np.ptp(levels[levels.argmax() :]) > _LYSIS * culture.rise
    falls = [phase for phase in phases if phase.direction == "decreasing"]
    last = phases[-1]
    if has_fallen and any("no-signal" not in fall.flags for fall in falls):
        flags.add("reverses")
    elif last.direction == "increasing" and np.ptp(last.knots[1]) > _LYSIS * culture.rise:
        flags |= {"open-end"} & set(last.flags)
    if not any(note.gist.endswith("left out of the rate") for note in found.notes):
        flags.discard("outliers")  # they were only large readings, with a large share of noise
    return list(flags)


def _have_grown(blanks: Sequence[Readings]) -> list[str]:
    """The blanks that rose by much of their reading. A slow drift that they share is no growth."""
    cultures = {well: Culture.of(well) for well in blanks if np.isfinite(well.x + well.y).any()}
    least = min((culture.rise for culture in cultures.values()), default=0.0)
    grown = []
    for well, culture in cultures.items():
        start = abs(culture.start)
        rise = culture.rise - min(least, start)
        if culture.has_risen(None) and rise > _CONTAMINATED * start > 0:
            grown.append(well.name)
    return grown


def _as_density(curve: Readings, base: float) -> Readings:
    """Logarithms are taken after the blank is subtracted, so none is assumed."""
    blank = curve.blank
    with np.errstate(over="ignore"):
        if blank and blank.origin in ("none", "assumed"):
            blank = Blank("given", np.zeros(len(curve.y)))
        elif blank and blank.wells:
            blank = blank._replace(levels=base**blank.levels, spread=0.0)
        labels = curve.labels[0], f"density from {curve.labels[1]}"
        untreated = [replace(well, y=base**well.y) for well in curve.controls.get("untreated", ())]
        return replace(
            curve, y=base**curve.y, labels=labels, blank=blank, controls={"untreated": untreated}
        )


def _in_words(blanks: Sequence[Blank]) -> str:
    """A sentence that says what a set of wells took for its blank."""
    caution = "The growth rate depends on the blank, so give it if you know it"
    origin = blanks[0].origin
    if origin == "none":
        return f"assumed to be the level from which each culture grows exponentially. {caution}"
    levels = np.nan_to_num(np.concatenate([blank.levels for blank in blanks]))
    low, middle, high = (f"{level:.4g}" for level in np.quantile(levels, [0, 0.5, 1]))
    if origin == "given":
        return f"{middle}, as given"
    said = f"{middle}, the median of {blanks[0].wells}"
    if low != high:
        said += f", which drift between {low} and {high}"
    return f"assumed to be {said}. {caution}" if origin == "assumed" else said
