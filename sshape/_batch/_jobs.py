"""Spread work over processes, threads or a cluster, through joblib."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sshape._data._options import Options
from sshape._errors import ON_COMMAND_LINE, InputError
from sshape._rendering._terminal import with_progress
from sshape._solving._backend import Backend
from sshape._solving._solver import Solver
from sshape._task import Task

Item = TypeVar("Item")
Result = TypeVar("Result")
_LARGEST_CHUNK = 100


def solver_factory(backend: str | Backend | None, options: dict[str, Any]) -> Callable[[], Solver]:
    """What workers call for a solver. It holds the backend, so they need not know its plugin."""
    solver = Solver(backend, **options)
    if options:  # only the backend can judge their values, so let it do that once, here
        Task.read([0, 1, 2, 3], [1, 0, 4, 3], None, Options()).solve(solver)
    return solver.again


def map_jobs(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    n_jobs: int | None,
    progress: bool = False,
    threads: bool = False,
) -> list[Result]:
    """`function` of each item. `threads` are preferred, unless the caller has configured joblib."""
    work = _results(function, items, n_jobs, "threads" if threads else None, progress)
    return list(with_progress(work, len(items), "fitting") if progress else work)


def _results(
    function: Any, items: Sequence[Any], n_jobs: int | None, prefer: str | None, streamed: bool
) -> Iterator[Any]:
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise InputError(f"n_jobs={n_jobs!r} is not valid; pass a count, or -1 for all processors")
    is_configured = n_jobs not in (None, 1) or "joblib" in sys.modules
    if is_configured:
        from joblib import Parallel, delayed, effective_n_jobs
    if not is_configured or (workers := effective_n_jobs(n_jobs)) == 1:
        yield from map(function, items)
        return
    size = min(max(len(items) // (8 * workers), 1), _LARGEST_CHUNK)
    chunks = (items[i : i + size] for i in range(0, len(items), size))
    try:
        parallel = Parallel(n_jobs, prefer=prefer, return_as="generator" if streamed else "list")
    except ValueError:  # the caller's backend gives its results only at the end
        parallel = Parallel(n_jobs, prefer=prefer)
    work = partial(_map, function, os.getpid(), ON_COMMAND_LINE.get())
    for results, raised in parallel(delayed(work)(chunk) for chunk in chunks):
        for warning in raised:
            warnings.warn(warning, stacklevel=4)
        yield from results


def _map(function: Any, caller: int, on_command_line: bool, items: Any) -> tuple[Any, Any]:
    """One chunk's results, and the warnings that the `caller`'s process could not have seen."""
    before = ON_COMMAND_LINE.set(on_command_line)
    recorder = warnings.catch_warnings(record=True, action="always", category=UserWarning)
    try:
        with nullcontext() if os.getpid() == caller else recorder as caught:
            return [function(item) for item in items], [each.message for each in caught or []]
    finally:
        ON_COMMAND_LINE.reset(before)
