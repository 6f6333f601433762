"""The commands about backends: `backends` lists them, and `check` compares them."""

import inspect
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import click
from click.core import ParameterSource

import sshape
from sshape._cli import _options
from sshape._cli._flags import Flags, command, flag, pick, section
from sshape._cli._printing import show, show_json, tell
from sshape._data._names import counted
from sshape._data._options import direction_for_tables
from sshape._errors import option, require_choice
from sshape._experiment._tidy import USE_LEVEL
from sshape._rendering._terminal import aligned, printable, with_progress
from sshape._solving._conformance import Trial, trials, untried

_BACKEND = "Repeatable. One alone is compared with a built-in one.  [default: all]"


@command(["backends"])
def listing() -> None:
    """List the backends, the default first."""
    rows = []
    for name, backend in sshape.backends().items():
        package = type(backend).__module__.partition(".")[0]
        description = (inspect.getdoc(backend) or "").partition("\n")[0]
        rows.append([name, package, description])
    show(aligned(["backend", "package", "description"], rows))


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
        planned = _hard_problems(backend, flags)
    else:
        planned = list(_problems_in(file, backend, flags))
    work = ((trial.name, trial.run()) for trial in planned)
    reports = list(with_progress(work, len(planned), "checking"))

    failures = sum(not report.ok for _, report in reports)
    problems = counted(len(reports), "problem")
    if as_json:
        entries = [{"name": name, **report.to_dict()} for name, report in reports]
        show_json({"ok": not failures, "problems": entries})
    else:
        for name, report in reports:
            click.secho(printable(name), bold=True)
            click.echo(f"{report}\n")
        click.echo(f"{len(reports) - failures} of {problems} passed")
    if failures:
        tell("error", f"a backend failed or disagreed on {failures} of {problems}")
    return 1 if failures else 0


def _hard_problems(names: Sequence[str], flags: Flags) -> list[Trial]:
    context = click.get_current_context()
    for name in flags:
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise click.UsageError(f"{option(name)} needs a FILE")
    registered = sshape.backends()
    for name in names:
        require_choice("backend", name, registered)
    chosen = [registered[name] for name in names or registered]
    for sentence in untried(chosen):
        tell("note", sentence)
    return list(trials(chosen, extreme=True))


def _problems_in(file: str, backends: Sequence[str], flags: Flags) -> Iterator[Trial]:
    """One for each of its curves."""
    options = pick(flags, "shape transitions log_x")
    options["direction"] = direction_for_tables(flags["shape"], flags["direction"])
    for name, rows in _options.read([file], flags).groupby("curve", sort=False, observed=True):
        if "unreadable" in rows and rows["unreadable"].notna().any():
            raise sshape.InputError(rows["unreadable"].dropna().iloc[0])
        for column in "weights", "trials":
            options[column] = rows[column] if flags[column] else None
        for level in "lower", "upper":
            options[level] = rows[USE_LEVEL[level]].iloc[0] if flags[level] else None
        problem = sshape.ShapeConstrainedProblem(rows["x"], rows["y"], nan_policy="omit", **options)
        yield Trial(name, partial(sshape.cross_validate, problem, backends or None))
