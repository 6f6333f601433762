"""The experiments that sshape knows, with a folder for each."""

import sshape
from sshape_assays._dose._assay import Dose
from sshape_assays._growth._assay import Growth
from sshape_assays._melt._assay import Melt
from sshape_assays._qpcr._assay import Qpcr
from sshape_assays._standards._assay import Standards


@sshape.hookimpl
def sshape_assays() -> list[type[sshape.Assay]]:
    return [Dose, Growth, Melt, Qpcr, Standards]
