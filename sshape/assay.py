"""What an assay is made of. `sshape.Assay` is its base class."""

from sshape._data._names import as_text, counted, fold, meant, read_number
from sshape._errors import listed
from sshape._experiment._assay import Chart, Findings, Option
from sshape._experiment._blanks import Course, find_blanks
from sshape._experiment._controls import Choice, Plate
from sshape._experiment._doses import read_doses
from sshape._experiment._levels import Level, PlateControls
from sshape._experiment._readings import Blank, Readings
from sshape._experiment._vocabulary import column_for, is_factor, meaning
from sshape._inference._advice import ADVICE
from sshape._inference._estimate import Dimension, Estimate, Note, Quantity
from sshape._inference._summary import Layer, Listing

#: One well's readings, before they are pooled into curves.
Well = Readings

__all__ = [
    "ADVICE",
    "Blank",
    "Chart",
    "Choice",
    "Course",
    "Dimension",
    "Estimate",
    "Findings",
    "Layer",
    "Level",
    "Listing",
    "Note",
    "Option",
    "Plate",
    "PlateControls",
    "Quantity",
    "Readings",
    "Well",
    "as_text",
    "column_for",
    "counted",
    "find_blanks",
    "fold",
    "is_factor",
    "listed",
    "meaning",
    "meant",
    "read_doses",
    "read_number",
]

for _pickled in Dimension, Estimate, Layer, Listing, Note, Quantity:
    _pickled.__module__ = __name__  # so that they may move
