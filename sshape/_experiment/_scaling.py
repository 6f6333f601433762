"""Put the curves of different plates on one scale: per cent of each plate's own controls."""

from dataclasses import replace

import numpy as np

from sshape._experiment._levels import Level, PlateControls
from sshape._experiment._readings import Readings
from sshape._experiment._vocabulary import QUANTITIES, is_factor, meaning

_NO_SIGNAL = Level(0.0, 0.0, 1)
_MOST_CV = 0.5  # untreated wells that scatter more are about zero, and nothing to divide by


def in_per_cent(curve: Readings) -> Readings:
    """A curve of one plate on the common scale, with the record of how its controls read.

    The lower of its two kinds of control becomes 0 and the higher 100, so a signal that falls
    still falls. With untreated wells alone, no signal at all is 0. Without them, and for counts,
    nothing changes. If the controls cannot be told apart, the plate's readings are left out.
    """
    controls = _controls_of(curve)
    if controls is None or curve.trials is not None:
        return curve
    curve = replace(curve, plates=[controls])
    ends = _ends_of_scale(curve, controls)
    if ends is None:
        return curve
    if controls.has_failed and ("full" in curve.controls or _falls(curve, controls)):
        nothing = np.full(len(curve.y), np.nan)
        return replace(curve, y=nothing, controls={}, is_scaled=True)
    return curve if controls.has_failed else _rescaled(curve, *ends)


def _controls_of(curve: Readings) -> PlateControls | None:
    """Wells that were named for both levels stand for the untreated ones and the full effect."""
    upper = curve.level_of("upper")
    lower = curve.level_of("lower")
    untreated = curve.level_of("untreated")
    extreme = curve.level_of("full") or curve.level_of("blank")
    if upper and lower:
        untreated = upper
        extreme = lower
    elif untreated and (named := upper or lower) and named.differs_from(untreated):
        extreme = named
    elif untreated is None:
        untreated = upper
    if untreated is None:
        return None
    wells = curve.controls.get("untreated") or curve.controls.get("upper") or [curve]
    shared = [
        (column, cell)
        for column, cell in wells[0].about.items()
        if is_factor(column) and meaning(column) not in QUANTITIES and cell is not None
        if all(well.about.get(column) == cell for well in wells)
    ]
    return PlateControls(curve.plate, tuple(shared), untreated, extreme)


def _ends_of_scale(curve: Readings, controls: PlateControls) -> tuple[float, float] | None:
    """The readings that become 0 and 100; None if the controls give no two.

    A number that the user gave for the untreated response holds for all plates as they were read.
    """
    untreated = controls.untreated
    numbers = {
        name: level
        for name in ("untreated", "lower", "upper")
        if isinstance(level := getattr(curve, name), float) and name not in curve.controls
    }
    if numbers:
        lowest = Level(numbers.get("lower", np.inf), 0.0, 1)
        is_floor = len(numbers) == 1 and untreated.mean > lowest.mean
        return (
            (lowest.mean, untreated.mean) if is_floor and untreated.differs_from(lowest) else None
        )
    if controls.extreme:
        zero, hundred = sorted([untreated.mean, controls.extreme.mean])
        return zero, hundred
    is_positive = untreated.mean > 0 and untreated.differs_from(_NO_SIGNAL)
    # A signal that rises from next to nothing, as a per cent of inhibition does, has no unit there.
    largest = np.abs(curve.y[np.isfinite(curve.y)]).max(initial=0)
    is_sizeable = untreated.mean > largest / 20 and (controls.cv or 0) < _MOST_CV
    return (0.0, untreated.mean) if is_positive and is_sizeable else None


def _falls(curve: Readings, controls: PlateControls) -> bool:
    """Blanks are the full effect only if the signal does not rise well above the untreated one."""
    largest = curve.y[np.isfinite(curve.y)].max(initial=-np.inf)
    return not largest > controls.untreated.mean + 6 * np.nan_to_num(controls.untreated.sd)


def _rescaled(curve: Readings, zero: float, hundred: float) -> Readings:
    """The curve, its controls and its given levels, with these two readings as 0 and 100."""

    def level(given: float | str | None) -> float | str | None:
        return 100 * (given - zero) / (hundred - zero) if isinstance(given, float) else given

    def readings(well: Readings) -> Readings:
        return replace(well, y=100 * ((well.y - zero) / (hundred - zero)))

    controls = {role: list(map(readings, wells)) for role, wells in curve.controls.items()}
    return replace(
        readings(curve),
        labels=(curve.labels[0], "% of controls"),
        controls=controls,
        lower=level(curve.lower),
        upper=level(curve.upper),
        untreated=level(curve.untreated),  # type: ignore[arg-type]
        is_scaled=True,
    )
