"""The experiments that sshape knows, with a module for each."""

import sshape
from sshape_assays._growth import Growth


@sshape.hookimpl
def sshape_assays() -> list[type[sshape.Assay]]:
    return [Growth]
