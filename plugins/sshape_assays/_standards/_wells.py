"""Which wells make each standard curve, which samples are read from it, and their dilutions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import sshape
from sshape.assay import Readings, as_text, column_for, is_factor, listed, meaning, read_number

_DILUTION = re.compile(
    r"(?i)(?:1 ?(?:[:/]|in) ?|[x\u00d7] ?)?([\d.,e+-]+?) ?(?:[x\u00d7]|-? ?fold)?"
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[, ]\d{3})+")
#: Headings that name the samples, if there is no column `sample`.
_NAMES = re.compile(r"(?i)name|id|well[ _]id|label")
_FEWEST_IN_A_SERIES = 3  # concentrations, which a label must have to mark a series of its own


@dataclass(frozen=True, eq=False)
class StandardCurve(Readings):
    """The standards and blanks of one plate and one analyte, with the wells of its samples."""

    samples: Sequence[Readings] = ()


def standard_curves(wells: Sequence[Readings]) -> list[StandardCurve]:
    """Sort wells into curves. Each sample goes with the standards that serve it."""
    wells = [_with_labels(well) for well in wells]
    samples = [well for well in wells if well.role == "sample"]
    standards = {_identity(well): well for well in wells if well.role == "standard"}
    for sample in samples:  # even those that were not chosen
        for well in sample.controls.get("standard", ()):
            standards.setdefault(_identity(well), well)
    factors = _factors_of_series(list(standards.values()))

    def series_of(well: Readings) -> tuple[object, ...]:
        return well.plate, well.quantity, *map(well.about.get, factors)

    series: dict[tuple[object, ...], list[Readings]] = {}
    for well in standards.values():
        series.setdefault(series_of(well), []).append(well)
    served: dict[tuple[object, ...], list[Readings]] = {key: [] for key in series}
    for sample in samples:
        keys = list(dict.fromkeys(map(series_of, sample.controls.get("standard", ()))))
        if len(keys) != 1:
            raise sshape.InputError(_without_standards(sample, keys, factors))
        served[keys[0]].append(sample)
    names = _names_of(list(series))
    return [_curve(names[key], series[key], served[key]) for key in series]


def _identity(well: Readings) -> tuple[object, ...]:
    return well.plate, well.place, well.labels[1], float(well.y[0]).hex()


def _with_labels(well: Readings) -> Readings:
    """A well has one row, so its other columns describe it too."""
    ours = "curve", "x", "y"
    labels = {heading: cells[0] for heading, cells in well.columns.items() if heading not in ours}
    return replace(well, about={**labels, **well.about}, columns={})


def _factors_of_series(standards: Sequence[Readings]) -> list[str]:
    """The columns, such as an analyte, several of whose values have a whole series of standards."""
    factors = []
    for heading in dict.fromkeys(heading for well in standards for heading in well.about):
        concentrations: dict[object, set[float]] = {}
        for well in standards:
            concentrations.setdefault(well.about.get(heading), set()).add(float(well.x[0]))
        is_series = [len(series) >= _FEWEST_IN_A_SERIES for series in concentrations.values()]
        if is_factor(heading) and meaning(heading) != "dilution" and sum(is_series) > 1:
            factors.append(heading)
    return factors


def _without_standards(sample: Readings, keys: Sequence[object], factors: Sequence[str]) -> str:
    well = f"{sample.place} of {sample.plate}" if sample.described("plate") else sample.place
    if keys:
        return f"the sample in {well} could be read from several curves; give its {listed(factors)}"
    return f"the sample in {well} has no standards on its plate, or none for its analyte"


def _names_of(keys: Sequence[tuple[object, ...]]) -> dict[tuple[object, ...], str]:
    """From whichever of the plate, the signal and the factors differ; or else from the signal."""
    differing = [i for i, cells in enumerate(zip(*keys, strict=True)) if len(set(cells)) > 1]
    return {key: ": ".join(as_text(key[i]) for i in differing or [1]) for key in keys}


def _curve(name: str, standards: Sequence[Readings], samples: Sequence[Readings]) -> StandardCurve:
    """A blank is the zero standard."""
    blanks = {
        _identity(blank): replace(blank, x=np.zeros(1))
        for well in [*standards, *samples]
        for blank in well.controls.get("blank", ())
    }
    wells = [replace(well, controls={}) for well in [*standards, *blanks.values()]]
    pooled = Readings.pooled(name, wells)
    shared = Readings.pooled(name, wells[: len(standards)]).about
    about = {
        k: v for k, v in shared.items() if v is not None and meaning(k) in (None, "plate", "target")
    }
    fields = {**vars(pooled), "name": name or "y", "about": about, "columns": {}, "role": "sample"}
    return StandardCurve(**fields, samples=[replace(well, controls={}) for well in samples])


def sample_column(wells: Sequence[Readings]) -> str | None:
    headings = list(dict.fromkeys(heading for well in wells for heading in well.about))
    return column_for(headings, "sample") or next(filter(_NAMES.fullmatch, headings), None)


def by_sample(
    wells: Sequence[Readings], factors: Sequence[str]
) -> dict[tuple[str, ...], list[Readings]]:
    """The wells of each sample, by its name and its factors. With no name, its well names it."""
    column = sample_column(wells) or ""
    rows = list(dict.fromkeys(well.place for well in wells))
    samples: dict[tuple[str, ...], list[Readings]] = {}
    for well in wells:
        name = as_text(well.about.get(column))
        if not name:
            is_row = (well.place or "row").startswith("row")
            name = f"sample {rows.index(well.place) + 1}" if is_row else str(well.place)
        key = name, *(as_text(well.about.get(factor)) for factor in factors)
        samples.setdefault(key, []).append(well)
    return samples


def sample_factors(wells: Sequence[Readings]) -> list[str]:
    """The columns that describe the samples, such as a treatment. Not one that names each well."""
    headings = dict.fromkeys(heading for well in wells for heading in well.about)
    names = sample_column(wells)
    replicated = len({well.about.get(names or "") for well in wells}) < len(wells) and names
    factors = []
    for heading in headings:
        cells = [well.about.get(heading) for well in wells]
        is_design = heading == names or meaning(heading) not in (None, "target")
        names_each_well = replicated and len(set(cells)) == len({well.place for well in wells}) > 1
        if not is_design and not names_each_well and any(cell is not None for cell in cells):
            factors.append(heading)
    return factors


def dilutions_of(wells: Sequence[Readings]) -> list[float]:
    """Those of one sample's wells. A well with none has that of the well before it."""
    dilution = 1.0
    dilutions = []
    for well in wells:
        cell = well.described("dilution")
        if cell is not None:
            dilution = _read_dilution(cell, well)
        dilutions.append(dilution)
    return dilutions


def _read_dilution(cell: object, well: Readings) -> float:
    """0.01, 1:100, 100 and 100x are all a hundredfold."""
    text = as_text(cell).strip()
    if text.lower() in ("neat", "undiluted"):
        return 1.0
    text = (
        _THOUSANDS.sub(lambda number: re.sub("[, ]", "", number[0]), text)
        if "." not in text
        else text
    )
    match = _DILUTION.fullmatch(text)
    factor = read_number(match[1]) if match else None
    if not factor or factor < 0:
        raise sshape.InputError(
            f"the dilution {cell!r} of {well.place} is not valid; write 10 or 1:10"
        )
    return factor if factor >= 1 else float(f"{1 / factor:.12g}")


def read_unknowns(source: object, standards: Sequence[Readings]) -> list[Readings]:
    """The wells of a file that has only samples, each with the standards that have its signal."""
    keep = [
        r"(?:sample|specimen)[ _]?(?:name|id)?|dil(?:ution|\.)?[ _]?(?:factor)?|well|name|id|label"
    ]
    frame = sshape.read(source, x_step=1, keep=keep)  # type: ignore[arg-type]
    for fault in frame["unreadable"].dropna() if "unreadable" in frame else ():
        raise sshape.InputError(f"the unknowns: {fault}")
    signals = frame["curve"].map(frame.attrs["y_labels"])
    quantities = list(dict.fromkeys(well.quantity for well in standards))
    has_one_signal = (
        len(quantities) == signals.str.replace(r"\W*\d+$", "", regex=True).nunique() == 1
    )
    labels = frame.drop(columns=["curve", "x", "y", "overflowed"], errors="ignore")
    rows = labels.astype(object).where(labels.notna(), None).to_dict("records") or [{}] * len(frame)
    overflowed = frame["overflowed"] if "overflowed" in frame else np.zeros(len(frame), bool)

    wells = []
    for about, number, y, signal, is_over in zip(
        rows, frame["x"], frame["y"], signals, overflowed, strict=True
    ):
        serving = [w for w in standards if has_one_signal or signal in (w.quantity, w.labels[1])]
        if serving:
            place = as_text(about.get(column_for(about, "well") or "")) or f"row {number + 1}"
            well = Readings(signal, about, np.full(1, np.nan), np.array([y]), serving[0].labels)
            wells.append(
                replace(
                    well,
                    place=place,
                    controls={"standard": serving},
                    overflowed=np.array([is_over]),
                )
            )
    if not wells:
        raise sshape.InputError(f"the unknowns have no column named {quantities[0]!r}; rename one")
    return wells
