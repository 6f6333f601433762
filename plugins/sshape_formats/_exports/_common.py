"""What both readers need: safe XML, and frames that say what their columns are."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from sshape_formats._files._grid import check_size

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    import pandas as pd

_CELLS_FOR_AN_ELEMENT = 4  # which take as much memory as it does
_GLIMPSE = 4096  # bytes in which the root is looked for


def xml_root(content: bytes, tag: str) -> "Element | None":
    """The root, if it has this tag, with no namespaces. Entities and DTDs are refused."""
    start = content[:_GLIMPSE].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if not start.startswith(b"<") or not re.search(
        rb"<(?:\w+:|!DOCTYPE )?%b[\s>]" % tag.encode(), start
    ):
        return None
    check_size(cells=content.count(b"<") // 2 * _CELLS_FOR_AN_ELEMENT)
    from defusedxml import ElementTree

    try:
        root: Element = ElementTree.fromstring(content.lstrip(), forbid_dtd=True)
    except ElementTree.ParseError as error:
        raise ValueError(f"its XML is broken: {error}") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_of(element: "Element | None") -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())


def number(text: str) -> float | str | None:
    """Neither format groups thousands, so a comma is a decimal mark. Other text stays as it is."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text or None


def declared(
    rows: Iterable[Sequence[object]], columns: Sequence[str], by: Sequence[str], **more: Any
) -> "pd.DataFrame":
    """The first two columns are x and y."""
    import pandas as pd

    frame = pd.DataFrame(rows, columns=columns)
    frame.attrs = {"x": columns[0], "y": columns[1], "by": by, **more}
    return frame


def put(tables: dict[str, Any], title: str, table: object) -> None:
    """Under a title of its own."""
    tables[f"{title} ({len(tables) + 1})" if title in tables else title] = table
