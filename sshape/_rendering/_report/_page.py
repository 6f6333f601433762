"""Gather the parts of a report, and write it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sshape._data._arrays import Document, FilePath
from sshape._data._confidence import USUAL_LEVEL
from sshape._data._names import counted
from sshape._errors import InputError
from sshape._experiment._wells import row_letter
from sshape._inference._summary import Listing, Result
from sshape._rendering import _text, _text_tables
from sshape._rendering._files import REPORT_SUFFIXES, check_count, check_suffix, replacing
from sshape._rendering._html import render
from sshape._rendering._outcome import Account, Outcome
from sshape._rendering._picture import Picture, pictures_of
from sshape._rendering._places import extent, plate_places
from sshape._rendering._report import _charts, _plates, _sheets
from sshape._rendering._report._methods import methods
from sshape._rendering._styles import ROLE_COLOURS, STYLES


class ComparisonPart(NamedTuple):
    """What a report shows of a comparison."""

    findings: Sequence[str]
    heading: str
    table: Sequence[Sequence[object]]  # with its header
    caveats: Sequence[str]
    flags: Sequence[str]
    methods: Sequence[str]
    image: str


class _Tile(NamedTuple):
    """One curve in the overview."""

    name: str
    flags: Sequence[str]
    sparkline: str
    place: tuple[int, int] | None  # its row and column, counted from the first that is shown


class _Overview(NamedTuple):
    """A tile for each curve. If they are wells, they stand as on their plate."""

    tiles: Sequence[_Tile]
    row_letters: Sequence[str] = ()
    column_numbers: Sequence[int] = ()


class _ListingPart(NamedTuple):
    sheet: _sheets.Sheet
    #: For each row, the place of its curve in the table and its own points on that curve's chart.
    marks: Sequence[tuple[int, list[_charts.Point]]]


def write_report(
    path: FilePath, outcome: Outcome, comparison: ComparisonPart | None, command: str | None
) -> None:
    """The results that were asked for come first, then the curves, the plates and the methods."""
    results = outcome.results
    account = outcome.account
    check_suffix(path, REPORT_SUFFIXES)
    check_count("report", len(results))
    if not outcome.summaries:
        raise InputError(f"no curve has a fit to report; the first failed as {results[0].error}")

    pictures = pictures_of([result.summary for result in results], USUAL_LEVEL)
    leading: list[_ListingPart] = []
    further: list[_ListingPart] = []
    for listing in outcome.filled:
        parts = leading if listing.is_main or listing.is_compared else further
        parts.append(_listing_part(listing, outcome, pictures))
    maps = _plates.plate_maps(account, [result.name for result in results])
    details = [_detail(*pair, account) for pair in zip(results, pictures, strict=True)]
    page = render(
        "report.html",
        title=_title(outcome),
        comparison=comparison,
        introduction=_introduction(outcome, comparison),
        assumed=outcome.assumed,
        leading=leading,
        overview=_overview(results, pictures),
        curves=_sheets.sheet_of_curves(results, outcome.summaries[0]),
        plates=maps,
        roles={role: ROLE_COLOURS[role] for role in _plates.roles_in(maps)},
        role_letters=_plates.ROLE_LETTERS,
        further=further,
        what_was_read=account.said,
        command=command,
        methods=methods(outcome, comparison.methods if comparison else ()),
        data={
            "details": details,
            "charts": list(map(_charts.chart_of, outcome.pictures)),
            "styles": {role: style._asdict() for role, style in STYLES.items()},
        },
    )
    with replacing(path) as file:
        file.write(page.encode("utf-8", "backslashreplace"))


def _title(outcome: Outcome) -> str:
    """The assay and the file."""
    names = [name for name in outcome.account.files if name != "-"]
    if not names:
        subject = counted(len(outcome.results), "curve")
    elif len(names) <= 2:
        subject = " and ".join(names)
    else:
        subject = f"{names[0]} and {len(names) - 1} more files"
    return f"sshape {outcome.account.command}: {subject}"


def _introduction(outcome: Outcome, comparison: ComparisonPart | None) -> str:
    """How many curves there are, and how to read their figures."""
    results = outcome.results
    flagged = sum(result.summary is None or bool(result.summary.flags) for result in results)
    sentences = [f"{counted(len(results), 'curve')}, {flagged or 'none'} with a flag ⚑."]
    for flag in comparison.flags if comparison else ():
        sentences.append(f"The comparison is flagged {flag}.")
    if level := results[0].schema.level:
        sentences.append(f"Brackets hold {100 * level:g}% intervals.")
    sentences.append("A figure after < or > is a bound: the data go no further.")
    return " ".join(sentences)


def _overview(results: Sequence[Result], pictures: Sequence[Picture | None]) -> _Overview:
    """All sparklines share one range of y, to be compared by eye."""
    fits = [layer.y for picture in pictures if picture for layer in picture.having("fit")]
    heights = np.sort(np.concatenate(fits))
    y_range = np.append(heights[:1], heights[-1:])
    places = plate_places([result.name for result in results])
    rows, columns = extent(places) if places else (range(0), range(0))

    tiles = []
    for i, (result, picture) in enumerate(zip(results, pictures, strict=True)):
        place = (places[i][0] - rows.start, places[i][1] - columns.start) if places else None
        flags = picture.flags if picture else ["failed"]
        sparkline = _charts.sparkline(picture, y_range) if picture else ""
        tiles.append(_Tile(result.name, flags, sparkline, place))
    return _Overview(tiles, list(map(row_letter, rows)), [column + 1 for column in columns])


def _listing_part(
    listing: Listing, outcome: Outcome, pictures: Sequence[Picture | None]
) -> _ListingPart:
    places = {result.name: i for i, result in enumerate(outcome.results)}
    marks = []
    for curve, layer in listing.marks:
        picture = pictures[places[curve]]
        points = _charts.points_on(picture, layer.x, picture.heights(layer.y)) if picture else []
        marks.append((places[curve], points))
    return _ListingPart(_sheets.sheet_of_listing(listing, outcome.summaries[0]), marks)


def _detail(result: Result, picture: Picture | None, account: Account) -> Document:
    """What is shown of one curve when it is chosen."""
    summary = result.summary
    detail: Document = {"name": result.name, "lines": [], "phases": []}
    if wells := _plates.wells_in_words(account, result.name):
        detail["lines"].append(("made from", wells))
    if summary is None or picture is None:
        return detail | {"remarks": [("error", str(result.error))]}

    detail["lines"] += _text.fact_lines(summary)
    detail["lines"] += _text.estimate_lines(summary)
    detail["lines"] += _text.regression_lines(summary)
    detail["remarks"] = list(_text.remarks(summary))
    detail["chart"] = _charts.chart_of_curve(picture, summary)
    if len(summary.phases) > 1:
        rows = list(map(_text_tables.cells, summary.phases))
        header = [heading for heading in rows[0] if any(row.get(heading) for row in rows)]
        detail["phases"].append(["phase", *header])
        for number, row in enumerate(rows, 1):
            detail["phases"].append([str(number), *(row.get(key) or "" for key in header)])
    return detail
