"""Flags that several commands share, in the groups that --help shows."""

from collections.abc import Sequence

import click

import sshape
from sshape._cli._flags import Flags, flag, pick, section
from sshape._cli._printing import tell
from sshape._data._arrays import DataFrame, Document
from sshape._data._confidence import USUAL_LEVEL
from sshape._data._options import DIRECTIONS

FORMAT = "transpose sheet header encoding delimiter decimal date_order clock cells"
READING = f"x y by where table layout subtract divide pool x_step x_range {FORMAT}"
_DIRECTIONS = DIRECTIONS["convex"]  # which has them all
_DELIMITERS = "tab", "semicolon", "pipe", "comma", "space"

FILES = click.argument("files", metavar="FILE...", nargs=-1, required=True)
JSON = flag("--json as_json", "Print JSON instead of text.")
JOBS = flag("--jobs n_jobs N", "Processes to use; -1 for all.", type=int, default=1)
CI = flag("--ci", "Add confidence intervals.")
GIVEN_ANYWAY = flag("--ci", "Intervals are given without being asked.", hidden=True)
LEVEL = flag("--level L", "Of the intervals.  [default: 0.95]", type=click.FloatRange(0.5, 0.999))
CURVES = section(
    "Which curves",
    flag("--x COL", "The x column.  [default: the time, or the first]"),
    flag("--y COL", "A curve. Repeatable.  [default: all]", multiple=True),
    flag("--by COL", "One curve for each value in this column. Repeatable.", multiple=True),
    flag("--where COL=VALUE", "Keep only these rows or wells. Repeatable.", multiple=True),
    flag("--table NAME", "A table of the file, by name or number; see `sshape show`."),
    flag("--layout FILE", "What is in each well; see `sshape design`. Repeatable.", multiple=True),
    flag("--subtract TABLE", "Take away another read of the same wells."),
    flag("--divide TABLE", "Divide by another read of the same wells."),
    flag("--pool", "Fit replicates that stand side by side as one curve."),
    flag("--x-step STEP", "The time between readings, such as 15min, if the file has none."),
    flag("--x-range LOW HIGH", "Use only this part, such as 0 90min.", nargs=2),
)
PROBLEM = (
    flag("--weights COL", "A column of weights."),
    flag("--trials COL_OR_NUMBER", "y counts successes out of this many."),
    flag("--lower LEVEL", "The known lowest y: a number, or wells such as H11,H12 or COL=VALUE."),
    flag("--upper LEVEL", "The known highest y, likewise. With --trials, either may be free."),
    flag("--log-x", "Fit against log x; 0 goes a decade below the rest."),
    flag("--shape", "[default: s]", choices=list(DIRECTIONS), default="s"),
    flag("--transitions K", "For --shape auto, exactly this many.", type=int),
    flag("--direction", "[default: auto for the shapes that rise or fall]", choices=_DIRECTIONS),
)
COMPARISON = section(
    "Comparing groups",
    flag("--compare COL[=CONTROL]", "Compare the groups of a column, by default with the first."),
    flag("--within COL", "Compare them inside each value of this column."),
    flag("--figure NAME", "What to compare.  [default: x50, or the assay's main estimate]"),
    flag("--parallel", "Compare by one shared S, shifted along x for each curve."),
)
OUTPUT = (
    JSON,
    flag("--report FILE", "Write one .html page with every curve, to look at and to send."),
    flag("--output FILE", "Write the table of estimates: .csv, .tsv or .xlsx."),
    flag("--fitted FILE", "Write each row's fitted value, likewise."),
    flag("--plot FILE", "Draw the curves: .png, .svg or .pdf."),
    flag("--heatmap FIGURE", "Make the plot a heat map of one column of --output."),
    flag("--overlay [COL]", "One panel, coloured by curve or COL.", is_flag=False, flag_value=""),
)
MISREAD = section(
    "If the file is misread",
    flag("--cells RANGE", "Read only this block, such as B12:M108; see `sshape show`."),
    flag("--transpose", "Each row is a curve, and the first row is x."),
    flag("--sheet NAME", "The sheet of a workbook, by name or number."),
    flag("--header ROW", "The row of the header; 0 for none.", type=click.IntRange(0)),
    flag("--encoding NAME", "Such as cp1252.  [default: detected]"),
    flag("--delimiter", "[default: detected]", choices=_DELIMITERS),
    flag("--decimal", "The decimal mark, where 1,234 is ambiguous.", choices=["point", "comma"]),
    flag("--date-order", "Where 01/02/2024 is ambiguous.", choices=["dmy", "mdy", "ymd"]),
    flag("--clock", "What 1:30 means.", choices=["h:mm", "m:ss"]),
)


def level(flags: Flags) -> float | None:
    return flags["level"] or (USUAL_LEVEL if flags["ci"] else None)


def read(files: Sequence[str], flags: Flags, keep: Sequence[str] = ()) -> DataFrame:
    """The curves that the flags pick from some files. Says what it read, and what it assumed."""
    options = pick(flags, f"{READING} weights log_x trials lower upper")
    frame = sshape.read(list(files), keep=keep, **options)
    tell_what_was_read(frame.attrs)
    return frame


def tell_what_was_read(description: Document) -> None:
    for note in description["read"], *description["notes"]:
        tell("note", note)
