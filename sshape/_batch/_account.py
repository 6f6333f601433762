"""Record how a table's curves came about, for its report."""

from collections.abc import Mapping, Sequence

from sshape._experiment._experiment import Experiment
from sshape._experiment._readings import Readings
from sshape._rendering._outcome import Account


def account_of(attrs: object, experiment: Experiment, curves: Sequence[Readings]) -> Account:
    """The `attrs` of a frame from `read` also say what was read, and what was done to it."""
    if not isinstance(attrs, Mapping) or "read" not in attrs:
        attrs = {}
    said = [attrs["read"], *attrs.get("warnings", ()), *attrs.get("notes", ())] if attrs else []
    return Account(
        said=list(map(str, said)),
        files=attrs.get("files", ()),
        preparation=list(dict.fromkeys([*attrs.get("steps", ()), *experiment.steps])),
        design=experiment.design_rows(),
        wells={curve.name: list(curve.wells) for curve in curves},
    )
