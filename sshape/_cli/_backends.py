"""sshape backends and sshape check."""

import inspect
from typing import Any

import click
from click.core import ParameterSource

from sshape._checking._cross_validation import cross_validate
from sshape._checking._hard_problems import hard_problems
from sshape._cli import _options
from sshape._cli._terminal import printable, show_json, show_table, tell, with_progress
from sshape._dispatch import _registry


@click.command()
def backends() -> None:
    """List the backends, the default first."""
    rows = (
        [name, type(backend).__module__.partition(".")[0], inspect.getdoc(backend) or ""]
        for name, backend in _registry.backends().items()
    )
    show_table(["backend", "package", "description"], ([*r[:2], r[2].split("\n")[0]] for r in rows))


@click.command()
@click.argument("file", required=False)
@click.option("--backend", multiple=True, metavar="NAME", help="Repeatable.  [default: all]")
@_options.problem_flags
@_options.json_flag
@_options.format_flags
def check(file: str | None, backend: tuple[str, ...], as_json: bool, **flags: Any) -> int:
    """Compare the backends on the curves in FILE, or with no FILE on built-in hard problems."""
    if file is None:
        source = click.get_current_context().get_parameter_source
        for flag in (name for name in flags if source(name) is not ParameterSource.DEFAULT):
            raise click.UsageError(f"--{flag.replace('_', '-')} needs a FILE")
        problems = list(hard_problems().items())
    else:
        shape = _options.read_shape(flags)
        problems = [(s.name, shape.problem(s)) for s in _options.read_curves(file, flags)]
    if len(set(backend)) == 1:
        tell("note", "one backend has nothing to be compared with, so only its certificate counts")
    work = ((name, cross_validate(problem, backend or None)) for name, problem in problems)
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
