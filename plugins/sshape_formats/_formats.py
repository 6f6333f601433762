"""This plugin's side of the contract `sshape.reader.Formats`, which documents each method."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from sshape.reader import (
    Column,
    Contents,
    FileOptions,
    FilePath,
    LayoutRow,
    Mask,
    Numbers,
    Request,
    Source,
)
from sshape_formats import _listing, _plate_maps, _predicting, _ranges, _reading
from sshape_formats._cells import DILUTION
from sshape_formats._files._source import File
from sshape_formats._table import Format, typed
from sshape_formats._values import NumberReader


class Formats:
    def read(self, source: Source, request: Request) -> Contents:
        return _reading.read(File.of(source, Format(**request.file_options)), request)

    def tables(self, path: FilePath, options: FileOptions) -> list[dict[str, Any]]:
        return _listing.tables(File.of(path, Format(**options)))

    def layout(self, source: Source) -> list[LayoutRow]:
        return _plate_maps.read_layout(source)

    def numbers(self, cells: Sequence[str]) -> Numbers:
        plain = [match[1] if (match := DILUTION.fullmatch(cell)) else cell for cell in cells]
        form = Format(decimal=None if any("," in cell for cell in plain) else "point")
        values, faults, unit = NumberReader(typed("layout", plain, form)).read(0)
        return Numbers(values, list(faults), unit)

    def within(
        self, x: NDArray[Any], label: str, ends: Sequence[object], options: FileOptions
    ) -> Mask:
        return _ranges.within(x, label, ends, Format(**options))

    def column(
        self,
        source: FilePath | Sequence[str],
        argument: str,
        name: str | None,
        usual: str,
        options: FileOptions,
    ) -> tuple[Column, dict[str, list[str]]]:
        return _predicting.read_column(source, Format(**options), argument, name, usual)
