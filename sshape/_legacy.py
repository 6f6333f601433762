"""Open the pickles of release 0.1, which name private modules and classes that have since moved.

Later pickles name only the public classes and hold a versioned document, so they need nothing here.
"""

import sys
from types import ModuleType

from sshape._checking._cross_validation import Report, Row
from sshape._data._axis import Axis, IntegerAxis, LogAxis
from sshape._data._canonical import Sample
from sshape._data._observations import Rows
from sshape._data._time_axis import TimeAxis
from sshape._dispatch._backend import Backend
from sshape._fitting._exact import Model
from sshape._fitting._solution import Estimate
from sshape._geometry._certificate import Certificate
from sshape._geometry._cone import Cone
from sshape._geometry._curve import Curve

_MODULES: dict[str, dict[str, object]] = {
    "_axis": {"Axis": Axis, "IntegerAxis": IntegerAxis, "LogAxis": LogAxis},
    "_backend": {"Backend": Backend},
    "_certificate": {"Certificate": Certificate},
    "_cone": {"Cone": Cone},
    "_cross_validation": {"Report": Report, "Row": Row},
    "_curve": {"Curve": Curve},
    "_estimate": {"Estimate": Estimate},
    "_model": {"Model": Model},
    "_rows": {"Rows": Rows},
    "_sample": {"Sample": Sample},
    "_time_axis": {"TimeAxis": TimeAxis},
}

for _name, _classes in _MODULES.items():
    _module = sys.modules[f"sshape.{_name}"] = ModuleType(f"sshape.{_name}")
    vars(_module).update(_classes)
