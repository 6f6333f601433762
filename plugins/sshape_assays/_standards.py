"""A standard curve, and the concentrations of the samples that are read from it."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

import sshape
from sshape.assay import (
    Chart,
    Dimension,
    Estimate,
    Findings,
    Layer,
    Listing,
    Option,
    Quantity,
    Readings,
)
from sshape_assays import _samples
from sshape_assays._common import means, named, pool_replicates, student

_TOLERANCE = 0.25  # of a standard's recovery, and of the CV of a reading, within the limits
_FLOORS = 0.02, 0.06, 0.2, 0.6, 4.0  # of the range: signals below this have much the same noise
_USUAL_FLOOR = 0.1
_FEWEST, _MOST = 4, 30  # different standards
_RECOVERED = (
    Quantity("recovered", "recovered", Dimension.POSITION, "recovered", has_interval=False),
    Quantity("recovery", "recovery", heading="recovery", has_interval=False),
)
_FOUND = (
    Quantity("concentration", "concentration", Dimension.POSITION, "concentration"),
    Quantity("cv", "CV", heading="CV", has_interval=False),
)


class Noise(NamedTuple):
    """The standard deviation of a reading is in proportion to the signal above `origin`."""

    origin: float
    size: float
    df: int

    @classmethod
    def of(cls, curve: Readings) -> Self:
        """From the replicates of the standards and the samples."""
        keys = [
            str(x) if math.isfinite(x) else key
            for x, key in zip(curve.x, _samples.keys_of(curve), strict=True)
        ]
        groups = np.unique(np.array(keys), return_inverse=True)[1]
        sizes = np.bincount(groups)
        levels = (np.bincount(groups, curve.y) / sizes)[groups]
        dfs, span = 1 - 1 / sizes[groups], float(np.ptp(means(curve)[1])) or 1.0

        def with_floor(floor: float) -> tuple[float, Self]:
            origin = min(float(curve.y.min()), 0) - floor * span
            squares = float(np.sum(((curve.y - levels) / (levels - origin)) ** 2))
            size = math.sqrt(squares / max(dfs.sum(), 1))
            doubt = float(dfs @ np.log((levels - origin) * (size or 1)))
            doubt += math.log(floor / _USUAL_FLOOR) ** 2 / 4
            return doubt if size else abs(floor - _USUAL_FLOOR), cls(origin, size, round(dfs.sum()))

        return min(map(with_floor, _FLOORS))[1]

    def beside(self, fit: sshape.Fit) -> Self:
        """With few replicates, the standards' scatter about their curve counts too."""
        left = fit.residuals / (fit.fitted - self.origin)
        df = max(len(left) - 4, 1)
        own = math.sqrt(left @ left / df)
        return self._replace(size=own, df=df) if self.df < df or not self.size else self

    def sd(self, y: Any) -> Any:
        return self.size * (y - self.origin)


class Standards(sshape.Assay):
    """Fit the standard curve in FILE, and read the concentration of each sample from it."""

    name, axis = "standards", "dose"
    quantities = (
        Quantity("lloq", "lower limit", Dimension.POSITION, "LLOQ", has_interval=False),
        Quantity("uloq", "upper limit", Dimension.POSITION, "ULOQ", has_interval=False),
    )
    advice: ClassVar = {
        "no-signal": "the standards do not differ, so no sample can be read; check the reagents",
        "reverses": "the signal turns back, as in a hook effect, so a high sample may read low",
        "poor-fit": "the standards depart from an S; check their recovery",
        "outliers": "a few standards are outliers, and move the curve; check them",
    }
    method = (
        "A smooth S-shaped curve was fitted to the standards against the logarithm of "
        "concentration, with no formula, and with noise that grows with the signal. Each sample's "
        "mean signal was read from it and multiplied by its dilution, with the errors of both. "
        "Nothing was extrapolated."
    )
    examples = ("elisa.csv --plot curve.png", "plate.csv --layout map.csv --output samples.xlsx")

    unknowns = Option[Any](None, "The samples' signals.  [default: rows with no dose]", "FILE")

    def reading(self) -> dict[str, Any]:
        return {"keep": [_samples.SAMPLE, _samples.DILUTION, _samples.WELL]}

    def prepare(self, curves: list[Readings]) -> list[Readings]:
        curves = pool_replicates(curves, self.assumed)
        if self.unknowns is not None:
            frame = sshape.read(self.unknowns, x_step=1, **self.reading())
            curves = [_samples.with_unknowns(curve, frame, len(curves) > 1) for curve in curves]
        curves = [_samples.with_blanks(curve.rows(np.isfinite(curve.y))) for curve in curves]
        count = max(len(np.unique(curve.x[curve.x > 0])) for curve in curves)
        if count < _FEWEST or any((curve.x < 0).any() for curve in curves):
            raise sshape.InputError(
                f"a standard curve needs {_FEWEST} concentrations above zero and none below, and "
                f"{curves[0].labels[0]!r} has {count}; name their column with {self.spell('x')}"
            )
        if count > _MOST:
            warnings.warn(f"{count} concentrations are unlike a set of standards", stacklevel=4)
        if not any(np.isnan(curve.x).any() for curve in curves):
            said = "every row has a concentration, so there are only standards and no samples"
            warnings.warn(f"{said}; give their file with {self.spell('unknowns')}", stacklevel=4)
        elif not named(_samples.DILUTION, curves[0].columns):
            self.assumed["dilution"] = "none, as there is no column of that name"
        return curves

    def measure(self, curve: Readings) -> Findings:
        (x, y), noise = means(curve), Noise.of(curve)
        known = curve.rows(np.isfinite(curve.x))
        fit = replace(known, weights=(np.interp(known.x, x, y) - noise.origin) ** -2).fit()
        found = Findings(fit, flags=list(fit.flags))
        if "no-signal" in fit.flags:
            return found
        noise = noise.beside(fit)
        standards = list(self._standards(curve, fit, noise))
        runs = re.finditer("y+", "".join("y" if row.pop("sound") else " " for row in standards))
        if best := max(runs, key=lambda run: len(run[0]), default=None):
            ends = (standards[i]["nominal"] for i in (best.start(), best.end() - 1))
            found.estimates = dict(zip(("lloq", "uloq"), map(Estimate, ends), strict=True))
        samples, places = self._read_off(curve, fit, noise, found)
        found.facts = {"standards": standards, "samples": samples}
        for side in None, "below", "above":
            if own := [(e.number, y) for e, y in places if e.beyond == side]:
                label, (x, y) = f"sample, {side}" if side else "sample", np.array(own).T
                found.layers.append(Layer(side or "point", x, y, label))
        return found

    def conclude(self, found: list[tuple[Readings, Findings]]) -> Iterator[Listing | Chart]:
        for key, quantities in ("standards", _RECOVERED), ("samples", _FOUND):
            rows = [
                ({"curve": curve.name} if len(found) > 1 else {}) | row
                for curve, each in found
                for row in each.facts.pop(key, ())  # type: ignore[attr-defined]
            ]
            yield Listing(key, key.title(), quantities, rows, is_main=key == "samples")

    def _standards(self, curve: Readings, fit: sshape.Fit, noise: Noise) -> Iterator[Any]:
        for nominal, y in zip(*means(curve), strict=True):
            if nominal > 0:
                slope = float(fit.slope(nominal)) or math.nan
                # At the ends, a mean that the curve does not reach is carried along its tangent.
                step = np.clip((y - fit.predict(nominal)) / slope, -3, 3)
                recovered = float(fit.inverse(y))
                recovered = (
                    recovered if recovered >= curve.x[curve.x > 0].min() else nominal * 10**step
                )
                cv, recovery = abs(math.log(10) * noise.sd(y) / slope), recovered / nominal
                yield {
                    "nominal": float(nominal),
                    "n": int(np.sum(curve.x == nominal)),
                    "recovered": _if_finite(recovered),
                    "recovery": _if_finite(recovery),
                    "sound": abs(recovery - 1) <= _TOLERANCE and cv <= _TOLERANCE,
                }

    def _read_off(
        self, curve: Readings, fit: sshape.Fit, noise: Noise, found: Findings
    ) -> tuple[list[Any], list[tuple[Estimate, float]]]:
        """A row for each sample, and the place on the curve of each of its dilutions."""
        samples: dict[str, dict[float, list[float]]] = {}
        for x, y, name, dilution in zip(
            curve.x, curve.y, _samples.names_of(curve), _samples.dilutions_of(curve), strict=True
        ):
            if math.isnan(x):
                samples.setdefault(name, {}).setdefault(dilution, []).append(y)
        low, high = (found.estimates.get(key, Estimate(math.nan)).value for key in ("lloq", "uloq"))
        rows, places, about = [], [], _samples.about_of(curve)
        for name, dilutions in samples.items():
            results, singles, is_sound = [], [], False
            for dilution, ys in dilutions.items():
                y = float(np.mean(ys))
                margin = student(self.level, noise.df) * noise.sd(y) / math.sqrt(len(ys))
                places.append((place := self.where(fit, y, margin=margin), y))
                results.append(place.map(dilution.__mul__))
                if place.value is not None:
                    singles += list(dilution * fit.inverse(ys))
                    is_sound |= bool(low <= place.value <= high)  # type: ignore[operator]
            result, each = _combined(results), np.array(singles)
            cv = float(each.std(ddof=1) / each.mean()) if len(each) > 1 else math.nan
            rows.append(
                {"name": name, **about[name]}
                | {"n": sum(map(len, dilutions.values())), "concentration": result}
                | {"cv": _if_finite(cv)}
                | {"note": "" if is_sound or result.beyond else "outside the limits"}
            )
        return rows, places


def _if_finite(value: float) -> Estimate:
    return Estimate(value if math.isfinite(value) else None)


def _combined(results: list[Estimate]) -> Estimate:
    """Several dilutions, weighted by their precision; or failing those, the closest bound."""
    values = [each for each in results if each.value is not None]
    closed = [each for each in values if each.interval and not any(each.open)]
    if not values:
        sign = 1 if results[0].beyond == "above" else -1
        return max(results, key=lambda e: (e.beyond == results[0].beyond, sign * (e.bound or 0)))
    if len(closed) < 2:
        return (closed or values)[0]
    logs, ends = np.log([e.value or 0 for e in closed]), np.log([e.interval or () for e in closed])
    weights = np.ptp(ends, axis=1).clip(1e-9) ** -2
    middle = logs @ weights / weights.sum()
    # They share the curve's error, so the interval is no narrower than the best of theirs.
    half = max(np.ptp(ends, axis=1).min() / 2, np.abs(logs - middle) @ weights / weights.sum())
    return Estimate(math.exp(middle), (math.exp(middle - half), math.exp(middle + half)))
