"""The commands: fit, show, design, predict, backends, check, and one for each assay."""

import inspect
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import click
from click.core import ParameterSource

import sshape
from sshape._cli import _options, _results
from sshape._cli._options import COMPARISON, CURVES, MISREAD, OUTPUT, command, flag, section
from sshape._cli._results import check_outputs, deliver, show, show_json, tell
from sshape._data._names import as_text as as_label
from sshape._data._names import counted, meant
from sshape._data._options import EXTRAPOLATIONS, direction_for_tables
from sshape._errors import listed, option, require_choice
from sshape._experiment._tidy import USE_LEVEL
from sshape._rendering._files import PLOT_SUFFIXES, TABLE_SUFFIXES, as_rows, as_text, write_sheets
from sshape._rendering._terminal import aligned, printable, with_progress
from sshape._solving._conformance import Trial, trials, untried

_FILES = click.argument("files", metavar="FILE...", nargs=-1, required=True)
_NULLS = "flat", "linear", "no-inflection"
_MOST_NAMED = 12  # curves that `show` spells out as flags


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
        flag("--shape-test", "Test this null against an S.", choices=_NULLS),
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
@_FILES
def fit(files: tuple[str, ...], **flags: Any) -> None:
    """Fit the curves in FILE: a table or an instrument's export; - is standard input."""
    check_outputs(files, flags)
    typed = [*flags["covariates"], *filter(None, [flags["clusters"]])]
    frame = _options.read(files, flags, keep=list(map(re.escape, typed)))
    headings = {name: next(iter(meant(name, list(frame))), name) for name in typed}
    names = list(frame.attrs["y_labels"])
    saves = _results.save_paths(flags["save"], names)
    check_outputs(files, flags, len(names), list(saves.values()))
    options = _options.pick(flags, "shape direction transitions smooth robust cumulative backend")
    options |= _options.pick(flags, "shape_test seed at_y crossing n_jobs")
    options["covariates"] = [headings[name] for name in flags["covariates"]]
    options["clusters"] = headings.get(flags["clusters"])
    table = sshape.fit_table(frame, level=_options.level(flags), progress=True, **options)

    def save() -> None:
        failed = table.errors
        for name in table:
            if name in saves and name not in failed:
                table[name].save(saves[name])

    deliver(table, flags, save)


def command_of(assay: type[sshape.Assay]) -> click.Command | None:
    def run(files: tuple[str, ...], **flags: Any) -> None:
        def on_read(frame: Any) -> None:
            _options.tell_what_was_read(frame)
            if assay.pooling != "none":  # or else each well was read as a curve of its own
                check_outputs(files, flags, len(frame.attrs["y_labels"]))

        check_outputs(files, flags)
        named = _options.pick(flags, " ".join([_options.READING, *assay.options(), "n_jobs"]))
        options = {k: v for k, v in named.items() if v is not False and v not in (None, ())}
        level = _options.level(flags)
        table = sshape.analyse(
            assay, list(files), level=level, progress=True, on_read=on_read, **options
        )
        deliver(table, flags)

    run.__doc__ = assay.__doc__
    own = [_as_flag(name, option) for name, option in assay.options().items()]
    ci = _options.GIVEN_ANYWAY if assay.always_gives_intervals else _options.CI
    estimates = section("Which estimates", *own, ci, _options.LEVEL, _options.JOBS)
    examples = [f"{assay.name} {each}" for each in assay.examples or ["FILE"]]
    make = command(examples, CURVES, estimates, COMPARISON, section("Output", *OUTPUT), MISREAD)
    made = make(_FILES(run))
    flags = Counter(spelling for parameter in made.params for spelling in parameter.opts)
    if taken := [spelling for spelling, count in flags.items() if count > 1]:
        tell("warning", f"the assay {assay.name!r} has no command, as {taken[0]} is sshape's own")
        return None
    return made


def _as_flag(name: str, option: sshape.assay.Option[Any]) -> _options.Flag:
    names = f"--{name.replace('_', '-')} {option.metavar}"
    if option.choices:
        return flag(names, option.help, choices=list(option.choices))
    if not option.metavar:
        return flag(names, option.help)
    return flag(names, option.help, type=option.type, multiple=option.default == ())


@command(["show plate.xlsx"], section("Output", _options.JSON), MISREAD)
@click.argument("file")
def contents(file: str, as_json: bool, **flags: Any) -> None:
    """List the tables, x, units and curves that are found in FILE, without fitting."""
    tables = sshape.tables(file, **flags)
    if as_json:
        show_json({"tables": tables})
        return
    for number, table in enumerate(tables, 1):
        title = ": ".join(dict.fromkeys([f"table {number}", table["name"]]))
        lines = (f"  {label:<8} {printable(text)}" for label, text in _lines(table))
        show("\n".join([printable(title), *lines]))


def _lines(table: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [("sheet", table["sheet"])] if table["sheet"] else []
    lines += [("cells", table["cells"])] if table["cells"] else []
    if table["error"]:
        return [*lines, ("columns", listed(table["columns"])), ("not read", table["error"])]
    reach = " from {} to {}".format(*table["x_range"]) if table["x_range"] else ""
    curves = f"{len(table['curves']):,} in {table['layout']}: {listed(table['curves'], 8)}"
    lines += [("x", f"{table['x']}{reach}, {table['points']:,} points"), ("curves", curves)]
    lines.append(("flags", _as_flags(table["options"])))
    return lines + [("note", note) for note in table["notes"]]


def _as_flags(options: dict[str, Any]) -> str:
    """Those that say what was guessed. A long list of curves is left to be found again."""
    words = []
    for name, values in options.items():
        values = values if isinstance(values, list) else [values]
        if len(values) <= _MOST_NAMED:
            words += [word for value in values for word in (option(name), str(value))]
    return shlex.join(words)


@command(
    [
        "design day1.csv day2.csv --layout map.csv --plot plates.png",
        "design plate.xlsx --output design.csv",
    ],
    CURVES,
    section(
        "Which controls",
        flag("--blank WELLS", "Such as H11,H12 or H1:H12 or COL=VALUE."),
        flag("--untreated WELLS", "Likewise."),
    ),
    section(
        "Output",
        _options.JSON,
        flag("--output FILE", "Write it as .csv, .tsv or .xlsx, to edit and pass as --layout."),
        flag("--plot FILE", "Draw each plate, by role and by factor: .png, .svg or .pdf."),
    ),
    MISREAD,
)
@_FILES
def design(files: tuple[str, ...], **flags: Any) -> None:
    """Show what each well in FILE is taken to be: its plate, its role and its factors."""
    targets = [(flags["output"], TABLE_SUFFIXES), (flags["plot"], PLOT_SUFFIXES)]
    _results.check_targets(_results.inputs_of(files, flags), [each for each in targets if each[0]])
    options = _options.pick(flags, f"{_options.READING} blank untreated plot")
    frame = sshape.design(*files, **options)
    for note in frame.attrs["notes"]:
        tell("note", note)
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    if flags["output"]:
        write_sheets(flags["output"], {"design": as_rows(records)})
    if flags["as_json"]:
        show_json({"design": records})
    else:
        rows = ([as_label(cell) for cell in record.values()] for record in records)
        show(aligned(list(frame), rows))


@command(
    ["predict fit.json --at 2.5 --at 3", "predict standards.json unknowns.csv --inverse"],
    section(
        "From x to y",
        flag("--at X", "An x value, instead of FILE. Repeatable.", multiple=True),
        flag("--x COL", "The x column.  [default: the fit's own, or the first]"),
        flag(
            "--extrapolate",
            "Beyond the data.  [default: linear]",
            choices=EXTRAPOLATIONS,
            default="linear",
        ),
    ),
    section(
        "From y to x",
        flag("--inverse", "FILE holds readings of y."),
        flag("--at-y Y", "A reading, instead of FILE. Repeatable.", multiple=True),
        flag("--y COL", "The column of readings; implies --inverse."),
    ),
    section("Output", _options.JSON, flag("--output FILE", "Write .csv, .tsv or .xlsx instead.")),
    MISREAD,
)
@click.argument("saved", metavar="FIT")
@click.argument("file", required=False)
def predict(saved: str, file: str | None, at: Any, at_y: Any, **flags: Any) -> None:
    """Apply FIT, from `sshape fit --save`, to new values of x, or to readings of y."""
    if bool(at) + bool(at_y) + (file is not None) != 1:
        raise click.UsageError("give the new x either as a FILE or with --at, or y with --at-y")
    flags["inverse"] |= bool(at_y)
    if flags["output"]:
        _results.check_targets([saved, file or saved], [(flags["output"], TABLE_SUFFIXES)])
    options = _options.pick(flags, f"x y inverse extrapolate {_options.FORMAT}")
    columns = sshape.predict_table(sshape.load(saved), file or at or at_y, **options)
    rows = list(zip(*columns.values(), strict=True))
    if flags["output"]:
        write_sheets(flags["output"], {"sshape": [list(columns), *rows]})
    if flags["as_json"]:
        show_json(columns)
    elif not flags["output"]:
        click.echo(as_text([list(columns), *rows]), nl=False)


@command(["backends"])
def listing() -> None:
    """List the backends, the default first."""
    rows = (
        [name, type(each).__module__.split(".")[0], (inspect.getdoc(each) or "").split("\n")[0]]
        for name, each in sshape.backends().items()
    )
    show(aligned(["backend", "package", "description"], rows))


_BACKEND = "Repeatable. One alone is compared with a built-in one.  [default: all]"


@command(
    ["check doses.csv --by drug --backend primal-dual --backend cvxpy"],
    _options.CURVES,
    section("Which fit", *_options.PROBLEM, flag("--backend NAME", _BACKEND, multiple=True)),
    section("Output", _options.JSON),
    _options.MISREAD,
)
@click.argument("file", required=False)
def check(file: str | None, backend: tuple[str, ...], as_json: bool, **flags: Any) -> int:
    """Compare the backends on the curves in FILE, or with no FILE on built-in hard problems."""
    if file is None:
        source = click.get_current_context().get_parameter_source
        for name in (name for name in flags if source(name) is not ParameterSource.DEFAULT):
            raise click.UsageError(f"{option(name)} needs a FILE")
        registered = sshape.backends()
        for name in backend:
            require_choice("backend", name, registered)
        chosen = [registered[name] for name in backend or registered]
        for sentence in untried(chosen):
            tell("note", sentence)
        planned = list(trials(chosen, extreme=True))
    else:
        planned = [
            Trial(name, partial(sshape.cross_validate, problem, backend or None))
            for name, problem in _problems(file, flags)
        ]
    work = ((trial.name, trial.run()) for trial in planned)
    reports = list(with_progress(work, len(planned), "checking"))
    failures = sum(not report.ok for _, report in reports)
    if as_json:
        entries = [{"name": name, **report.to_dict()} for name, report in reports]
        show_json({"ok": not failures, "problems": entries})
    else:
        for name, report in reports:
            click.secho(printable(name), bold=True)
            click.echo(f"{report}\n")
        click.echo(f"{len(reports) - failures} of {counted(len(reports), 'problem')} passed")
    if failures:
        tell(
            "error",
            f"a backend failed or disagreed on {failures} of {counted(len(reports), 'problem')}",
        )
    return int(failures > 0)


def _problems(file: str, flags: Any) -> Iterator[tuple[str, sshape.ShapeConstrainedProblem]]:
    options = _options.pick(flags, "shape direction transitions log_x")
    options["direction"] = direction_for_tables(flags["shape"], flags["direction"])
    for name, rows in _options.read([file], flags).groupby("curve", sort=False, observed=True):
        for fault in rows["unreadable"].dropna() if "unreadable" in rows else ():
            raise sshape.InputError(fault)
        for column in "weights", "trials":
            options[column] = rows[column] if flags[column] else None
        for level in "lower", "upper":
            options[level] = rows[USE_LEVEL[level]].iloc[0] if flags[level] else None
        problem = sshape.ShapeConstrainedProblem(rows["x"], rows["y"], nan_policy="omit", **options)
        yield name, problem
