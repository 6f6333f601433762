"""From wells to samples: the mean Cq of each target, and its expression relative to references."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sshape.assay import Estimate, Note, Readings, as_text, column_for, meaning
from sshape_assays._common import student
from sshape_assays._qpcr._dilutions import Well, power_of_ten

#: Cycles before the end. A sample that amplifies so early has dozens of copies in every well, so a
#: well of it that stays flat has failed.
_PLENTY = 5
_USUAL_SD = 0.2  # cycles between like wells, which is believed as much as two more wells would be
_NOT_OF_SAMPLES = "well", "position", "plate", "role", "target", "amount"


class MeanCq(NamedTuple):
    """That of one sample's wells for one target."""

    value: float
    is_bound: bool  # whether some never amplified, so that the true mean is later
    error: float  # the standard one
    wells: int
    df: float

    def as_estimate(self, level: float) -> Estimate:
        if self.is_bound:
            return Estimate.above(self.value)
        half = student(level, self.df) * self.error
        return Estimate(self.value, (self.value - half, self.value + half))


def mean_cq(wells: Sequence[Well]) -> MeanCq | None:
    """A well that never amplified counts as later than its last cycle, unless it plainly failed."""
    estimates = [found.estimates["cq"] for _, found in wells]
    values = [each.value for each in estimates if each.value is not None]
    bounds = [each.bound for each in estimates if each.beyond == "above" and each.bound]
    if values and bounds and max(values) < min(bounds) - _PLENTY:
        note = Note("left out of its sample", "it failed, since like wells amplified early")
        for _, found in wells:
            if found.estimates["cq"].beyond and note not in found.notes:
                found.notes.append(note)
        bounds = []
    cqs = np.array([*values, *bounds])
    if not len(cqs):
        return None
    df = len(cqs) - 1 + 2
    variance = (np.sum((cqs - cqs.mean()) ** 2) + 2 * _USUAL_SD**2) / df
    return MeanCq(float(cqs.mean()), bool(bounds), math.sqrt(variance / len(cqs)), len(cqs), df)


def columns_of_samples(wells: Sequence[Readings], target: str | None) -> list[str]:
    """The columns that tell samples apart: the sample's name and its factors.

    A column that differs between every two targets, as a dye may, describes the reaction. With no
    names, a count of the repeats is taken to tell samples apart too.
    """
    headings = list(dict.fromkeys(heading for well in wells for heading in well.about))
    ignored = (*_NOT_OF_SAMPLES, *(["replicate"] if column_for(headings, "sample") else []))
    columns = []
    for heading in headings:
        targets_of: dict[object, set[object]] = {}
        for well in wells:
            targets_of.setdefault(well.about.get(heading), set()).add(well.about.get(target or ""))
        has_several_targets = len(set().union(*targets_of.values())) > 1
        is_of_reaction = has_several_targets and all(len(each) == 1 for each in targets_of.values())
        is_name = meaning(heading) == "sample"
        if is_name or (
            heading != target and meaning(heading) not in ignored and not is_of_reaction
        ):
            columns.append(heading)
    return columns


@dataclass
class Sample:
    """The wells of one sample, by their target."""

    about: Mapping[str, object]
    wells: dict[str, list[Well]]

    @property
    def name(self) -> str:
        name = self.about.get(column_for(self.about, "sample") or "")
        return as_text(name) or ": ".join(filter(None, map(as_text, self.about.values())))


def samples_of(wells: Sequence[Well], target: str | None) -> list[Sample]:
    columns = columns_of_samples([well for well, _ in wells], target)
    samples: dict[Hashable, Sample] = {}
    for well, found in wells:
        about = {heading: well.about.get(heading) for heading in columns}
        if any(cell is not None for cell in about.values()) or not columns:
            sample = samples.setdefault(tuple(about.values()), Sample(about, {}))
            sample.wells.setdefault(as_text(well.about.get(target or "")), []).append((well, found))
    return list(samples.values())


class Normaliser(NamedTuple):
    """Works out relative expression, by the method of Vandesompele and others (2002)."""

    references: Sequence[str]
    growth: Mapping[str, float]  # each target's factor for one cycle, if it is not 2
    level: float

    def expression(self, sample: Sample, target: str, wells: Sequence[Well]) -> Estimate:
        """A target's quantity in a sample's wells, over the geometric mean of its references.

        The references on those wells' own plates are used if there are any, so that whatever shifts
        a whole plate cancels.
        """
        plates = {well.plate for well, _ in wells}
        terms = [(-self._decades(target), mean_cq(wells))]
        for reference in self.references:
            reference_wells = sample.wells.get(reference, [])
            beside = [each for each in reference_wells if each[0].plate in plates]
            terms.append(
                (
                    self._decades(reference) / len(self.references),
                    mean_cq(beside or reference_wells),
                )
            )
        means = [(weight, mean) for weight, mean in terms if mean]
        if len(means) < len(terms) or any(mean.is_bound for _, mean in means[1:]):
            return Estimate(reason="a reference did not amplify")

        logarithm = sum(weight * mean.value for weight, mean in means)
        if means[0][1].is_bound:
            return Estimate.below(power_of_ten(logarithm))
        error = math.hypot(*(weight * mean.error for weight, mean in means))
        half = student(self.level, sum(mean.df for _, mean in means)) * error
        return Estimate(logarithm, (logarithm - half, logarithm + half)).map(power_of_ten)

    def _decades(self, target: str) -> float:
        """Of quantity, for each cycle."""
        return math.log10(self.growth.get(target, 2.0))
