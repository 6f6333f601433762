"""sshape backends and sshape check."""

import inspect
from collections.abc import Iterator
from typing import Any

import click
from click.core import ParameterSource

import sshape
from sshape._cli import _options
from sshape._cli._options import command, flag, section
from sshape._cli._results import show, show_json, tell
from sshape._data._options import direction_for_tables
from sshape._errors import option
from sshape._reading._frame import USE_LEVEL
from sshape._rendering._terminal import aligned, printable, with_progress
from sshape._solving._hard_problems import hard_problems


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
        chosen = [b for name, b in sshape.backends().items() if name in backend or not backend]
        problems = list(hard_problems(chosen).items())
    else:
        problems = list(_problems(file, flags))
    work = ((name, sshape.cross_validate(problem, backend or None)) for name, problem in problems)
    reports = list(with_progress(work, len(problems), "checking"))
    failures = sum(not report.ok for _, report in reports)
    if as_json:
        entries = [{"name": name, **report.to_dict()} for name, report in reports]
        show_json({"ok": not failures, "problems": entries})
    else:
        for name, report in reports:
            click.secho(printable(name), bold=True)
            click.echo(f"{report}\n")
        click.echo(f"{len(reports) - failures} of {len(reports)} problem(s) passed")
    if failures:
        tell("error", f"a backend failed or disagreed on {failures} of {len(reports)} problem(s)")
    return int(failures > 0)


def _problems(file: str, flags: Any) -> Iterator[tuple[str, sshape.ShapeConstrainedProblem]]:
    options = _options.pick(flags, "shape direction transitions log_x")
    options["direction"] = direction_for_tables(flags["shape"], flags["direction"])
    for name, rows in _options.read(file, flags).groupby("curve", sort=False, observed=True):
        for fault in rows["unreadable"].dropna() if "unreadable" in rows else ():
            raise sshape.InputError(fault)
        for column in "weights", "trials":
            options[column] = rows[column] if flags[column] else None
        for level in "lower", "upper":
            options[level] = rows[USE_LEVEL[level]].iloc[0] if flags[level] else None
        problem = sshape.ShapeConstrainedProblem(rows["x"], rows["y"], nan_policy="omit", **options)
        yield name, problem
