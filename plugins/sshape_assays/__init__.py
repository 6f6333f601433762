"""The experiments that sshape knows, with a module for each."""

import sshape
from sshape_assays._dose import Dose
from sshape_assays._growth import Growth
from sshape_assays._melt import Melt
from sshape_assays._qpcr import Qpcr
from sshape_assays._standards import Standards


@sshape.hookimpl
def sshape_assays() -> list[type[sshape.Assay]]:
    return [Dose, Growth, Melt, Qpcr, Standards]
