"""Open the pickles of release 0.1, which name private modules and classes that have since moved.

Later pickles hold a versioned document. The classes here turn the old private objects into one.
"""

import sys
from types import ModuleType
from typing import Any, NamedTuple

from sshape._checking._cross_validation import Report, Row
from sshape._data._axis import Axis, IntegerAxis, LogAxis
from sshape._data._canonical import CanonicalData
from sshape._data._observations import Observations
from sshape._data._options import Constraint, Options
from sshape._data._time_axis import TimeAxis
from sshape._dispatch._backend import Backend
from sshape._fitting._solution import Solution
from sshape._fitting._task import Task
from sshape._geometry._certificate import Certificate
from sshape._geometry._cone import Cone
from sshape._geometry._curve import Curve
from sshape._reporting._documents import Document, describe_data, describe_solution, describe_task


class Sample:
    def __setstate__(self, state: dict[str, Any]) -> None:
        self.data = CanonicalData(state["rows"])

    def describe(self) -> Document:
        return describe_data(self.data)


class Estimate:
    def __setstate__(self, state: dict[str, Any]) -> None:
        kept = "shape direction backend inflection fixed levels rss misfit certificate"
        fields = {name: state[name] for name in kept.split()}
        self.solution = Solution(state["sample"].data, given_curve=state["saved_curve"], **fields)

    def describe(self) -> Document:
        return describe_solution(self.solution)


class Model(NamedTuple):
    sample: Sample
    shape: str
    direction: str
    inflection: float | None

    def describe(self, assumed_increasing: bool) -> Document:
        options = Options(self.shape, None if assumed_increasing else self.direction)
        return describe_task(Task(self.sample.data, Constraint(*self[1:]), options))


_MODULES: dict[str, dict[str, type]] = {
    "_axis": {"Axis": Axis, "IntegerAxis": IntegerAxis, "LogAxis": LogAxis},
    "_backend": {"Backend": Backend},
    "_certificate": {"Certificate": Certificate},
    "_cone": {"Cone": Cone},
    "_cross_validation": {"Report": Report, "Row": Row},
    "_curve": {"Curve": Curve},
    "_estimate": {"Estimate": Estimate},
    "_model": {"Model": Model},
    "_rows": {"Rows": Observations},
    "_sample": {"Sample": Sample},
    "_time_axis": {"TimeAxis": TimeAxis},
}

for _name, _classes in _MODULES.items():
    _module = sys.modules[f"sshape.{_name}"] = ModuleType(f"sshape.{_name}")
    vars(_module).update(_classes)
