"""From Cq to quantities: the efficiency of a dilution series, amounts, and relative expression."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

import sshape
from sshape.assay import (
    Chart,
    Dimension,
    Estimate,
    Findings,
    Layer,
    Listing,
    Note,
    Quantity,
    Readings,
)
from sshape_assays._common import Line, named, student

Wells = list[tuple[Readings, Findings]]
EXPRESSION = Quantity("expression", "relative expression", Dimension.AMOUNT, "expression")
_AMOUNT = r".*(?:amount|quantity|copies|conc|dilution).*|sq|input"
_TARGET = r"(?:target|gene|assay|detector|primers?|amplicon|series)(?:[ _]?(?:name|id|set))?"
_CONTROL = r"ntc|nac|ntp|nrt|no[ -]?(?:template|rt)\b.*|water|h2o"
_SERIES = (
    Quantity("efficiency", "efficiency", heading="efficiency"),
    Quantity("slope", "cycles a decade", heading="slope"),
    Quantity("r_squared", "R²", heading="R²", has_interval=False, digits=4),
)


class Plan(NamedTuple):
    """The columns that say what is in each well."""

    target: str | None
    amount: str | None
    reference: str | None  # a value of `target`

    @classmethod
    def of(cls, curves: list[Readings], assay: Any) -> Self:
        names = list(curves[0].about)

        def column(option: str, name: str) -> str:
            if found := named(re.escape(name.strip()), names):
                return found
            raise sshape.InputError(
                f"{assay.spell(option)} names {name!r}, which does not describe the wells; they "
                f"have {', '.join(map(repr, names)) or 'no columns'}. Add a plate map"
            )

        target, reference = named(_TARGET, names), None
        amount = column("amount", assay.amount) if assay.amount else named(_AMOUNT, names)
        if assay.reference:
            name, _, value = assay.reference.partition("=")
            target = column("reference", name)
            genes = list(dict.fromkeys(str(curve.about[target]) for curve in curves))
            if not (
                reference := value if value in genes else named(re.escape(value.strip()), genes)
            ):
                raise sshape.InputError(f"the reference {value!r} is none of {', '.join(genes)}")
        if amount:
            how = (
                "logarithms"
                if _is_logged(amount)
                else "dilutions"
                if _is_diluted(amount)
                else "amounts"
            )
            assay.assumed["standards"] = f"{amount!r} holds their {how}"
        return cls(target, amount, reference)

    def target_of(self, curve: Readings) -> Any:
        return curve.about[self.target] if self.target else None

    @staticmethod
    def is_control(curve: Readings) -> bool:
        return bool(named(_CONTROL, map(str, [curve.name, *curve.about.values()])))

    def quantify(self, wells: Wells, assay: sshape.Assay) -> Iterator[Listing | Chart]:
        """Add each well's amount and expression, and give the dilution series."""
        targets: dict[Any, Wells] = {}
        for curve, found in wells:
            if found.estimates["cq"].value is not None:
                targets.setdefault(self.target_of(curve), []).append((curve, found))
        rows, charts, growth = [], [], {}
        for target, own in targets.items():
            x, cq = np.array([(self._logged(c), f.estimates["cq"].value) for c, f in own]).T
            known = np.isfinite(x)
            if len(set(x[known])) < 3 or (line := Line.through(x[known], cq[known])).slope >= -0.1:
                continue
            critical, growth[target] = (
                student(assay.level, line.points - 2),
                10 ** (-1 / line.slope),
            )
            half = critical * line.sd / math.sqrt(line.spread)
            slope = Estimate(line.slope, (line.slope - half, min(line.slope + half, -0.1)))
            rows.append(
                {
                    "target": target,
                    "n": line.points,
                    "efficiency": slope.map(lambda s: 10 ** (-1 / s) - 1),
                }
                | {
                    "slope": slope,
                    "r_squared": Estimate(float(np.corrcoef(x[known], cq[known])[0, 1] ** 2)),
                }
            )
            places = line.middle + (cq - line.height) / line.slope
            for (_, found), place, is_standard in zip(own, places, known, strict=True):
                half = critical * math.hypot(line.sd, line.error(place)) / -line.slope
                found.estimates["amount"] = Estimate(place, (place - half, place + half)).map(
                    _power
                )
                if not is_standard and not x[known].min() <= place <= x[known].max():
                    found.notes.append(Note("beyond the standards", "its amount is extrapolated"))
            ends = np.array([x[known].min(), x[known].max()])
            layers = [
                Layer("data", 10 ** x[known], cq[known], "standard"),
                Layer("fit", 10**ends, line.at(ends), "line"),
            ]
            layers += (
                [Layer("point", 10 ** places[~known], cq[~known], "unknown")]
                if not known.all()
                else []
            )
            title = f"{target or 'standards'}: efficiency {growth[target] - 1:.2f}"
            charts.append(Chart(("amount", "Cq"), layers, True, title))
        if self.reference:
            self._express(targets, growth, assay)
        yield Listing("efficiencies", "Efficiencies", _SERIES, rows)
        yield from charts

    def _logged(self, curve: Readings) -> float:
        """The log10 of a standard's amount; NaN for any other well."""
        try:
            value = float(str(curve.about[self.amount or ""]).removeprefix("1:"))
        except (KeyError, ValueError):
            return math.nan
        if _is_logged(self.amount or ""):
            return value
        sign = -1 if _is_diluted(self.amount or "") and value >= 1 else 1
        return sign * math.log10(value) if value > 0 else math.nan

    def _express(
        self, targets: dict[Any, Wells], growth: dict[Any, float], assay: sshape.Assay
    ) -> None:
        """Each well over the reference wells that are like it in every column that both have."""
        references = next((own for t, own in targets.items() if str(t) == self.reference), None)
        if not references:
            raise sshape.InputError(f"no well of the reference, {self.reference!r}, amplified")
        others = [well for t, own in targets.items() if str(t) != self.reference for well in own]
        keys = [
            key
            for key in references[0][0].about
            if key != self.target
            and 2
            * len(
                {str(c.about[key]) for c, _ in others} & {str(c.about[key]) for c, _ in references}
            )
            > len({str(c.about[key]) for c, _ in references})
        ]
        alike: dict[str, list[Any]] = {}
        for curve, found in references:
            alike.setdefault(str([curve.about[key] for key in keys]), []).append(
                self._log_amount(curve, found, growth)
            )
        for curve, found in others:
            if paired := alike.get(str([curve.about[key] for key in keys])):
                (own, error), (level, errors) = (
                    self._log_amount(curve, found, growth),
                    np.transpose(paired),
                )
                ratio, half = own - level.mean(), math.hypot(error, *(errors / len(errors)))
                found.estimates["expression"] = Estimate(ratio, (ratio - half, ratio + half)).map(
                    _power
                )
        assay.assumed["expression"] = (
            f"relative to the {self.reference} wells of the same {', '.join(keys) or 'run'}, with "
            f"{'the efficiency of the standards, or ' if growth else ''}doubling in each cycle"
        )

    def _log_amount(self, curve: Readings, found: Findings, growth: dict[Any, float]) -> Any:
        """Up to a constant, with its margin."""
        cq = found.estimates["cq"]
        margin = np.ptp(cq.interval or 0) / 2
        return math.log10(growth.get(self.target_of(curve), 2)) * np.array(
            [-(cq.value or 0), margin]
        )


def _power(logarithm: float) -> float:
    return float(10 ** min(logarithm, 300))


def _is_logged(name: str) -> bool:
    return name.lower().startswith("log")


def _is_diluted(name: str) -> bool:
    return "dilution" in name.lower()
