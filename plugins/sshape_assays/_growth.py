"""The growth of cultures: rate, doubling time, lag, capacity and area."""

import re
import warnings
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

import sshape
from sshape.assay import (
    ADVICE,
    Blank,
    Dimension,
    Estimate,
    Findings,
    Note,
    Option,
    Quantity,
    Readings,
)
from sshape_assays._blanks import find_blanks
from sshape_assays._common import BASES, scatter
from sshape_assays._culture import Culture

_LOGARITHM = re.compile(r"(?i)(?<![a-z])(?:log|ln)(?:2|10|₁₀)?(?:(?![a-z\d]|[ _-]phase)|cfu|od)")
_NO_WEIGHTS = "growth takes no weights, since it works out the noise of each reading itself"
_LEAST_GROWTH = 0.1  # of the density that is reached; less is drift
_LYSIS = 0.07  # of the rise: a fall that is a reversal


class Growth(sshape.Assay):
    """Find the growth rate, doubling time, lag, capacity and area of each culture in FILE."""

    name, axis, always_gives_intervals = "growth", "time", False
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
        "no-signal": "nothing grew, or too little to tell from noise or drift, so there are no "
        "estimates",
        "open-start": "the culture was growing fast at the first reading, so its rate may have "
        "been higher before; start from a smaller inoculum",
        "open-end": "the culture was still growing at the last reading, so the capacity is too low",
        "reverses": "the density falls after a peak, as in lysis; the rate, lag and capacity are "
        "those of the rise",
        "poor-fit": "the readings depart from any short chain of rises and falls; look at the plot",
        "outliers": "a few readings are outliers. The rate leaves them out, and with robust=True "
        "so does the area",
        "correlated-noise": ADVICE["correlated-noise"],
        "below-blank": "the well starts below the blank, so its own baseline is used, and the rate "
        "may be too high; check the blank wells",
    }
    method = (
        "The growth rate is the slope of the logarithm of density above the blank, over the "
        "stretch of readings whose slope, less three standard errors, is highest. "
        "The lag is when that line leaves the starting density, and the capacity is the top of a "
        "smooth S-shaped curve through the readings."
    )
    examples = (
        "plate.csv --blank H1:H12 --plot plate.png --output wells.xlsx",
        "plate.csv --layout map.csv --blank strain=none --compare strain=wt",
    )

    blank = Option[Any](
        "auto",
        "A level, wells such as H11,H12 or H1:H12, or COL=VALUE.  [default: assumed]",
        "WELLS",
    )
    logged = Option[str | None](None, "The readings are already logarithms.", choices=list(BASES))
    robust = Option(False, "Set outliers aside, and name them.")

    def reading(self) -> dict[str, Any]:
        return {"blank": partial(find_blanks, "auto" if self.blank is None else self.blank)}

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        if any(curve.weights is not None for curve in curves):
            raise sshape.InputError(
                f"{_NO_WEIGHTS}; read the file without them, and drop the rows that do not count"
            )
        if "weights" in curves[0].columns:
            warnings.warn(f"the column 'weights' weighs nothing: {_NO_WEIGHTS}", stacklevel=4)
        if self.logged:
            curves = [_as_density(curve, BASES[self.logged]) for curve in curves]
        elif said := next((c.labels[1] for c in curves if _LOGARITHM.search(c.labels[1])), None):
            warnings.warn(
                f"{said!r} looks like logarithms, and is taken for densities; if it holds "
                f"logarithms, give their base, as in {self.spell('logged', 'log10')}",
                stacklevel=4,
            )
        alike: dict[tuple[str, float], list[Blank]] = {}
        for blank in (curve.blank for curve in curves if curve.blank):
            alike.setdefault((blank.wells or blank.origin, blank.spread), []).append(blank)
        self.assumed["blank"] = "; ".join(dict.fromkeys(map(_origin, alike.values())))
        return curves

    def measure(self, curve: Readings) -> Findings:
        blank, is_read = curve.blank, np.isfinite(curve.x + curve.y)
        assert blank is not None
        level, drift = None, np.zeros(len(curve.y))
        if blank.origin != "none" and is_read.any():
            level = float(np.median(blank.levels[is_read]))
            drift = blank.levels - level
        steady = replace(curve, y=curve.y - drift)
        fit = steady.fit(shape="auto", direction="increasing", robust=self.robust)
        found = Findings(fit, fitted=fit.fitted + drift if np.nan_to_num(drift).any() else None)
        is_read[fit.outliers] = False
        culture = Culture.of(steady.rows(is_read), fit.fitted[is_read], level)
        known = level if level is not None and blank.origin != "assumed" else 0.0
        is_drift = culture.rise <= max(
            _LEAST_GROWTH * abs(culture.top - known),
            4 * scatter(culture.y, culture.y < culture.top),
        )
        if blank.origin == "itself" or "no-signal" in fit.flags or is_drift:
            found.flags = ["no-signal"]
            found.estimates["blank"] = Estimate(
                float(np.median(culture.y)) if level is None else level
            )
            found.notes = [Note("a blank")] if blank.origin == "itself" else []
            return found
        culture.measure(found, self)
        if (zero := found.estimates["blank"].value) is not None and culture.top <= zero:
            found.notes = [Note("no estimates", "the readings stay below the blank")]
            return found
        self._add_size(found, culture, fit, zero)
        found.flags += _flags(fit, culture, found)
        if blank.origin in ("none", "assumed"):
            found.notes.append(Note("blank assumed", "the growth rate depends on it", False))
        return found

    def _add_size(
        self, found: Findings, culture: Culture, fit: sshape.Fit, zero: float | None
    ) -> None:
        """Without a blank, these count from the first readings."""
        zero = culture.start if zero is None else zero
        for each in found, *found.phases:
            top = self.estimate(each.fit or fit, "upper")
            each.estimates["capacity"] = top.map(lambda top: top - zero)
        times, places = np.unique(culture.t, return_inverse=True)
        means = np.bincount(places, culture.y - zero) / np.bincount(places)
        fitted = self.estimate(fit, "area")
        shift = float(np.trapezoid(means, times)) - (fitted.value or 0.0)
        found.estimates["area"] = fitted.map(lambda area: area + shift)


def _flags(fit: sshape.Fit, culture: Culture, found: Findings) -> list[str]:
    """Those of the fit, but with a fall after the top, and the end of the last rise."""
    flags = {*fit.flags} - {"open-end"}
    if found.estimates["lag"].value is not None:  # then the start was seen after all
        flags.discard("open-start")
    last, after = (fit.phases or [fit])[-1] or fit, culture.fitted[culture.fitted.argmax() :]
    falls = [each for each in fit.phases or [fit] if each and each.direction == "decreasing"]
    if np.ptp(after) > _LYSIS * culture.rise and any("no-signal" not in f.flags for f in falls):
        flags.add("reverses")
    elif last.direction == "increasing" and np.ptp(last.knots[1]) > _LYSIS * culture.rise:
        flags |= {"open-end"} & {*last.flags}
    if not any(note.gist.endswith("left out of the rate") for note in found.notes):
        flags.discard("outliers")  # they were only large readings, with a large share of noise
    return list(flags)


def _as_density(curve: Readings, base: float) -> Readings:
    """Logarithms are taken after the blank is subtracted, so none is assumed."""
    blank = curve.blank
    with np.errstate(over="ignore"):
        if blank and blank.origin in ("none", "assumed"):
            blank = Blank("given", np.zeros(len(curve.y)))
        elif blank and blank.wells:
            blank = blank._replace(levels=base**blank.levels)
        labels = curve.labels[0], f"density from {curve.labels[1]}"
        return replace(curve, y=base**curve.y, labels=labels, blank=blank)


def _origin(blanks: list[Blank]) -> str:
    """A sentence that says what a set of wells took for its blank."""
    caution = "The growth rate depends on the blank, so give it if you know it"
    origin, wells = blanks[0].origin, blanks[0].wells
    if origin == "none":
        return f"assumed to be the level from which each culture grows exponentially. {caution}"
    levels = np.nan_to_num(np.concatenate([blank.levels for blank in blanks]))
    low, middle, high = (f"{level:.4g}" for level in np.quantile(levels, [0, 0.5, 1]))
    if origin == "given":
        return f"{middle}, as given"
    said = f"{middle}, the median of {wells}"
    said += f", which drift between {low} and {high}" if low != high else ""
    return f"assumed to be {said}. {caution}" if origin == "assumed" else said
