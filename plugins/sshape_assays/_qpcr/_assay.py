"""The assay `qpcr`: whether each well amplified, and its Cq."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

import sshape
from sshape.assay import (
    Chart,
    Estimate,
    Findings,
    Layer,
    Listing,
    Option,
    Quantity,
    Readings,
    as_text,
    column_for,
    fold,
    listed,
    meaning,
    meant,
)
from sshape_assays._common import marks, running_median
from sshape_assays._qpcr._quantities import AMOUNT, CQ, EXPRESSION, Run
from sshape_assays._qpcr._traces import LEAD, UNSTEADY, Trace

_THRESHOLD = 0.1  # of a well's own height
_SMALLEST = 0.1  # of the height of a typical well of its target, to which a well must rise
_TYPICAL = 0.6  # the quantile of those heights
_FEWEST_CYCLES = 10
_MOST_CYCLES = 100
_USUAL_CYCLES = 40  # in a run of which only the Cq values are known
_DERIVED = "delta", "delta ", "d", "δ"  # before the name of a signal that has lost its baseline


class Qpcr(sshape.Assay):
    """Find which wells in FILE amplified and their Cq, and from those amounts and expression."""

    name = "qpcr"
    axis = "cycle"
    standards = ("amount", "concentration", "dilution")
    words = ("amplified",)
    quantities: Sequence[Quantity] = (CQ, AMOUNT)
    advice: ClassVar = {
        "no-baseline": "the well rises from the first cycles, so its Cq is unsure; dilute it",
        "late": "the run ended early in the rise, so the threshold is that of its target's wells",
        "control-amplified": "a control with no template amplified; check for contamination",
        "unusual-efficiency": "the standards' efficiency is outside 90 to 110%; check the primers",
        "impossible-efficiency": "the standards seem to more than double in a cycle, so they are "
        "not used; check their dilutions, and look for inhibitors in the strongest",
    }
    method = (
        "A straight baseline was taken from each well, and a smooth S-shaped curve was fitted with "
        "no formula. Cq is the cycle at which it reaches about a tenth of its own full height."
    )
    examples = (
        "run.rdml --plot standards.png",
        "plate.csv --layout map.csv --amount copies --output wells.xlsx",
        "cq.csv --reference target=ACTB --reference target=GAPDH --compare treatment=none",
    )

    amount = Option[str | None](None, "The standards' amounts.  [default: by its name]", "COL")
    reference = Option[Sequence[str] | str](
        (), "A gene that expression is relative to. Repeatable.", "COL=VALUE"
    )

    def reading(self) -> dict[str, object]:
        return {"amount": self.amount}

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        """Find the reference genes, and how far the wells of each target usually rise."""
        wells = self._raw_signals(curves)
        self._find_references(wells)
        if (
            len({self._target_of(well) for well in wells} - set(self._references)) > 1
            or self._references
        ):
            self.within = self._target
        if self._references:
            self.quantities = [EXPRESSION, *self.quantities]
        if wells[0].is_point:
            return self._as_results(wells)
        self._require_cycles(wells)
        self._typical = self._typical_heights(wells)
        return wells

    def _raw_signals(self, wells: list[Readings]) -> list[Readings]:
        """Of Rn and the instrument's own ΔRn, only the first."""
        labels = list(dict.fromkeys(well.labels[1] for well in wells))
        raw = labels[0]
        derived = [
            each for each in labels if fold(each) in [start + fold(raw) for start in _DERIVED]
        ]
        if not derived:
            return wells
        self.assumed["signal"] = f"{raw!r}; {derived[0]!r} was left out"
        suffix = f": {raw}" if len(labels) == len(derived) + 1 else ""
        kept = [well for well in wells if well.labels[1] not in derived]
        return [replace(well, name=well.name.removesuffix(suffix)) for well in kept]

    def _find_references(self, wells: Sequence[Readings]) -> None:
        """Their column is that of the targets, whatever it is called."""
        headings = list(wells[0].about)
        self._target = column_for(headings, "target")
        self._references: list[str] = []
        typed = [self.reference] if isinstance(self.reference, str) else self.reference or ()
        for each in typed:
            column, _, gene = (part.strip() for part in each.rpartition("="))
            heading = next(iter(meant(column, headings)), None)
            if heading is None and meaning(column or "target") == "target":
                heading = self._target
            if heading is None or (self._references and heading != self._target):
                raise sshape.InputError(
                    f"{self.spell('reference')} names {column or each!r}, which is not the "
                    "column of "
                    f"targets; the wells have {listed(headings) or 'no columns'}"
                )
            self._target = heading
            genes = list(dict.fromkeys(map(self._target_of, wells)))
            if not meant(gene, genes):
                raise sshape.InputError(f"the reference {gene!r} is none of {listed(genes)}")
            self._references = list(dict.fromkeys([*self._references, meant(gene, genes)[0]]))

    def _target_of(self, well: Readings) -> str:
        return as_text(well.about.get(self._target or ""))

    def _as_results(self, wells: list[Readings]) -> list[Readings]:
        """The wells of a table of Cq values, each as one point at its Cq."""
        cqs = np.array([well.y[0] for well in wells])
        if not ((cqs[np.isfinite(cqs)] >= 0) & (cqs[np.isfinite(cqs)] <= _MOST_CYCLES)).all():
            raise sshape.InputError(
                f"each well has one reading, and {wells[0].labels[1]!r} is no Cq"
            )
        self.method = "Cq values were taken from the file."
        self._last_cycle = max(_USUAL_CYCLES, math.ceil(np.nan_to_num(cqs).max()))
        if any(np.any(well.overflowed) for well in wells):
            self.assumed["undetermined"] = (
                f"such a well's Cq is taken to be above {self._last_cycle}"
            )
        places = [(well.plate, well.place) for well in wells]
        has_several_dyes = len(set(places)) < len(places)
        has_several_plates = len({well.plate for well in wells}) > 1

        def as_point(well: Readings) -> Readings:
            parts = [well.plate if has_several_plates else None, well.place]
            name = ": ".join(
                filter(None, [*parts, self._target_of(well) if has_several_dyes else None])
            )
            x = np.where(well.y > 0, well.y, self._last_cycle)
            return replace(
                well, name=name, x=x, y=np.where(well.y > 0, 1.0, 0.0), labels=("Cq", "amplified")
            )

        return list(map(as_point, wells))

    def _require_cycles(self, wells: Sequence[Readings]) -> None:
        cycles = max((np.unique(well.complete().x) for well in wells), key=len)
        is_counted = len(cycles) >= _FEWEST_CYCLES and abs(np.median(np.diff(cycles)) - 1) <= 0.1
        if not is_counted or cycles[-1] > _MOST_CYCLES:
            raise sshape.InputError(
                f"{wells[0].labels[0]!r} does not count {_FEWEST_CYCLES} to {_MOST_CYCLES} cycles, "
                f"so this is no amplification; choose its table or column, with "
                f"{self.spell('table')} or {self.spell('x')}"
            )
        if cycles[0] > _FEWEST_CYCLES:
            warnings.warn(f"the cycles start at {cycles[0]:g}; is this a melt?", stacklevel=5)

    def _typical_heights(self, wells: Sequence[Readings]) -> dict[tuple[str | None, str], float]:
        """For each plate and target, the full height of a well that amplified."""
        traces: dict[tuple[str | None, str], list[Trace]] = {}
        for well in filter(_has_enough_cycles, wells):
            trace = Trace.of(well)
            if trace.is_clear:
                traces.setdefault((well.plate, self._target_of(well)), []).append(trace)
        heights = {}
        for key, of_target in traces.items():
            whole = [trace for trace in of_target if trace.is_past_steepest] or of_target
            heights[key] = float(np.quantile([trace.full_height for trace in whole], _TYPICAL))
        if len(wells) > 1:
            self.assumed["threshold"] = (
                "a well amplified if it rose a tenth as far as is usual for its target"
            )
        return heights

    def measure(self, curve: Readings) -> Findings:
        if curve.is_point:
            cq = Estimate(float(curve.x[0])) if curve.y[0] else Estimate.above(self._last_cycle)
            found = Findings(estimates={"cq": cq}, facts={"amplified": bool(curve.y[0])})
        else:
            found = self._from_fluorescence(curve)
        if curve.role == "negative" and found.facts["amplified"]:
            found.flags.append("control-amplified")
        cq = found.estimates["cq"]
        found.caption = "" if cq.value is None else f"{cq.value:.1f}"
        return found

    def _from_fluorescence(self, well: Readings) -> Findings:
        """Fit the rise above the baseline, and find where it reaches a tenth of its height."""
        if not _has_enough_cycles(well):
            raise sshape.InputError(f"amplification needs {_FEWEST_CYCLES} cycles")
        trace = Trace.of(well)
        typical = self._typical.get((well.plate, self._target_of(well)), 0.0)
        baseline = trace.baseline.at(well.x)
        if not trace.is_clear or trace.height < _SMALLEST * typical:
            never = Estimate.above(well.complete().x[-1])
            return Findings(estimates={"cq": never}, facts={"amplified": False}, fitted=baseline)

        # What follows the top is left out, since many signals sag there.
        is_steady = well.x >= np.nanmin(well.x) + UNSTEADY
        rise = replace(well, y=np.where(is_steady, well.y - baseline, np.nan))
        rows = rise.complete()
        top = rows.x[running_median(rows.y).argmax()]
        rise = replace(rise, y=np.where(well.x > top + LEAD, np.nan, rise.y))
        fit = rise.fit(direction="increasing")

        threshold = _THRESHOLD * max(trace.full_height, 0 if trace.is_past_steepest else typical)
        near = float(np.nan_to_num(fit.inverse(threshold), nan=rows.x[-1]))
        cq = self.where(fit, threshold, margin=trace.baseline.error(near))
        found = Findings(fit, {"cq": cq}, {"amplified": True})
        found.fitted = fit.predict(well.x, "clip") + baseline
        if not trace.is_past_steepest:
            found.flags.append("late")
        if near < rows.x[0] + LEAD:
            found.flags.append("no-baseline")
        found.layers = marks(cq, threshold + trace.baseline.at(near), "Cq")
        found.layers.append(Layer("guide", rows.x, trace.baseline.at(rows.x), "baseline"))
        return found

    def conclude(self, found: list[tuple[Readings, Findings]]) -> Iterator[Listing | Chart]:
        yield from Run(self, found, self._target, self._references).tables()


def _has_enough_cycles(well: Readings) -> bool:
    return len(np.unique(well.complete().x)) >= _FEWEST_CYCLES
