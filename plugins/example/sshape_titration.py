"""An assay: `sshape titration FILE --titrant 0.1` finds the equivalence point of each curve."""

from typing import ClassVar

import sshape
from sshape.assay import ADVICE, Dimension, Findings, Layer, Option, Quantity, Readings


class Titration(sshape.Assay):
    """Find the equivalence point of each titration in FILE, which has pH against millilitres."""

    name = "titration"
    quantities = (
        Quantity("volume", "equivalence point", Dimension.POSITION, "mL"),
        Quantity("amount", "amount in mmol", Dimension.FACTOR, "mmol"),
    )
    advice: ClassVar = {"no-signal": "the pH never jumps", "outliers": ADVICE["outliers"]}
    method = "The equivalence point is the inflection of a smooth S-shaped curve."
    titrant = Option(0.1, "The titrant's concentration in mol/L.", "C", type=float)

    def measure(self, curve: Readings) -> Findings:
        fit = curve.fit()
        volume = self.estimate(fit, "inflection")
        amount = volume.map(lambda millilitres: millilitres * self.titrant)
        marks = [] if volume.value is None else [Layer.mark(volume.value, "equivalence point")]
        return Findings(fit, {"volume": volume, "amount": amount}, flags=[*fit.flags], layers=marks)


@sshape.hookimpl
def sshape_assays() -> list[type[sshape.Assay]]:
    return [Titration]
