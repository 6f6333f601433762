"""The commands that fit curves: `fit`, and one for each assay."""

import re
from collections import Counter
from typing import Any

import click

import sshape
from sshape._batch._analyse import Analysis
from sshape._cli import _options, _targets
from sshape._cli._flags import Flag, Flags, command, flag, pick, section
from sshape._cli._options import COMPARISON, CURVES, FILES, MISREAD, OUTPUT
from sshape._cli._printing import tell
from sshape._cli._results import deliver
from sshape._cli._targets import check_outputs
from sshape._data._arrays import DataFrame
from sshape._data._names import meant
from sshape._data._options import NULLS


@command(
    [
        "fit growth.csv --smooth --plot growth.png",
        "fit doses.csv --by drug --log-x --smooth --ci --at-y 50 --output ic50.xlsx",
        "fit plate.xlsx --shape auto --plot x50.png --heatmap x50",
    ],
    CURVES,
    section(
        "Which fit",
        flag("--smooth", "Fit a smooth S, for the best inflection and slope."),
        flag("--robust", "Set outliers aside, and name them."),
        flag("--cumulative", "y is a running total of events."),
        *_options.PROBLEM,
        flag("--covariates COL", "A column that enters linearly. Repeatable.", multiple=True),
        flag("--clusters COL", "Labels of subjects or batches, which intervals take as the unit."),
        flag("--backend NAME", "See `sshape backends`.  [default: primal-dual]"),
        _options.JOBS,
    ),
    section(
        "Which estimates",
        flag("--at-y Y", "Find x where the curve is Y. Repeatable.", type=float, multiple=True),
        flag("--crossing SHARE", "0.9 gives the EC90. Repeatable.", type=float, multiple=True),
        flag("--shape-test", "Test this null against an S.", choices=NULLS),
        _options.CI,
        _options.LEVEL,
        flag("--seed N", "Of their simulation.  [default: 0]", type=click.IntRange(0), default=0),
    ),
    COMPARISON,
    section(
        "Output",
        *OUTPUT,
        flag("--slope", "Add the slope and its peak to the plot of one curve."),
        flag("--save FILE", "Save fits for `sshape predict`; {name} stands for the curve."),
    ),
    MISREAD,
)
@FILES
def fit(files: tuple[str, ...], **flags: Any) -> None:
    """Fit the curves in FILE: a table or an instrument's export; - is standard input."""
    check_outputs(files, flags)
    further_columns = [*flags["covariates"], *filter(None, [flags["clusters"]])]
    frame = _options.read(files, flags, keep=list(map(re.escape, further_columns)))
    names = list(frame.attrs["y_labels"])
    save_paths = _targets.save_paths(flags["save"], names)
    check_outputs(files, flags, len(names), list(save_paths.values()))

    table = sshape.fit_table(
        frame,
        level=_options.level(flags),
        progress=True,
        covariates=[_heading(frame, typed) for typed in flags["covariates"]],
        clusters=flags["clusters"] and _heading(frame, flags["clusters"]),
        **pick(flags, "shape direction transitions smooth robust cumulative backend"),
        **pick(flags, "shape_test seed at_y crossing n_jobs"),
    )
    deliver(table, flags, save_paths)


def command_of(assay: type[sshape.Assay]) -> click.Command | None:
    """None if one of the assay's options has the name of one of our flags."""
    own_flags = [_as_flag(name, option) for name, option in assay.options().items()]
    ci = _options.GIVEN_ANYWAY if assay.always_gives_intervals else _options.CI

    @command(
        [f"{assay.name} {arguments}" for arguments in assay.examples or ["FILE"]],
        CURVES,
        section("Which estimates", *own_flags, ci, _options.LEVEL, _options.JOBS),
        COMPARISON,
        section("Output", *OUTPUT),
        MISREAD,
    )
    @FILES
    def run(files: tuple[str, ...], **flags: Any) -> None:
        _run_assay(assay, files, flags)

    run.help = assay.__doc__
    spellings = Counter(spelling for parameter in run.params for spelling in parameter.opts)
    for spelling, count in spellings.items():
        if count > 1:
            problem = f"the assay {assay.name!r} has no command, as {spelling} is sshape's own"
            tell("warning", problem)
            return None
    return run


def _run_assay(assay: type[sshape.Assay], files: tuple[str, ...], flags: Flags) -> None:
    check_outputs(files, flags)
    options = pick(flags, " ".join([_options.READING, *assay.options()]))
    given = {name: value for name, value in options.items() if _was_given(value)}
    analysis = Analysis(assay, list(files), _options.level(flags), given)
    _options.tell_what_was_read(analysis.description)
    if assay.pooling != "none":  # or else each well was read as a curve of its own
        check_outputs(files, flags, len(analysis.curves))
    deliver(analysis.run(flags["n_jobs"], progress=True), flags)


def _was_given(value: object) -> bool:
    """Zero is a value, though it equals False."""
    return value is not False and value not in (None, ())


def _heading(frame: DataFrame, typed: str) -> str:
    """The file's own spelling of a column's name."""
    return next(iter(meant(typed, list(frame))), typed)


def _as_flag(name: str, option: sshape.assay.Option[Any]) -> Flag:
    names = f"--{name.replace('_', '-')} {option.metavar}"
    if option.choices:
        return flag(names, option.help, choices=list(option.choices))
    if not option.metavar:
        return flag(names, option.help)
    return flag(names, option.help, type=option.type, multiple=option.default == ())
