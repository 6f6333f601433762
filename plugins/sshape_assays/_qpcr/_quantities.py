"""The tables that follow from a run's Cq values: efficiencies, and samples."""

from collections.abc import Iterator, Sequence

import numpy as np

import sshape
from sshape.assay import (
    Chart,
    Dimension,
    Estimate,
    Listing,
    Note,
    Quantity,
    Readings,
    as_text,
    column_for,
    listed,
)
from sshape_assays._common import Row
from sshape_assays._qpcr._dilutions import Series, Well, kind_of_amounts
from sshape_assays._qpcr._expression import Normaliser, Sample, mean_cq, samples_of

CQ = Quantity("cq", "Cq", Dimension.POSITION, "Cq")
AMOUNT = Quantity("amount", "amount", Dimension.AMOUNT, "amount", is_optional=True)
EXPRESSION = Quantity(
    "expression", "relative expression", Dimension.AMOUNT, "expression", is_optional=True
)
_OF_SERIES = (
    Quantity("efficiency", "efficiency", heading="efficiency"),
    Quantity("slope", "cycles a decade", heading="slope"),
    Quantity("r_squared", "R²", heading="R²", has_interval=False, digits=4),
)
_SUBJECTS = "sample", "untreated", "full"  # the roles of wells that hold a sample


class Run:
    """All the wells of an experiment, once each has its Cq."""

    def __init__(
        self,
        assay: sshape.Assay,
        wells: Sequence[Well],
        target: str | None,
        references: Sequence[str],
    ) -> None:
        self._assay = assay
        self._wells = wells
        self._target = target
        self._references = references
        self._by_series: dict[tuple[str | None, str], list[Well]] = {}
        for well, found in wells:
            self._by_series.setdefault(self._series_of(well), []).append((well, found))
        self._series: dict[tuple[str | None, str], Series] = {}
        for key, members in self._by_series.items():
            if series := Series.of(members, assay.standards_column, assay.level):
                self._series[key] = series

    def tables(self) -> Iterator[Listing | Chart]:
        """Add each well's amount and expression, and give the further tables and the pictures."""
        self._add_amounts()
        yield self._samples()
        yield Listing("efficiencies", "Efficiencies", _OF_SERIES, list(self._efficiencies()))
        for key, series in self._series.items():
            cqs = [f.estimates["cq"].value for w, f in self._by_series[key] if w.role in _SUBJECTS]
            title = ": ".join(filter(None, [self._plate_shown(key[0]), key[1] or "standards"]))
            yield series.chart(title, [cq for cq in cqs if cq is not None])

    def _series_of(self, well: Readings) -> tuple[str | None, str]:
        return well.plate, as_text(well.about.get(self._target or ""))

    def _plate_shown(self, plate: str | None) -> str | None:
        return plate if len({each for each, _ in self._by_series}) > 1 else None

    def _efficiencies(self) -> Iterator[Row]:
        for (plate, target), series in self._series.items():
            row: Row = {"plate": plate} if self._plate_shown(plate) else {}
            row[self._target or "target"] = target or None
            row.setdefault("target", target or None)
            yield row | {
                "n": series.line.points,
                "efficiency": series.efficiency,
                "slope": series.slope,
                "r_squared": Estimate(series.r_squared),
                "flags": series.flags,
            }

    def _add_amounts(self) -> None:
        """Read each well's amount from its standards, unless their efficiency is impossible."""
        if heading := self._assay.standards_column:
            self._assay.assumed["standards"] = f"{heading!r} holds their {kind_of_amounts(heading)}"
        if self._series:
            self._assay.steps.append(
                "Amounts were read from each plate's line of Cq on log amount."
            )
        for key, series in self._series.items():
            for well, found in self._by_series[key]:
                cq = found.estimates["cq"]
                if well.role != "negative":
                    found.flags += series.flags
                if not series.is_possible or (well.role == "negative" and cq.value is None):
                    continue
                found.estimates["amount"] = series.amount(cq)
                if well.role != "standard" and cq.value is not None and series.is_beyond(cq.value):
                    found.notes.append(Note("beyond the standards", "its amount is extrapolated"))

    def _samples(self) -> Listing:
        """A row for each sample and target. Without references, only named samples get one."""
        wells = [(well, found) for well, found in self._wells if well.role in _SUBJECTS]
        samples = samples_of(wells, self._target)
        if not self._references:
            samples = [sample for sample in samples if column_for(sample.about, "sample")]
        normaliser = self._normaliser(wells) if self._references else None
        rows = [
            self._row(sample, target, normaliser) for sample in samples for target in sample.wells
        ]
        quantities = [EXPRESSION, CQ, AMOUNT] if normaliser else [CQ, AMOUNT]
        factors = list(samples[0].about) if samples else []
        return Listing("samples", "Samples", quantities, rows, is_compared=True, factors=factors)

    def _row(self, sample: Sample, target: str, normaliser: Normaliser | None) -> Row:
        """One sample's figures for one target. Its wells also get their own expression here."""
        wells = sample.wells[target]
        mean = mean_cq(wells)
        cq = mean.as_estimate(self._assay.level) if mean else Estimate()
        row: Row = {"name": sample.name or "all", **sample.about}
        if self._target:
            row[self._target] = target
        row["n"] = mean.wells if mean else 0
        if normaliser:
            row["expression"] = Estimate(reason="it is a reference")
        if normaliser and target not in self._references:
            row["expression"] = normaliser.expression(sample, target, wells)
            for well in wells:
                well[1].estimates["expression"] = normaliser.expression(sample, target, [well])
        row |= {"cq": cq, "amount": self._amount(wells)}
        if normaliser:
            is_measured = {target, *self._references} <= normaliser.growth.keys()
            row["note"] = None if is_measured or target in self._references else "doubling assumed"
        return row

    def _amount(self, wells: Sequence[Well]) -> Estimate:
        """Each plate has its own standards, so a sample on several has the mean of its amounts."""
        by_series: dict[tuple[str | None, str], list[Well]] = {}
        for well, found in wells:
            by_series.setdefault(self._series_of(well), []).append((well, found))
        amounts = []
        for key, on_plate in by_series.items():
            series = self._series.get(key)
            if series and series.is_possible and (mean := mean_cq(on_plate)):
                amounts.append(series.amount(mean.as_estimate(self._assay.level), mean.wells))
        values = [each for each in amounts if each.value and each.interval]
        if len(values) < 2:
            return next(iter(values or amounts), Estimate())
        ends = [end for each in values for end in each.interval or ()]
        mean_log = np.log([each.value or 0 for each in values]).mean()
        return Estimate(float(np.exp(mean_log)), (min(ends), max(ends)))

    def _normaliser(self, wells: Sequence[Well]) -> Normaliser:
        """A target's efficiency is the mean of those that are possible, or else doubling."""
        if not wells:
            raise sshape.InputError(
                f"every well is a standard, by its number in {self._assay.standards_column!r}, so "
                "none has an expression; if that column is a treatment, rename it"
            )
        for reference in self._references:
            of_target = [found for well, found in wells if self._series_of(well)[1] == reference]
            if all(found.estimates["cq"].value is None for found in of_target):
                raise sshape.InputError(
                    f"no sample's well of the reference, {reference!r}, amplified"
                )
        efficiencies: dict[str, list[float]] = {}
        for (_, target), series in self._series.items():
            if series.is_possible:
                efficiencies.setdefault(target, []).append(series.efficiency.value or 1.0)
        growth = {
            target: 1 + float(np.mean(of_target)) for target, of_target in efficiencies.items()
        }

        references = listed(self._references).replace("'", "")
        over = f"the geometric mean of {references}" if len(self._references) > 1 else references
        rate = (
            "the efficiency of the standards, or else doubling"
            if growth
            else "doubling in each cycle"
        )
        self._assay.assumed["expression"] = f"relative to {over} in the same sample, with {rate}"
        self._assay.steps.append(
            f"Each sample's wells were averaged, and its expression is relative to {over}, "
            f"with {rate}."
        )
        return Normaliser(self._references, growth, self._assay.level)
