"""sshape backends and sshape check."""

import inspect
from collections.abc import Iterator
from typing import Any

import click
from click.core import ParameterSource

import sshape
from sshape._cli import _options
from sshape._cli._results import show, show_json, tell
from sshape._data._options import direction_for_tables
from sshape._reading._frame import USE_LEVEL
from sshape._rendering._terminal import aligned, printable, with_progress
from sshape._solving._hard_problems import hard_problems


@_options.command("backends", name="backends")
def listing() -> None:
    """List the backends, the default first."""
    rows = (
        [name, type(backend).__module__.partition(".")[0], inspect.getdoc(backend) or ""]
        for name, backend in sshape.backends().items()
    )
    header = ["backend", "package", "description"]
    show(aligned(header, ([*r[:2], r[2].split("\n")[0]] for r in rows)))


@_options.command("check", "check doses.csv --by drug --backend primal-dual --backend cvxpy")
@click.argument("file", required=False)
@_options.section("Which curves", *_options.DATA)
@_options.section(
    "Which fit",
    *_options.PROBLEM,
    _options.flag(
        "--backend NAME",
        "Repeatable. One alone is compared with a built-in one.  [default: all]",
        multiple=True,
    ),
)
@_options.section("Output", _options.JSON)
@_options.format_flags
def check(file: str | None, backend: tuple[str, ...], as_json: bool, **flags: Any) -> int:
    """Compare the backends on the curves in FILE, or with no FILE on built-in hard problems."""
    if file is None:
        source = click.get_current_context().get_parameter_source
        for flag in (name for name in flags if source(name) is not ParameterSource.DEFAULT):
            raise click.UsageError(f"--{flag.replace('_', '-')} needs a FILE")
        chosen = [
            each for name, each in sshape.backends().items() if name in backend or not backend
        ]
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


def _problems(
    file: str, flags: dict[str, Any]
) -> Iterator[tuple[str, sshape.ShapeConstrainedProblem]]:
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
