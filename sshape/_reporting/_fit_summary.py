"""What is said of a fit."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from sshape._chains._chain import Chain
from sshape._chains._noise import Noise
from sshape._data._arrays import Array
from sshape._inference import _intervals
from sshape._inference._confidence import TOO_FEW, lack_of_freedom
from sshape._inference._flags import diagnose
from sshape._inference._replicates import without_each
from sshape._reporting import _advice
from sshape._reporting._figure import Estimate, Figure, Note, Request, Unit, finite
from sshape._reporting._fit_figures import FIGURES, at_y, crossing
from sshape._reporting._summary import BAND_PLACES, USUAL_LEVEL, Summary


class FitSummary(Summary):
    FIGURES = FIGURES
    RELEASED = (
        *("name", "n", "left_out", "shape", "direction", "inflection", "inflection_range"),
        *("inflection_interval", "x10", "x50", "x90", "x50_interval", "lower", "upper", "rate"),
        *("rss", "r_squared", "backend", "certificate", "notes", "error", "flags", "smoothed"),
        *("max_slope", "max_slope_interval", "outliers", "peak", "at_y", "table"),
    )
    FACTS = (
        *("n", "left_out", "shape", "direction", "inflection_range", "backend", "certificate"),
        *("notes", "flags", "smoothed", "outliers", "peak", "at_y"),
        *("known_lower", "known_upper", "noise", "crossings", "phases"),
    )
    ADVICE: ClassVar = _advice.ADVICE
    MAIN, MARK = "x50", "inflection"
    SPARE = (
        *("RSS", "x10", "x90", "rate", "n", "R²", "peak", "peak at", "direction", "lower", "upper"),
        *("max slope", "inflection"),
    )

    @classmethod
    def figures(cls, request: Request) -> Sequence[Figure[Chain]]:
        return _figures(request.at_y, request.crossing)

    @property
    def band_level(self) -> float | None:
        return None if lack_of_freedom(self.chain.lead, self.chain.noise) else self.request.level

    def band(self) -> Array:
        chain, level = self.chain, self.request.level or USUAL_LEVEL
        if lack_of_freedom(chain.lead, chain.noise):
            return np.empty((3, 0))
        x = np.linspace(chain.curve.x[0], chain.curve.x[-1], BAND_PLACES)
        return np.array([x, *_intervals.band(chain, x, level)])

    @property
    def marks(self) -> list[float]:
        lead = self.chain.lead
        parts = sorted(self.chain.transitions, key=lambda part: part is not lead)
        found = [p.inflection for p in parts if p.inflection is not None and not p.curve.is_flat]
        return [] if self.diagnosis.meaningless else found

    def _with_interval(self, figure: Figure[Chain]) -> Estimate:
        if self.request.level is not None:
            return self.estimates[figure.key]
        return figure.of(self.chain, Request(USUAL_LEVEL), without_each(self.chain))

    def first_cells(self) -> dict[str, str | None]:
        direction = "-" if "no-signal" in self.diagnosis.flags else self.chain.lead.direction
        return {"n": str(self.chain.data.count), "direction": direction}

    def facts(self, native: bool) -> dict[str, Any]:
        chain, request = self.chain, self.request
        rows, certificate, peak = chain.data.observations, chain.certificate, chain.peak

        def listed(figure: Figure[Chain]) -> dict[str, Any]:
            estimate = self.estimates[figure.key]
            place = {
                "x": self.plain(figure.unit, estimate.found, native),
                "beyond": estimate.beyond,
            }
            ends = self.plain(figure.unit, estimate.interval, native)
            return place | ({} if self.band_level is None else {"interval": ends})

        return super().facts(native) | {
            "shape": chain.shape,
            "direction": chain.lead.direction,
            "inflection_range": self.plain(Unit.POSITION, chain.lead.inflection_range, native),
            "backend": chain.backend,
            "certificate": certificate and {"ok": certificate.ok, **asdict(certificate)},
            "smoothed": chain.lead.smoothed,
            "outliers": [] if rows.outliers is None else rows.outliers.tolist(),
            "peak": peak and [self.plain(Unit.POSITION, peak[0], native), peak[1]],
            "at_y": [{"y": y} | listed(at_y(y)) for y in request.at_y],
            "known_lower": rows.known.lower,
            "known_upper": rows.known.upper,
            "noise": describe_noise(chain.noise),
            "crossings": [{"share": each} | listed(crossing(each)) for each in request.crossing],
        }


@lru_cache(maxsize=8)
def _figures(values: tuple[float, ...], shares: tuple[float, ...]) -> Sequence[Figure[Chain]]:
    return (*FIGURES, *map(crossing, shares), *map(at_y, values))


def describe_noise(noise: Noise) -> dict[str, Any]:
    deviations = noise.size * noise.relative(np.array([noise.lowest, noise.highest]))
    return {
        "kind": noise.kind,
        "sd_lower": None if noise.binomial else finite(deviations[0]),
        "sd_upper": None if noise.binomial else finite(deviations[1]),
        "dispersion": noise.size**2 if noise.binomial else None,
        "correlation": noise.correlation.lag_one if noise.correlation.inflation > 1 else 0.0,
    }


def summarise(chain: Chain, request: Request) -> FitSummary:
    """Work out a fit's figures, with intervals if a level is given."""
    others = () if request.level is None else without_each(chain)
    estimates = {f.key: f.of(chain, request, others) for f in FitSummary.figures(request)}
    notes = list(_notes(chain, estimates))
    if request.level is not None and (reason := lack_of_freedom(chain.lead, chain.noise)):
        notes.append(Note(TOO_FEW, reason))
    phases = [summarise(phase, request) for phase in chain.phases]
    return FitSummary(chain, diagnose(chain), request, estimates, notes, phases)


def _notes(chain: Chain, estimates: dict[str, Estimate]) -> Iterator[Note]:
    lead, crossings = chain.lead, [estimates[key] for key in ("x10", "x50", "x90")]
    if lead.curve.is_flat:
        yield Note("the fitted curve is flat")
    elif crossings[0].value is None:
        yield Note("no crossings", "the curve both rises and falls")
    if lead.inflection is not None and not lead.is_steepest_inside and not lead.curve.is_flat:
        yield Note("no inflection within the data", "the curve is steepest at an end")
    if chain.wanted not in (None, lead.direction):
        yield Note(
            f"no transition is {chain.wanted}", f"the figures are of one that is {lead.direction}"
        )
    if lead.kept_because:
        yield Note("not smoothed", f"the exact fit was kept, as {lead.kept_because}")
    if any(c.found is not None and chain.data.is_below_lowest_dose(c.found) for c in crossings):
        yield Note(
            "a crossing is below the lowest dose", "it depends on where the zero dose was placed"
        )
    if (wild := chain.data.observations.outliers) is not None and wild.size:
        yield Note(
            f"{len(wild):,} set aside as wild: {_advice.name_rows(chain.data, wild.tolist())}"
        )
