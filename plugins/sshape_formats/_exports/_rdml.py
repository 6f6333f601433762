"""RDML 1.0 to 1.3, the exchange format of real-time PCR, zipped or plain."""

import math
from collections import Counter
from typing import TYPE_CHECKING

import sshape
from sshape.reader import DataFrame, counted
from sshape_formats._exports._common import declared, number, put, text_of, xml_root
from sshape_formats._files._grid import check_size
from sshape_formats._files._source import File

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

#: The tags of each kind of point and of its x, and what that x is called.
_KINDS = {"amplification": ("adp", "cyc", "Cycle"), "melting": ("mdp", "tmp", "Temperature [°C]")}
_ABOUT = "well", "sample", "target", "type", "quantity"


def read(file: File) -> dict[str, DataFrame] | None:
    """A table for each kind of data in each plate."""
    # Instruments name the file inside as they like, and add files of their own.
    names = [name for name in file.members if name.lower().endswith(".xml")]
    names.sort(key=lambda name: name != "rdml_data.xml")
    contents = (file.members[name]() for name in names) if file.members else [file.content]
    roots = (xml_root(content, "rdml") for content in contents)
    root = next((each for each in roots if each is not None), None)
    if root is None:
        return None
    points = sum(1 for tag in ("adp", "mdp") for _ in root.iter(tag))
    check_size(rows=points, cells=points * (len(_ABOUT) + 2))

    samples = {sample.get("id"): sample for sample in root.iterfind("sample")}
    tables: dict[str, DataFrame] = {}
    for kind, (tag, x, label) in _KINDS.items():
        plates = _plates(root, tag)
        for runs in plates:
            frame = _frame(runs, samples, tag, x, label)
            if len(frame):
                put(tables, f"{runs[0].get('id')} {kind}" if len(plates) > 1 else kind, frame)
    if not tables:
        raise sshape.InputError(
            "the RDML file has no amplification or melting curves; export it with its raw data"
        )
    return tables


def _plates(root: "Element", tag: str) -> list[list["Element"]]:
    """The runs that have points of one kind, by plate.

    Bio-Rad writes a run for each dye. Such runs have the same samples in the same wells, and
    different targets there.
    """
    plates: list[list[Element]] = []
    for experiment in root.iterfind("experiment"):
        runs_by_plate: list[list[Element]] = []
        for run in experiment.iterfind("run"):
            if run.find(f"react/data/{tag}") is None:
                continue
            plate = next(
                (p for p in runs_by_plate if all(_are_one_plate(run, other) for other in p)), None
            )
            if plate is None:
                runs_by_plate.append([run])
            else:
                plate.append(run)
        plates += runs_by_plate
    return plates


def _are_one_plate(run: "Element", other: "Element") -> bool:
    """Whether two runs have the same samples in their wells, but for different targets."""

    def samples(each: "Element") -> dict[str, str]:
        return {r.attrib["id"]: _reference(r, "sample") for r in each.iterfind("react")}

    def targets(each: "Element") -> set[tuple[str, str]]:
        reactions = each.iterfind("react")
        return {
            (r.attrib["id"], _reference(d, "tar")) for r in reactions for d in r.iterfind("data")
        }

    in_other = samples(other)
    has_same_samples = all(in_other.get(well, name) == name for well, name in samples(run).items())
    return has_same_samples and targets(run).isdisjoint(targets(other))


def _frame(
    runs: list["Element"], samples: dict[str | None, "Element"], tag: str, x: str, label: str
) -> DataFrame:
    """A row for each reading of one plate. `tag` names its elements, and `x` their abscissa."""
    rows = []
    excluded = 0
    curves_in_well = Counter[str]()
    reactions = [(run, reaction) for run in runs for reaction in run.iterfind("react")]
    for run, reaction in reactions:
        well = _well(run, reaction.attrib["id"])
        name = _reference(reaction, "sample")
        for data in (each for each in reaction.iterfind("data") if each.find(tag) is not None):
            # The element's presence excludes, though some instruments write "false" in it.
            if data.find("excl") is not None and text_of(data.find("excl")).lower() != "false":
                excluded += 1
                continue
            target = _reference(data, "tar")
            curves_in_well[well] += 1
            about = well, name, target, *_kind_and_amount(samples.get(name), target)
            for point in data.iterfind(tag):
                reading = number(text_of(point.find(x))), number(text_of(point.find("fluor")))
                rows.append((*reading, *about))
    by = ["well", "target"] if max(curves_in_well.values(), default=0) > 1 else ["well"]
    notes = [f"left out {counted(excluded, 'reaction')} that the file excludes"] if excluded else []
    return declared(rows, [label, "Fluorescence", *_ABOUT], by, notes=notes)


def _reference(element: "Element", tag: str) -> str:
    found = element.find(tag)
    return "" if found is None else found.get("id") or text_of(found)


def _kind_and_amount(sample: "Element | None", target: str) -> tuple[str, float | None]:
    """From version 1.3 on, each may depend on the target. Only a standard's amount is known."""

    def own(tag: str) -> "Element | None":
        found = (
            {each.get("targetId"): each for each in sample.iterfind(tag)}
            if sample is not None
            else {}
        )
        return found.get(target, found.get(None))

    kind = text_of(own("type")) or "unkn"
    quantity = own("quantity")
    if kind != "std" or quantity is None:
        return kind, None
    amount = number(text_of(quantity.find("value")))
    if not isinstance(amount, float) or not 0 < amount < math.inf:
        return kind, None
    return kind, 1 / amount if text_of(quantity.find("unit")) == "dil" else amount


def _well(run: "Element", name: str) -> str:
    """From version 1.1 on, the wells of a plate are numbered along its rows."""
    columns = text_of(run.find("pcrFormat/columns"))
    if not name.isdecimal() or text_of(run.find("pcrFormat/rowLabel")) != "ABC" or int(columns) < 2:
        return name
    row, column = divmod(int(name) - 1, int(columns))
    return f"{'A' * (row // 26)}{chr(ord('A') + row % 26)}{column + 1}" if 0 <= row < 32 else name
