"""The assay `standards`: what it reports, and the order of its work."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

import sshape
from sshape.assay import (
    Dimension,
    Estimate,
    Findings,
    Layer,
    Listing,
    Option,
    Quantity,
    Readings,
    as_text,
    meaning,
)
from sshape_assays._common import Row
from sshape_assays._logistic import Logistic, fit_logistic
from sshape_assays._standards import _wells
from sshape_assays._standards._calibration import Calibration
from sshape_assays._standards._samples import Dilution, Sample, read_sample
from sshape_assays._standards._wells import StandardCurve

_FEWEST = 4  # different standards above zero
_MOST = 30  # beyond which they are unlike standards
_OF_STANDARDS = (
    Quantity("recovered", "recovered", Dimension.POSITION, "recovered", has_interval=False),
    Quantity("recovery", "recovery", heading="recovery", has_interval=False),
)
_CONCENTRATION = Quantity("concentration", "concentration", Dimension.POSITION, "concentration")
_CV = Quantity("cv", "CV", heading="CV", has_interval=False)
_BY_LOGISTIC = Quantity(
    "concentration_logistic",
    "by a logistic",
    Dimension.POSITION,
    "by a logistic",
    has_interval=False,
)


@dataclass
class _CurveFindings(Findings):
    """With the curve's rows of the two further tables."""

    standards: list[Row] = field(default_factory=list)
    samples: list[Row] = field(default_factory=list)
    places: list[Layer] = field(default_factory=list)  # of each sample on the curve


class Standards(sshape.Assay):
    """Fit the standard curve in FILE, and read the concentration of each sample from it."""

    name = "standards"
    axis = "dose"
    roles = ("standard", "blank")
    pooling = "none"
    doses = ("concentration", "dose")
    standards = ("x",)
    log_y = True
    quantities = (
        Quantity("lloq", "lower limit", Dimension.POSITION, "LLOQ", has_interval=False),
        Quantity("uloq", "upper limit", Dimension.POSITION, "ULOQ", has_interval=False),
    )
    advice: ClassVar = {
        "no-signal": "the standards do not differ, so no sample can be read; check the reagents",
        "reverses": "the signal turns back at the highest standards, as in a hook effect. A sample "
        "that may lie on either side of the turn has only a bound; dilute it",
        "poor-fit": "the standards depart from an S; check their recovery",
        "outliers": "a few standards are outliers, and move the curve; check them",
    }
    method = (
        "A smooth S-shaped curve was fitted to the standards of each plate against the logarithm "
        "of concentration, with no formula, and with noise that grows with the signal. Each "
        "sample's mean signal was read from it and multiplied by its dilution, with the errors of "
        "both. Nothing was extrapolated. The limits of quantitation follow ICH M10."
    )
    examples = ("elisa.csv --plot curve.png", "plate.csv --layout map.csv --output samples.xlsx")

    unknowns = Option[object](None, "The samples' signals.  [default: rows with no dose]", "FILE")
    logistic = Option(False, "Add the concentrations by a four-parameter logistic, to compare.")

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        """Gather the wells into standard curves, each with the samples that it serves."""
        wells = curves
        standards = [well for well in wells if well.role == "standard"]
        for well in standards:
            if not well.x[0] >= 0:
                problem = f"the standard in {well.place} has no concentration of zero or more"
                raise sshape.InputError(f"{problem}; name their column with {self.spell('x')}")
        if self.unknowns is not None:
            wells = [*wells, *_wells.read_unknowns(self.unknowns, standards)]
        if not standards and not any(well.controls.get("standard") for well in wells):
            raise sshape.InputError(
                "no well has a concentration, so there are no standards; give them in a plate map "
                f"with {self.spell('layout')}, or name their column with {self.spell('x')}"
            )
        series = _wells.standard_curves(wells)
        self._require_standards(series)
        self._factors = _wells.sample_factors([well for curve in series for well in curve.samples])
        return list(series)

    def _require_standards(self, series: Sequence[StandardCurve]) -> None:
        """Refuse too few standards, and warn of what looks like another kind of experiment."""
        count = max(map(_count_standards, series))
        if count < _FEWEST:
            raise sshape.InputError(
                f"a standard curve needs {_FEWEST} concentrations above zero, and "
                f"{series[0].labels[0]!r} has {count}; name their column with {self.spell('x')}"
            )
        if count > _MOST:
            warnings.warn(f"{count} concentrations are unlike a set of standards", stacklevel=5)
        samples = [well for curve in series for well in curve.samples]
        if not samples:
            said = "every row has a concentration, so there are only standards and no samples"
            warnings.warn(f"{said}; give their file with {self.spell('unknowns')}", stacklevel=5)
        for well in samples:
            _wells.dilutions_of([well])  # a bad one is refused before any work is done
        if any((curve.x == 0).any() for curve in series):
            self.steps.append("Blanks were fitted as the zero standard.")

    def measure(self, curve: Readings) -> Findings:
        """Fit one set of standards, and read each of its samples from that curve."""
        assert isinstance(curve, StandardCurve)
        calibration = Calibration.of(curve) if _count_standards(curve) >= _FEWEST else None
        if calibration is None or "no-signal" in calibration.fit.flags:
            found = _CurveFindings(fitted=np.full(len(curve.y), np.nan), flags=["no-signal"])
            found.samples = list(self._unread(curve))
            found.places = [Layer("point", np.empty(0), np.empty(0))] * len(found.samples)
            return found

        found = _findings_of_standards(curve, calibration)
        standards = calibration.standards
        logistic = fit_logistic(standards.x, standards.y) if self.logistic else None
        samples = []
        for (name, *_), wells in _wells.by_sample(curve.samples, self._factors).items():
            sample = read_sample(wells, calibration, self)
            samples.append(sample)
            found.samples.append(self._row(name, wells, sample, logistic))
            found.places.append(_points("point", sample.dilutions, calibration))
        found.layers = list(_places_on_the_curve(samples, calibration))
        return found

    def _unread(self, curve: StandardCurve) -> Iterator[Row]:
        for (name, *_), wells in _wells.by_sample(curve.samples, self._factors).items():
            yield self._row(name, wells, Sample([], Estimate(), None, "no-curve"), None)

    def _row(
        self, name: str, wells: Sequence[Readings], sample: Sample, logistic: Logistic | None
    ) -> Row:
        """A sample's row in the table of samples."""
        dilutions = sorted(set(_wells.dilutions_of(wells)))
        plate = {
            heading: cell for heading, cell in wells[0].about.items() if meaning(heading) == "plate"
        }
        row: Row = {"name": name, **plate}
        row |= {factor: wells[0].about.get(factor) for factor in self._factors}
        row["dilution"] = (
            dilutions[0] if len(dilutions) == 1 else ", ".join(map(as_text, dilutions))
        )
        row["n"] = sum(len(each.signals) for each in sample.dilutions)
        row["concentration"] = sample.concentration
        if self.logistic:
            row["concentration_logistic"] = _by_logistic(sample, logistic)
        return row | {"cv": Estimate(sample.cv), "status": sample.status}

    def conclude(self, found: list[tuple[Readings, Findings]]) -> Iterator[Listing]:
        """The tables of standards and of samples, from all the curves."""
        standards = []
        samples = []
        marks = []
        for curve, findings in found:
            assert isinstance(findings, _CurveFindings)
            which: Row = {"curve": curve.name} if len(found) > 1 else {}
            standards += [which | row for row in findings.standards]
            samples += [which | row for row in findings.samples]
            marks += [(curve.name, place) for place in findings.places]
        if self.logistic:
            self.steps.append("A four-parameter logistic curve was also fitted, by least squares.")
        of_samples = [_CONCENTRATION, *([_BY_LOGISTIC] if self.logistic else []), _CV]
        factors = [*self._factors, "curve"]
        yield Listing("standards", "Standards", _OF_STANDARDS, standards)
        yield Listing(
            "samples", "Samples", of_samples, samples, is_main=True, factors=factors, marks=marks
        )


def _findings_of_standards(curve: StandardCurve, calibration: Calibration) -> _CurveFindings:
    """The fit, its limits of quantitation, and each standard's recovery."""
    fit = calibration.fit
    found = _CurveFindings(fit, flags=list(fit.flags))
    if calibration.hook is not None:
        found.flags.append("reverses")
        is_before_hook = curve.x <= calibration.range[1]
        fitted = fit.predict(np.nan_to_num(curve.x), "clip")
        found.fitted = np.where(is_before_hook, fitted, np.nan)
    if calibration.limits:
        lloq, uloq = calibration.limits
        found.estimates = {"lloq": Estimate(lloq), "uloq": Estimate(uloq)}
    for standard in calibration.recoveries:
        row: Row = {
            "nominal": standard.nominal,
            "n": standard.wells,
            "recovered": _if_finite(standard.recovered),
            "recovery": _if_finite(standard.recovered / standard.nominal),
        }
        found.standards.append(row)
    return found


def _count_standards(curve: Readings) -> int:
    concentrations = curve.complete().x
    return len(np.unique(concentrations[concentrations > 0]))


def _if_finite(value: float) -> Estimate:
    return Estimate(value if math.isfinite(value) else None)


def _by_logistic(sample: Sample, logistic: Logistic | None) -> Estimate:
    """The mean over the dilutions that lie among the standards."""
    concentrations = []
    for each in sample.dilutions if logistic else ():
        in_well = logistic.dose_at(float(each.signals.mean())) if logistic else None
        if in_well is not None and each.in_well.value is not None:
            concentrations.append(each.factor * in_well)
    return Estimate(float(np.mean(concentrations)) if concentrations else None)


def _places_on_the_curve(samples: Sequence[Sample], calibration: Calibration) -> Iterator[Layer]:
    """A layer for the dilutions that lie among the standards, and one for those on each side."""
    dilutions = [each for sample in samples for each in sample.dilutions]
    for side in None, "below", "above":
        on_side = [each for each in dilutions if each.in_well.beyond == side]
        if on_side:
            label = f"sample, {side}" if side else "sample"
            yield _points(side or "point", on_side, calibration)._replace(label=label)


def _points(role: str, dilutions: Sequence[Dilution], calibration: Calibration) -> Layer:
    """Each at the concentration in its wells. One that overflowed is at the top of the curve."""
    x = np.array([each.in_well.number for each in dilutions], float)
    y = np.array([each.signals.mean() for each in dilutions])
    top = calibration.fit.predict(calibration.range).max()
    return Layer(role, x, np.where(np.isinf(y), top, y))
