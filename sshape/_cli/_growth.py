"""sshape growth."""

from typing import Any

import click

import sshape
from sshape._cli import _options
from sshape._cli._options import flag, section
from sshape._cli._results import check_outputs, deliver


@_options.command(
    "growth plate.csv --blank H1:H12 --plot plate.png --output wells.xlsx",
    "growth plate.csv --layout map.csv --blank strain=none --compare strain=wt",
)
@click.argument("file")
@section("Which curves", *_options.DATA)
@section(
    "Which figures",
    flag(
        "--blank WELLS",
        "A level, wells such as H11,H12 or H1:H12, or COL=VALUE.  [default: assumed]",
        default="auto",
    ),
    flag("--logged", "The readings are already logarithms.", choices=["ln", "log2", "log10"]),
    _options.ROBUST,
    *_options.INTERVALS,
    _options.JOBS,
)
@section("Comparing groups", *_options.COMPARISON)
@section("Output", *_options.OUTPUT)
@_options.format_flags
def growth(file: str, **flags: Any) -> None:
    """Find the growth rate, doubling time, lag, capacity and area of each culture in FILE."""
    check_outputs(file, flags)
    frame = _options.read(file, flags)
    check_outputs(file, flags, len(frame.attrs["y_labels"]))
    options = _options.pick(flags, "logged robust n_jobs")
    deliver(sshape.growth(frame, level=_options.level(flags), progress=True, **options), flags)
