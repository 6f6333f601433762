"""What a plugin that reads files shares with the core.

Most plugins need none of this: the hook ``sshape_read`` only returns tables. These are the parts
from which ``sshape_formats`` builds tidy readings, with names and messages that match the core's.
"""

from sshape._batch._read import ends_of_x
from sshape._data._arrays import Array, DataFrame, FilePath, Indices, Mask, as_pandas, floats
from sshape._data._axis import LARGE_INTEGER, Column, clock
from sshape._data._names import counted, distinct, fold, meant, stem
from sshape._data._streams import read_at_most
from sshape._data._units import DEGREE, UNITS, Unit, find_unit, unit_in, with_unit, without_unit
from sshape._errors import ON_COMMAND_LINE, given, invalid, listed, option, refused
from sshape._experiment._pooling import find_runs
from sshape._experiment._readings import Readings
from sshape._experiment._selection import no_match
from sshape._experiment._sources import (
    Contents,
    FileOptions,
    Formats,
    LayoutRow,
    Numbers,
    Request,
    Source,
)
from sshape._experiment._vocabulary import meaning
from sshape._experiment._wells import PLATE_SHAPES, are_wells, place, row_letter, well_name
from sshape._solving._registry import readers

__all__ = [
    "DEGREE",
    "LARGE_INTEGER",
    "ON_COMMAND_LINE",
    "PLATE_SHAPES",
    "UNITS",
    "Array",
    "Column",
    "Contents",
    "DataFrame",
    "FileOptions",
    "FilePath",
    "Formats",
    "Indices",
    "LayoutRow",
    "Mask",
    "Numbers",
    "Readings",
    "Request",
    "Source",
    "Unit",
    "are_wells",
    "as_pandas",
    "clock",
    "counted",
    "distinct",
    "ends_of_x",
    "find_runs",
    "find_unit",
    "floats",
    "fold",
    "given",
    "invalid",
    "listed",
    "meaning",
    "meant",
    "no_match",
    "option",
    "place",
    "read_at_most",
    "readers",
    "refused",
    "row_letter",
    "stem",
    "unit_in",
    "well_name",
    "with_unit",
    "without_unit",
]
