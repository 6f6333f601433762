"""RDML 1.0 to 1.3, the exchange format of real-time PCR, zipped or plain."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Any

import sshape
from sshape_formats._common import declared, number, put, text_of, xml_root

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

#: The tags of each kind of point and of its x, and what that x is called.
_KINDS = {"amplification": ("adp", "cyc", "Cycle"), "melting": ("mdp", "tmp", "Temperature [°C]")}
_ABOUT = "well", "sample", "target", "type", "quantity"


def read(file: Any) -> dict[str, Any] | None:
    """A table for each kind of data in each run."""
    # Instruments name the file inside as they like, and add files of their own.
    names = sorted(
        (n for n in file.members if n.lower().endswith(".xml")), key="rdml_data.xml".__ne__
    )
    contents = (file.members[name]() for name in names) if file.members else [file.content]
    root = next((r for each in contents if (r := xml_root(each, "rdml")) is not None), None)
    if root is None:
        return None
    samples = {sample.get("id"): sample for sample in root.iterfind("sample")}
    runs, tables = root.findall("experiment/run"), dict[str, Any]()
    for run in runs:
        for kind, tags in _KINDS.items():
            if len(frame := _frame(run, samples, *tags)):
                put(tables, f"{run.get('id')} {kind}" if len(runs) > 1 else kind, frame)
    if not tables:
        raise sshape.InputError(
            "the RDML file has no amplification or melting curves; export it with its raw data"
        )
    return tables


def _frame(run: "Element", samples: dict[Any, "Element"], tag: str, x: str, label: str) -> Any:
    rows, excluded, targets = [], 0, Counter[str]()
    for reaction in run.iterfind("react"):
        well, name = _well(run, reaction.attrib["id"]), _reference(reaction, "sample")
        for data in (each for each in reaction.iterfind("data") if each.find(tag) is not None):
            # The element's presence excludes, though some instruments write "false" in it.
            if data.find("excl") is not None and text_of(data.find("excl")).lower() != "false":
                excluded += 1
                continue
            target, targets[well] = _reference(data, "tar"), targets[well] + 1
            about = well, name, target, *_kind_and_amount(samples.get(name), target)
            for point in data.iterfind(tag):
                rows.append((*(number(text_of(point.find(t))) for t in (x, "fluor")), *about))
    by = ["well", "target"] if max(targets.values(), default=0) > 1 else ["well"]
    notes = [f"left out {excluded} reaction(s) that the file excludes"] if excluded else []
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

    kind, quantity = text_of(own("type")) or "unkn", own("quantity")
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
