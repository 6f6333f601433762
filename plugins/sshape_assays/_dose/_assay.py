"""The assay `dose`: what it reports, and the order of its work."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

import sshape
from sshape.assay import (
    Choice,
    Dimension,
    Estimate,
    Findings,
    Listing,
    Note,
    Option,
    PlateControls,
    Quantity,
    Readings,
    counted,
)
from sshape_assays._common import DIRECTIONS, SIGNS, Row, crossings, marks, share_of
from sshape_assays._dose._doses import LOGARITHMS, as_doses, is_dilution, with_untreated_rows
from sshape_assays._dose._levels import Habit, LevelFinder, Levels
from sshape_assays._dose._potency import INACTIVE, Potency
from sshape_assays._dose._response import Response
from sshape_assays._logistic import fit_logistic

_MOST_DOSES = 40  # evenly spaced ones, beyond which x is hardly a dose
_OFF_LEVELS = 0.3  # of the full effect, by which a curve may pass a level that the user gave
_FURTHEST = 1000  # times beyond the doses, up to which a logistic's EC50 is shown
_EC50 = Quantity("ec50", "EC50", Dimension.POSITION, "EC50")
_IC50 = Quantity("ic50", "IC50", Dimension.POSITION, "IC50", is_optional=True)
_LOGISTIC = Quantity(
    "ec50_logistic", "logistic EC50", Dimension.POSITION, "logistic EC50", has_interval=False
)
_OF_PLATES = (
    Quantity("z_prime", "Z-factor", heading="Z\u2032", has_interval=False, is_optional=True),
    Quantity("cv", "CV of the untreated wells", heading="CV", has_interval=False),
)
_PER_CENT = Note("per cent assumed", "the untreated response is the end of that scale")
_FULL_EFFECT = Note(
    "plateau assumed", "the EC50 is for the full effect, and its interval allows for less"
)
_GIVEN_LEVEL = Note("plateau as given", "it was not reached, so the level that you gave stands in")
#: Where a level came from, for the report's methods.
_ORIGINS = {
    "given": "as given",
    "controls": "that of the control wells",
    "per cent": "an end of the scale of per cents or fractions",
    "curve": "the curve's own level at its weakest doses",
    "zero": "a signal of zero",
}


class Dose(sshape.Assay):
    """Find the EC50, IC50, Hill slope and activity of each dose response in FILE."""

    name = "dose"
    axis = "dose"
    roles = ("untreated", "full", "blank")
    pooling = "plates"
    words = ("activity",)
    judges_signal = True
    quantities: Sequence[Quantity] = (
        _EC50,
        _IC50,
        Quantity("hill_slope", "Hill slope", Dimension.FACTOR, "Hill slope"),
        Quantity("emax", "largest effect", Dimension.LEVEL, "Emax"),
        Quantity("area", "area", Dimension.AREA, remark="under the curve, over log10 dose"),
    )
    advice: ClassVar = {
        "no-untreated": "the response is already changing at the weakest dose, so the potency may "
        "be higher; add untreated wells, or give untreated=",
        "no-plateau": "the response has not levelled off at the strongest dose, so the EC50 is "
        "less sure, or a bound; add stronger doses, or give the far level with lower= or upper=",
        "reverses": "the response turns back at strong doses; the estimates are of the first part",
        "poor-fit": "the responses depart from one S, as if of two effects; look at the plot",
        "outliers": "a few readings lie far from the others; check them. A note names any that "
        "were set aside",
        "one-reading": "the whole effect rests on one reading, at the strongest dose; repeat it",
        "off-levels": "the responses lie well beyond a level that you gave; check the units of "
        "lower= and upper=",
        "controls-overlap": "a plate's two kinds of control overlap, so its scale is unsure; see "
        "the table of plates. One whose controls do not differ at all is left out",
    }
    method = (
        "A smooth S-shaped curve was fitted to each response against the logarithm of dose, with "
        "no formula. The EC50 is halfway from the untreated response to the curve's own plateau, "
        "and the IC50 halfway to the full effect."
    )
    examples = (
        "doses.csv --plot doses.png --output ec50.xlsx",
        "day1.csv day2.csv --layout map.csv --logistic --report screen.html",
        "mutants.csv --compare virus=WT --within antibody",
    )

    untreated = Option[Choice | None](
        None, "The untreated response: a level, wells, or COL=VALUE.", "WELLS"
    )
    lower = Option[Choice | None](
        None, "The known lowest response, likewise; or for counts, free.", "LEVEL"
    )
    upper = Option[Choice | None](None, "The known highest response, likewise.", "LEVEL")
    trials = Option[str | float | None](
        None, "The responses are counts out of this many.", "COL_OR_NUMBER"
    )
    logged = Option[str | None](None, "The doses are already logarithms.", choices=[*LOGARITHMS])
    crossing = Option[Sequence[float] | float](
        (), "Such as 0.9, for the EC90. Repeatable.", "SHARE", type=float
    )
    direction = Option[str | None](None, "Of the response along x.", choices=[*DIRECTIONS.values()])
    logistic = Option(False, "Add the EC50 of a four-parameter logistic curve, to compare.")

    def reading(self) -> dict[str, object]:
        levels = {"untreated": self.untreated, "lower": self.lower, "upper": self.upper}
        if all(level is not None for level in levels.values()):
            raise sshape.InputError(f"{self.spell('untreated')} is one of the two levels")
        return {"trials": self.trials, **levels}

    def convert(self, wells: list[Readings]) -> list[Readings]:
        return as_doses(wells, self.logged, self)

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        """Learn what the curves share, and put each one's untreated wells at a dose of zero."""
        usable = [curve for curve in curves if _count_doses(curve) > 1]
        if not usable and not any(plate.has_failed for c in curves for plate in c.plates):
            raise sshape.InputError(
                "no curve has two doses above zero. If this is a dose response, name the columns "
                f"that tell its curves apart, with {self.spell('by')}"
            )
        self._habit = Habit.of(usable) if usable else Habit(0.0, 0.0, 0, None)
        self._declare_quantities(curves[0])
        doses = np.unique(curves[0].complete().x)
        if len(doses) > _MOST_DOSES and np.ptp(np.diff(doses)) < np.diff(doses).mean():
            said = f"{curves[0].labels[0]!r} has {len(doses)} even steps, which is unlike doses"
            warnings.warn(f"{said}; for any other curve, use the plain fit", stacklevel=4)
        if any(curve.is_scaled for curve in curves):
            self.assumed["scale"] = "Emax and the area are in per cent of each plate's controls"
        self._plates = list(dict.fromkeys(plate for curve in curves for plate in curve.plates))
        return list(map(with_untreated_rows, curves))

    def _declare_quantities(self, curve: Readings) -> None:
        """In a dilution series they are titres, of which the 50% titre is the usual one."""
        ec50, ic50, *others = type(self).quantities
        asked = crossings(self.crossing, "EC", self.spell("crossing"))
        if is_dilution(curve):
            self.assumed["dilutions"] = "a higher x is less of the agent, so positions are titres"
            self.steps.append("As x is a dilution, these positions are given as titres.")
            ec50 = ec50._replace(label="half-maximal titre", heading="half-maximal titre")
            ic50 = ic50._replace(label="50% titre", heading="50% titre")
        self.quantities = [ec50, *asked, ic50, *([_LOGISTIC] if self.logistic else []), *others]

    def measure(self, curve: Readings) -> Findings:
        """Fit one dose response, and give its potency if its untreated level is known."""
        overlaps = ["controls-overlap"] if any(plate.overlap for plate in curve.plates) else []
        if _count_doses(curve) < 2:
            cause = "its plate's controls do not differ" if overlaps else "it has under two doses"
            raise sshape.InputError(f"there is no dose response, as {cause}")
        response, levels = self._fit(curve)
        found = Findings(response.fit, facts={"activity": "unknown"}, notes=list(response.notes))
        found.flags = [*response.flags, *overlaps]
        found.estimates["area"] = self.estimate(response.fit, "area")
        if self.logistic and response.has_signal:
            found.estimates["ec50_logistic"] = _logistic_ec50(curve)
        if levels.untreated is None:
            found.notes.append(Note("no levels", "it is flat, and may have no effect or all of it"))
        else:
            self._add_potency(found, Potency(response, levels, levels.untreated))
        found.caption = str(found.facts["activity"])
        return found

    def _fit(self, curve: Readings) -> tuple[Response, Levels]:
        """A curve goes its own way only if it clearly leaves the untreated response that way."""
        given = SIGNS.get(self.direction or "", 0) * (-1 if is_dilution(curve) else 1)
        response = Response.of(self, curve, given)
        levels = LevelFinder(curve, response.ends, self._habit, self.level).levels(given)
        if response.sign == levels.sign or levels.untreated is None:
            return response, levels
        away = response.sign * (response.last.value - levels.untreated.value)
        can_pass = levels.sign < 0 or levels.untreated.origin != "per cent"
        if response.has_signal and can_pass and away > INACTIVE * (levels.span or 0):
            return response, levels
        response = Response.of(self, curve, levels.sign)
        return response, LevelFinder(curve, response.ends, self._habit, self.level).levels(
            levels.sign
        )

    def _add_potency(self, found: Findings, potency: Potency) -> None:
        """Every estimate that needs the two levels, with notes on what those assume."""
        response = potency.response
        ec50 = potency.effective(0.5)
        found.facts["activity"] = potency.activity
        found.facts["untreated"] = potency.untreated.origin
        found.facts["full"] = potency.levels.full and potency.levels.full.origin
        found.estimates["ec50"] = ec50
        found.estimates["ic50"] = potency.ic50()
        found.estimates["emax"] = potency.emax()
        found.estimates["hill_slope"] = potency.hill_slope(ec50)
        for quantity in self.quantities:
            if quantity.listed:
                found.estimates[quantity.key] = potency.effective(share_of(quantity))

        found.flags += _flags(potency)
        if potency.untreated.origin == "per cent" and response.curve.trials is None:
            found.notes.append(_PER_CENT._replace(in_table=False))
        if ec50.value is not None and potency.lacks_plateau:
            found.notes.append(_FULL_EFFECT)
        elif ec50.value is not None and potency.uses_given_plateau:
            found.notes.append(_GIVEN_LEVEL)
        at_ec50 = response.fit.predict(ec50.number or response.doses[1], "clip")
        found.layers = marks(ec50, float(at_ec50), self.quantities[0].label)

    def conclude(self, found: list[tuple[Readings, Findings]]) -> Iterator[Listing]:
        for _, findings in found:  # the jackknife does not know that an effect is never negative
            if emax := findings.estimates.get("emax"):
                findings.estimates["emax"] = emax.map(lambda size: max(size, 0.0))
        self._record_steps([findings for _, findings in found])
        yield Listing("plates", "Plates", _OF_PLATES, list(map(_row_of_plate, self._plates)))

    def _record_steps(self, found: Sequence[Findings]) -> None:
        """Say where the levels came from, and what stood in for any that were missing."""
        for level, name in ("untreated", "untreated response"), ("full", "full effect"):
            origins = {findings.facts.get(level) for findings in found}
            if sources := [words for origin, words in _ORIGINS.items() if origin in origins]:
                self.steps.append(f"The {name} was {', or '.join(sources)}.")
        notes = [note.gist for findings in found for note in findings.notes]
        if count := notes.count(_PER_CENT.gist):
            self.assumed["levels"] = (
                f"with no controls, {counted(count, 'curve')} counted as per cent or fractions; "
                f"if that is wrong, give {self.spell('lower')} and {self.spell('upper')}"
            )
            self.steps.append("A response with no controls was taken for a per cent or a fraction.")
        if _FULL_EFFECT.gist in notes:
            self.steps.append("Where a plateau was not reached, the full effect stood in for it.")
        if _GIVEN_LEVEL.gist in notes:
            self.steps.append("Where a plateau was not reached, a given level stood in for it.")
        if any(gist.endswith("set aside") for gist in notes):
            self.steps.append("Readings that lay far from all the others were set aside.")
        if self.logistic:
            self.steps.append("A four-parameter logistic curve was also fitted, by least squares.")


def _row_of_plate(plate: PlateControls) -> Row:
    return {
        "plate": plate.plate,
        **dict(plate.about),
        "n": plate.untreated.wells,
        "z_prime": Estimate(plate.z_prime),
        "cv": Estimate(plate.cv),
        "flags": ["controls-overlap"] if plate.overlap else [],
    }


def _count_doses(curve: Readings) -> int:
    doses = curve.complete().x
    return len(np.unique(doses[doses > 0]))


def _flags(potency: Potency) -> Iterator[str]:
    """Those that bear on the potency. A curve that was cut at its turn is flagged already."""
    response = potency.response
    if potency.lacks_plateau:
        yield "no-plateau"
    if potency.lacks_untreated:
        yield "no-untreated"
    departs = not {"poor-fit", "reverses"}.isdisjoint(response.fit.flags)
    was_cut = response.effect is not response.fit
    if departs and not was_cut and potency.activity != "inactive":
        yield "poor-fit"
    if _is_off_levels(potency):
        yield "off-levels"


def _is_off_levels(potency: Potency) -> bool:
    """Whether the curve starts well before a level that was given, or ends well beyond one."""
    response = potency.response
    levels = potency.levels
    if levels.span is None or levels.full is None:
        return False
    before = levels.sign * (potency.untreated.value - response.start.value)
    beyond = levels.sign * (response.last.value - levels.full.value)
    excesses = {potency.untreated: before, levels.full: beyond}
    return any(
        level.origin == "given" and excess > _OFF_LEVELS * levels.span
        for level, excess in excesses.items()
    )


def _logistic_ec50(curve: Readings) -> Estimate:
    """Nothing if the formula runs off far beyond the doses, as it does when they fit no S."""
    weights = curve.weights if curve.trials is None else curve.trials
    rows = replace(curve, y=curve.responses, weights=weights).complete()
    logistic = fit_logistic(rows.x, rows.y, rows.weights)
    if logistic is None or logistic.middle is None:
        return Estimate(None)
    doses = rows.x[rows.x > 0]
    is_near = doses.min() / _FURTHEST < logistic.middle < doses.max() * _FURTHEST
    return Estimate(logistic.middle if is_near else None)
