"""What an assay is made of. `sshape.Assay` is its base class."""

from sshape._batch._assay import Chart, Findings, Option, Readings
from sshape._inference._diagnosis import ADVICE
from sshape._inference._estimate import Dimension, Estimate, Note, Quantity
from sshape._inference._summary import Layer, Listing
from sshape._reading._cutting._controls import Blank, Plate, Well

__all__ = [
    "ADVICE", "Blank", "Chart", "Dimension", "Estimate", "Findings", "Layer", "Listing", "Note",
    "Option", "Plate", "Quantity", "Readings", "Well",
]  # fmt: skip

for _pickled in Dimension, Estimate, Layer, Listing, Note, Quantity:
    _pickled.__module__ = __name__  # so that they may move
