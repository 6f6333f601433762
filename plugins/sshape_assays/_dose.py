"""Dose responses: potency, efficacy, and whether a compound is active."""

import warnings
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

import sshape
from sshape.assay import ADVICE, Dimension, Estimate, Findings, Note, Option, Quantity, Readings
from sshape_assays import _common
from sshape_assays._doses import Screen, as_counts, as_doses, is_dilution
from sshape_assays._response import INACTIVE, RANKED, Response, known_levels

_UNDER_WAY = 0.25  # of the full effect: a curve that starts so far along has no plateau there
_MOST_DOSES = 40  # evenly spaced ones, beyond which x is hardly a dose
_WAYS = {1: "increasing", -1: "decreasing", 0: "auto"}


class Dose(sshape.Assay):
    """Find the EC50, IC50, Hill slope and activity of each dose response in FILE."""

    name, axis, words, judges_signal = "dose", "dose", ("activity",), True
    quantities: Any = (
        Quantity("ec50", "EC50", Dimension.POSITION, "EC50"),
        Quantity("ic50", "IC50", Dimension.POSITION, "IC50", is_optional=True),
        Quantity("hill_slope", "Hill slope", Dimension.FACTOR, "Hill slope"),
        Quantity("emax", "largest effect", Dimension.LEVEL, "Emax"),
        Quantity("area", "area", Dimension.AREA, remark="under the curve, over log10 dose"),
    )
    advice: ClassVar = {
        "no-untreated": "the response is already changing at the weakest dose, so the EC50 is "
        "that of the part that was seen; add untreated wells, or give untreated=",
        "no-plateau": "the response has not levelled off at the strongest dose, so the EC50 is "
        "that of the part that was seen; give the far level with lower= or upper=",
        "reverses": "the response turns back at strong doses; the estimates are of the first part",
        "poor-fit": "the responses depart from one S, as if of two effects; look at the plot",
        "outliers": "a few outliers can move the estimates; check them",
        "off-levels": ADVICE["off-levels"],
    }
    method = (
        "A smooth S-shaped curve was fitted to each response against the logarithm of dose, with "
        "no formula. The EC50 is halfway from the untreated response to the far plateau."
    )
    examples = (
        "doses.csv --plot doses.png --output ec50.xlsx",
        "screen.csv --lower 0 --upper 100 --crossing 0.9 --report screen.html",
        "mutants.csv --compare virus=WT --within antibody",
    )

    untreated = Option[Any](None, "The untreated response: a level, wells, or COL=VALUE.", "WELLS")
    lower = Option[Any](None, "The known lowest response, likewise; or for counts, free.", "LEVEL")
    upper = Option[Any](None, "The known highest response, likewise.", "LEVEL")
    trials = Option[Any](None, "The responses are counts out of this many.", "COL_OR_NUMBER")
    logged = Option[str | None](None, "The doses are already logarithms.", choices=[*_common.BASES])
    crossing = Option[Any]((), "Such as 0.9, for the EC90. Repeatable.", "SHARE", type=float)
    direction = Option[str | None](None, "Of the response along x.", choices=[*_WAYS.values()])

    def reading(self) -> dict[str, Any]:
        levels = {"lower": self.lower, "upper": self.upper}
        if self.untreated is not None:
            if None not in levels.values():
                raise sshape.InputError(f"{self.spell('untreated')} is one of the two levels")
            levels["lower" if self.lower is None else "upper"] = self.untreated
        return {"trials": self.trials, **levels}

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        asked = _common.crossings(self.crossing, "EC", self.spell("crossing"))
        self.quantities = [self.quantities[0], *asked, *self.quantities[1:]]
        curves = as_counts(as_doses(curves, self.logged, self), self.assumed)
        curves = _common.pool_replicates(curves, self.assumed)
        usable = [c for c in curves if len(np.unique(c.x[(c.x > 0) & np.isfinite(c.y)])) > 1]
        if not usable:
            raise sshape.InputError("no curve has two doses above zero; is this a dose response?")
        doses = np.unique(usable[0].x)
        if len(doses) > _MOST_DOSES and np.ptp(np.diff(doses)) < np.diff(doses).mean():
            said = f"{usable[0].labels[0]!r} has {len(doses)} even steps, which is unlike doses"
            warnings.warn(f"{said}; for any other curve, use the plain fit", stacklevel=4)
        self._along = -1 if is_dilution(usable[0]) else 1  # which way along x the agent grows
        if self._along < 0:
            self.assumed["dilutions"] = "a higher x is less of the agent"
        given = _common.SIGNS.get(self.direction or "", 0)
        self._screen = screen = Screen.of(usable, given * self._along)
        if screen.way and not given:
            self.assumed["effect"] = (
                f"the agent {'raises' if screen.way > 0 else 'lowers'} the response"
            )
        controls = [c for c in curves if (c.x == 0).any() and not (c.x > 0).any()]
        curves = [c for c in curves if c not in controls]
        if controls and self.untreated is None:
            self.assumed["untreated"] = (
                f"{controls[0].name!r} has no dose, and serves all the curves"
            )
            curves = [_with_controls(curve, controls) for curve in curves]
        return list(map(self._with_untreated, curves))

    def _with_untreated(self, curve: Readings) -> Readings:
        """Put the untreated level at its own end. A dilution of zero has no agent at all."""
        level = None
        if self.untreated is not None:
            key = "lower" if self.lower is None else "upper"
            level, curve = getattr(curve, key), replace(curve, **dict[str, Any]({key: None}))
        if self._along < 0 and (curve.x == 0).any():
            level = _common.means(curve)[1][0] if level is None else level
            curve = curve.rows(curve.x != 0)
        if level is None:
            return curve
        way = self._screen.way or (1 if level < np.nanmean(curve.y) else -1)
        known: Any = {"lower" if way > 0 else "upper": level}
        return replace(curve, **known)

    def conclude(self, found: list[tuple[Readings, Findings]]) -> tuple[()]:
        if count := sum(any(n.gist == "level assumed" for n in each.notes) for _, each in found):
            untreated, full = (f"{level or 0:.4g}" for level in self._screen[1:3])
            self.assumed["levels"] = (
                f"{count} curve(s) lack a plateau, so {untreated} (untreated) or {full} (full "
                f"effect) stands in; or give {self.spell('lower')} and {self.spell('upper')}"
            )
        return ()

    def measure(self, curve: Readings) -> Findings:
        screen, found = self._screen, Findings()
        is_led = screen.is_screen or self.direction or curve.trials is not None
        fit = curve.fit(direction=_WAYS[screen.way * self._along if is_led else 0])
        if "no-signal" in fit.flags and not is_led and screen.way:
            fit = curve.fit(direction=_WAYS[screen.way * self._along])
        response = Response.of(self, curve, self._along, fit)
        if levels := self._lacking(response, found):
            curve = replace(curve, **levels)
            response = Response.of(self, curve, self._along, curve.fit(direction=fit.direction))
        response = response.with_any_turn(found)
        found.fit, found.estimates["area"] = response.fit, self.estimate(response.fit, "area")
        add = self._add_flat if self._is_flat(response.fit) else self._add_potency
        add(found, response, *self._scale(response))
        middle = (response.untreated + response.far) / 2
        found.layers = _common.marks(found.estimates.get("ec50", Estimate()), middle, "EC50")
        found.caption = str(found.facts["activity"])
        return found

    def _scale(self, response: Response) -> list[Any]:
        """The untreated response and the full effect: as given, or else the screen's, or None."""
        given, way = known_levels(response.curve, response.way), response.way
        if response.curve.trials is not None:
            return [response.untreated, float(way > 0) if given[1] is None else given[1]]
        usual = self._screen[1:3] if way == self._screen.way else (None, None)
        return [other if own is None else own for own, other in zip(given, usual, strict=True)]

    def _is_flat(self, fit: sshape.Fit) -> bool:
        """A noisy curve of a screen has an effect if its fit makes much of the full one."""
        if "no-signal" not in fit.flags or not self._screen.is_screen:
            return "no-signal" in fit.flags
        start, stop = self._screen.shares(fit)[:: self._along]
        return bool(stop < 0.5 or stop - start < RANKED)

    def _lacking(self, response: Response, found: Findings) -> Any:
        """The levels that the data call for: free ones for counts, or those of the screen."""
        curve, fit, screen, levels = response.curve, response.fit, self._screen, dict[str, Any]()
        if curve.trials is not None:
            return levels
        if screen.full is not None and response.way == screen.way and not self._is_flat(fit):
            near, far = ["lower", "upper"][:: screen.way]
            start, stop = screen.shares(fit)[:: self._along]
            if screen.is_screen and start > _UNDER_WAY and curve.x.all():
                levels[near] = screen.untreated
            if "no-plateau" in response.flags() and stop < 1:
                levels[far] = screen.full
            if levels := {key: v for key, v in levels.items() if getattr(curve, key) is None}:
                found.notes.append(Note("level assumed", "the curve lacks a plateau", False))
        return levels

    def _add_flat(self, found: Findings, response: Response, start: Any, full: Any) -> None:
        """It has the whole effect at every dose, or none."""
        found.facts["activity"] = "inactive"
        if start is None or full in (None, start) or not self._screen.way:
            return
        size = (np.median(_common.means(response.curve)[1]) - start) / (full - start)
        if size >= _UNDER_WAY:
            found.facts["activity"] = "saturated" if size > 0.5 else "partial"
        found.estimates["emax"] = Estimate(float(max(size, 0) * abs(full - start)))
        found.estimates["ec50"] = self._beyond(response, is_too_weak=size <= 0.5)
        if 0 <= full < start / 2:
            found.estimates["ic50"] = found.estimates["ec50"]

    def _add_potency(self, found: Findings, response: Response, start: Any, full: Any) -> None:
        start = response.untreated if start is None else start
        size = 1.0 if full in (None, start) else (response.furthest - start) / (full - start)
        is_counted, estimates = response.curve.trials is not None, found.estimates
        found.facts["activity"], estimates["emax"] = response.activity(size), response.emax()
        if response.way < 0 < response.untreated and not is_counted:
            estimates["ic50"] = response.ic50()
        if not is_counted and size < (RANKED if self._screen.is_screen else INACTIVE):
            estimates["ec50"] = self._beyond(response, is_too_weak=True)
            return
        estimates["ec50"] = response.ec(0.5)
        estimates |= {q.key: response.ec(_common.share_of(q)) for q in self.quantities if q.listed}
        estimates["hill_slope"] = self.estimate(response.effect, "hill_slope")
        found.flags += response.flags()

    def _beyond(self, response: Response, is_too_weak: bool) -> Estimate:
        side = Estimate.above if is_too_weak == (self._along > 0) else Estimate.below
        return side(response.doses[int(is_too_weak)])


def _with_controls(curve: Readings, controls: list[Readings]) -> Readings:
    """Those that are like it in the most columns, as are the controls of its own plate."""
    likeness = [sum(c.about[key] == cell for key, cell in curve.about.items()) for c in controls]
    own = [c for c, like in zip(controls, likeness, strict=True) if like == max(likeness)]
    return replace(Readings.pooled(curve.name, [curve, *own]), about=curve.about)
