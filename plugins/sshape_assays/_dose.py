"""Dose responses: potency, efficacy, and whether a compound is active."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

import sshape
from sshape.assay import ADVICE, Dimension, Estimate, Findings, Note, Option, Quantity, Readings
from sshape_assays import _common
from sshape_assays._doses import Screen, as_counts, as_doses, is_dilution

# Shares of the full effect, which benchmarks.experiments set.
_INACTIVE = 0.15  # less is no effect
_RANKED = 0.38  # in a screen, a smaller effect has no EC50, which would rank it among the hits
_COMPLETE = 0.75  # a curve that levels off short of this is partial
_UNDER_WAY = 0.25  # a curve that starts so far along has no plateau of its own there
_STILL = 0.4  # of its steepest slope: a curve that ends so steeply has not levelled off
_NEARLY = 0.9  # of a share: a curve that gets so far by the last dose may well have reached it
_STIMULATION = 0.1  # of its own effect
_MOST_DOSES = 40  # evenly spaced ones, beyond which x is hardly a dose
_WAYS = {1: "increasing", -1: "decreasing", 0: "auto"}


@dataclass
class Response:
    """A fitted curve, from its untreated end to the far one."""

    fit: sshape.Fit
    effect: sshape.Fit  # the part of it that is the effect
    untreated: float
    furthest: float  # the fitted response at the largest effect
    far: float  # the plateau, or a known level in its place
    margin: float | None = None  # of the untreated response, if the effect does not start there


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
        "that of the part that was seen; add untreated wells, or give --untreated",
        "no-plateau": "the response has not levelled off at the strongest dose, so the EC50 is "
        "that of the part that was seen; give the far level with --lower or --upper",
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
        given = {"increasing": 1, "decreasing": -1}.get(self.direction or "", 0)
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
        way = self._along * (1 if fit.direction == "increasing" else -1)
        if levels := self._lacking(curve, fit, way, found):
            curve = replace(curve, **levels)
            fit = curve.fit(direction=fit.direction)
        response = self._response(curve, fit, way, found)
        found.fit, known = response.fit, [curve.lower, curve.upper][::way]
        untreated, full = (
            own if isinstance(own, float | int) else usual
            for own, usual in zip(
                known, screen[1:3] if way == screen.way else [None] * 2, strict=True
            )
        )
        if curve.trials is not None:
            untreated, full = response.untreated, float(way > 0) if full is None else full
        found.estimates["area"] = self.estimate(response.fit, "area")
        if self._is_flat(response.fit):
            self._add_flat(found, curve, untreated, full, is_sure=bool(screen.way))
        else:
            start = response.untreated if untreated is None else untreated
            size = 1.0 if full in (None, start) else (response.furthest - start) / (full - start)
            self._add_potency(found, curve, response, size, way)
        middle = (response.untreated + response.far) / 2
        found.layers = _common.marks(found.estimates.get("ec50", Estimate()), middle, "EC50")
        found.caption = str(found.facts["activity"])
        return found

    def _is_flat(self, fit: sshape.Fit) -> bool:
        """A noisy curve of a screen has an effect if its fit makes much of the full one."""
        _, untreated, full, is_screen = self._screen
        if "no-signal" not in fit.flags or not is_screen or untreated is None or full is None:
            return "no-signal" in fit.flags
        start, stop = (fit.knots[1][[0, -1]][:: self._along] - untreated) / (full - untreated)
        return bool(stop < 0.5 or stop - start < _RANKED)

    def _lacking(self, curve: Readings, fit: sshape.Fit, way: int, found: Findings) -> Any:
        """The levels that the data call for: free ones for counts, or those of the screen."""
        if curve.trials is not None:
            freed = {"lower": "background", "upper": "ceiling"}
            freed = {k: v for k, v in freed.items() if v in fit.flags and getattr(curve, k) is None}
            found.notes += [
                Note(f"{v} estimated", "the counts level off there") for v in freed.values()
            ]
            return dict.fromkeys(freed, "free")
        (_, untreated, full, is_screen), levels = self._screen, {}
        if untreated is None or full is None or way != self._screen.way or self._is_flat(fit):
            return None
        near, far = ["lower", "upper"][::way]
        start, stop = (fit.knots[1][[0, -1]][:: self._along] - untreated) / (full - untreated)
        if is_screen and start > _UNDER_WAY and not (curve.x == 0).any():
            levels[near] = untreated
        if ("open-end" if self._along > 0 else "open-start") in fit.flags and stop < 1:
            levels[far] = full
        levels = {key: level for key, level in levels.items() if getattr(curve, key) is None}
        found.notes += [Note("level assumed", "the curve lacks a plateau", False)] if levels else []
        return levels

    def _response(self, curve: Readings, fit: sshape.Fit, way: int, found: Findings) -> Response:
        """A turn is stimulation at weak doses, or else a hook at strong ones."""
        near, far = (
            v if isinstance(v, float | int) else None for v in [curve.lower, curve.upper][::way]
        )
        if curve.trials is not None:
            near, far = (fit.to_dict()[f"known_{key}"] for key in ["lower", "upper"][::way])
        start, stop = fit.knots[1][[0, -1]][:: self._along]
        plain = Response(
            fit, fit, start if near is None else near, stop, stop if far is None else far
        )
        if curve.trials is not None or not {"reverses", "poor-fit", "off-levels"} & {*fit.flags}:
            return plain
        turning = replace(curve, lower=None, upper=None).fit(shape="rise-fall")
        phases = [each for each in turning.phases or () if each][:: self._along]
        if len(phases) < 2 or any("no-signal" in each.flags for each in phases):
            return plain
        effect = next(each for each in phases if each.direction == fit.direction)
        start, stop = phases[0].knots[1][:: self._along][0], effect.knots[1][:: self._along][-1]
        start, beyond = start if near is None else near, way * (start - turning.peak[1])  # type: ignore[index]
        if way * (stop - start) <= 0 or (
            effect is phases[1] and beyond < _STIMULATION * abs(stop - start)
        ):
            return plain
        if effect is phases[1]:
            found.notes.append(
                Note("stimulation at weak doses", f"by {beyond:.3g}; it is not the effect")
            )
        found.flags += ["reverses"] if effect is phases[0] else []
        margin = np.ptp(turning.interval(turning.knots[0][:: self._along][0], self.level)) / 2
        return Response(
            turning, effect, start, stop, stop if far is None else far, margin * (near is None)
        )

    def _add_flat(
        self,
        found: Findings,
        curve: Readings,
        start: float | None,
        full: float | None,
        is_sure: bool,
    ) -> None:
        """It has the whole effect at every dose, or none."""
        doses, y = _common.means(curve)
        size, found.facts["activity"] = 0.0, "inactive"
        if start is not None and full not in (None, start) and is_sure:
            size = (np.median(y) - start) / (full - start)
            found.estimates["emax"] = Estimate(float(max(size, 0) * abs(full - start)))
            found.facts["activity"] = (
                "saturated" if size > 0.5 else "inactive" if size < _UNDER_WAY else "partial"
            )
            is_first = (size > 0.5) == (self._along > 0)
            bound = Estimate.below(doses[doses > 0][0]) if is_first else Estimate.above(doses[-1])
            found.estimates |= {"ec50": bound} | ({"ic50": bound} if 0 <= full < start / 2 else {})

    def _add_potency(
        self, found: Findings, curve: Readings, response: Response, size: float, way: int
    ) -> None:
        """`size` is the share of the full effect that it reaches."""
        fit, start, doses = response.fit, response.untreated, np.unique(curve.x[curve.x > 0])
        near, far = ["open-start", "open-end"][:: self._along]
        weakest, strongest = doses[[0, -1]][:: self._along]
        at_once = (fit.predict(weakest) - start) / (response.furthest - start or np.inf)
        slopes = np.abs(response.effect.slope([weakest, strongest]))
        is_under_way, is_open = slopes > _STILL * abs(fit.max_slope or 0)
        is_ranked = (
            size >= (_RANKED if self._screen.is_screen else _INACTIVE) or curve.trials is not None
        )
        found.facts["activity"] = (
            "inactive"
            if size < _INACTIVE and not is_ranked
            else "partial"
            if size < (_RANKED if is_open else _COMPLETE)
            else "saturated"
            if at_once > 1 - _INACTIVE
            else "active"
        )
        found.estimates["emax"] = self.estimate(fit, lambda f: abs(self._reach(f, response)))
        for quantity in self.quantities:
            if quantity.key == "ec50" or quantity.listed:
                share = _common.share_of(quantity) if quantity.listed else 0.5
                found.estimates[quantity.key] = _or_nearly(partial(self._crossing, response), share)
        if way < 0 < start and curve.trials is None:
            found.estimates["ic50"] = _or_nearly(partial(self._inhibiting, response), 0.5)
        if not is_ranked:
            unreached = Estimate.above(strongest) if self._along > 0 else Estimate.below(strongest)
            found.estimates["ec50"] = unreached
            found.estimates |= {
                q.key: Estimate(reason="too small an effect") for q in self.quantities if q.listed
            }
            return
        found.estimates["hill_slope"] = self.estimate(response.effect, "hill_slope")
        found.flags += {*fit.flags} & {"reverses", "poor-fit", "outliers", "off-levels"}
        found.flags += ["no-plateau"] if far in fit.flags else []
        found.flags += (
            ["no-untreated"] if near in fit.flags and is_under_way and curve.x.all() else []
        )

    def _reach(self, fit: sshape.Fit, response: Response) -> float:
        """From the untreated response to the furthest, for a curve that is near the fitted one."""
        x, y = (values[:: self._along] for values in response.fit.knots)
        start, stop = np.interp(x[[0, int(np.abs(y - response.furthest).argmin())]], *fit.knots)
        return float(stop - (start if y[0] == response.untreated else response.untreated))

    def _inhibiting(self, response: Response, share: float) -> Estimate:
        if self._along > 0 and response.margin is None:
            return self.where(response.fit, start=1 - share)
        level, margin = response.untreated * (1 - share), (response.margin or 0) * (1 - share)
        return self.where(response.fit, level, margin=margin)

    def _crossing(self, response: Response, share: float) -> Estimate:
        if response.margin is None:
            return self.estimate(response.fit, share if self._along > 0 else 1 - share)
        level = response.untreated + share * (response.far - response.untreated)
        return self.where(response.effect, level, margin=(1 - share) * response.margin)


def _with_controls(curve: Readings, controls: list[Readings]) -> Readings:
    """Those that are like it in the most columns, as are the controls of its own plate."""
    likeness = [sum(c.about[key] == cell for key, cell in curve.about.items()) for c in controls]
    own = [c for c, like in zip(controls, likeness, strict=True) if like == max(likeness)]
    return replace(Readings.pooled(curve.name, [curve, *own]), about=curve.about)


def _or_nearly(find: Callable[[float], Estimate], share: float) -> Estimate:
    """A bound that is as likely wrong as right becomes the last dose, with an open interval."""
    if (found := find(share)).beyond and (nearly := find(_NEARLY * share)).open[
        found.beyond == "above"
    ]:
        return nearly._replace(value=found.bound)
    return found
