"""Which wells and columns are one curve, and what that curve is called."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from sshape._data._arrays import is_missing
from sshape._data._names import as_text, fold
from sshape._experiment._readings import Cells, Readings
from sshape._experiment._vocabulary import meaning

_APART = re.compile(
    r"(?i)(.*?)(?:[\s_.#(-]+(?:rep(?:licate)?|r)?[\s_.#-]*|rep(?:licate)?)(\d\d?)\)?"
)
#: After these words a count need not be set apart, as in OD1.
_READING = re.compile(
    r"(?i)()r(\d\d?)|(od|abs|absorbance|signal|response|viability|inhibition|value|y)(\d\d?)"
)
#: A number after one of these names a thing of its own, and no replicate.
_GENERIC = frozenset(
    """
    agent agonist analog analogue animal antagonist antibody ab batch candidate chemical clone cmpd
    col column compound condition construct cpd curve day donor dose drug extract fraction group
    inhibitor isolate ligand line lot mab molecule mouse patient peptide plasma protein rat sample
    series serum set specimen strain subject substance test treatment unknown variant virus week
    """.split()  # noqa: SIM905
)
_FEWEST_RUNS = {"well": 2, "replicate": 3, "run": 3}
_FEWEST_ROWS_OF_A_RUN = 4


def with_replicates_alike(wells: Sequence[Readings], joins_all: bool = False) -> list[Readings]:
    """Give columns such as `wt 1` and `wt_rep2` one heading, so that they are pooled.

    With `joins_all`, all the columns get one if none share one.
    """
    headings = list(dict.fromkeys(well.heading for well in wells if well.is_chosen))
    shared = _shared_headings(headings)
    columns = {(well.plate, well.group, well.name) for well in wells if well.is_chosen}
    curves = {(w.plate, w.group, shared.get(w.heading) or w.name) for w in wells if w.is_chosen}
    if joins_all and len(curves) == len(columns):
        shared = dict.fromkeys(headings, "pooled")

    def renamed(well: Readings) -> Readings:
        heading = shared.get(well.heading, well.heading)
        if heading == well.heading:
            return well
        return replace(well, heading=heading, quantity=heading if well.quantity else "")

    return list(map(renamed, wells))


def _shared_headings(headings: Sequence[str]) -> dict[str, str]:
    """For each heading, the name of its curve. Replicates must count from 1, with no gap."""
    counts: dict[str, dict[str, int]] = {}
    for heading in headings:
        match = _READING.fullmatch(heading) or _APART.fullmatch(heading)
        if match:
            name, count = (part for part in match.groups() if part is not None)
            is_said = re.search(r"(?i)(?<![a-z])r|rep", heading[len(name) :])
            if is_said or fold(name).rpartition(" ")[2] not in _GENERIC:
                counts.setdefault(name, {})[heading] = int(count)
    shared = {heading: heading for heading in headings}
    for name, members in counts.items():
        if len(members) > 1 and set(members.values()) == set(range(1, max(members.values()) + 1)):
            shared.update(dict.fromkeys(members, name or "pooled"))
    return shared


def grouped(
    wells: Iterable[Readings], key: Callable[[Readings], Hashable]
) -> dict[Hashable, list[Readings]]:
    """The wells by their key, in the order in which the keys first come."""
    groups: dict[Hashable, list[Readings]] = {}
    for well in wells:
        groups.setdefault(key(well), []).append(well)
    return groups


def names_of(curves: Sequence[Readings], factors: Sequence[str]) -> list[str]:
    """The shortest names that tell pooled curves apart: from their group, heading and factors."""
    parts = [[curve.group] for curve in curves]
    columns = [[curve.heading for curve in curves]]
    columns += [[as_text(curve.about.get(factor)) for curve in curves] for factor in factors]
    columns.append(["" if curve.role == "sample" else curve.role for curve in curves])
    for cells in columns:
        longer = [[*words, cell] for words, cell in zip(parts, cells, strict=True)]
        if len(set(map(tuple, longer))) > len(set(map(tuple, parts))):
            parts = longer
    return [
        ": ".join(filter(None, words)) or curve.heading or curve.name
        for words, curve in zip(parts, curves, strict=True)
    ]


def find_runs(columns: Iterable[tuple[str, Iterable[object]]]) -> Cells | None:
    """The cells of the column that says which well or run each row is from, if there is one.

    A label must come with several x, or else it only names the row. Two numbered replicates are
    mostly repeated readings, and could tell almost nothing of the variation between runs.
    """
    by_meaning = {meaning(heading): cells for heading, cells in reversed(list(columns))}
    for kind, fewest in _FEWEST_RUNS.items():
        if kind in by_meaning:
            labels = ["" if is_missing(cell) else str(cell) for cell in by_meaning[kind]]
            if fewest <= len(set(labels)) <= len(labels) / _FEWEST_ROWS_OF_A_RUN:
                return np.array(labels, object)
    return None
