"""What an assay is made of. `sshape.Assay` is its base class."""

from sshape._batch._assay import Chart, Findings, Option, Readings
from sshape._inference._estimates._estimate import Dimension, Estimate, Note, Quantity
from sshape._inference._estimates._summary import Layer, Listing
from sshape._inference._flagging._advice import ADVICE
from sshape._reading._cutting._blank import Blank

__all__ = [
    "ADVICE",
    "Blank",
    "Chart",
    "Dimension",
    "Estimate",
    "Findings",
    "Layer",
    "Listing",
    "Note",
    "Option",
    "Quantity",
    "Readings",
]
