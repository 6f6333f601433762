"""Spread work over processes, threads or a cluster, through joblib."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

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
_CHUNKS_A_WORKER = 8  # so that none waits long for the last


def solver_factory(
    backend: str | Backend | None, options: dict[str, object]
) -> Callable[[], Solver]:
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
    workers = _count_workers(n_jobs)
    if workers == 1:
        results: Iterator[Result] = map(function, items)
    else:
        size = min(max(len(items) // (_CHUNKS_A_WORKER * workers), 1), _LARGEST_CHUNK)
        chunks = [items[start : start + size] for start in range(0, len(items), size)]
        results = _in_parallel(function, chunks, n_jobs, threads, streamed=progress)
    return list(with_progress(results, len(items), "fitting") if progress else results)


def _count_workers(n_jobs: int | None) -> int:
    """joblib is slow to import, and a caller who has not imported it has not configured it."""
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise InputError(f"n_jobs={n_jobs!r} is not valid; pass a count, or -1 for all processors")
    if n_jobs in (None, 1) and "joblib" not in sys.modules:
        return 1
    from joblib import effective_n_jobs

    return int(effective_n_jobs(n_jobs))


def _in_parallel(
    function: Callable[[Item], Result],
    chunks: Sequence[Sequence[Item]],
    n_jobs: int | None,
    threads: bool,
    streamed: bool,
) -> Iterator[Result]:
    """The results of all chunks, in order. The workers' warnings are raised again here."""
    from joblib import Parallel, delayed

    prefer = "threads" if threads else None
    try:
        parallel = Parallel(n_jobs, prefer=prefer, return_as="generator" if streamed else "list")
    except ValueError:  # the caller's backend gives its results only at the end
        parallel = Parallel(n_jobs, prefer=prefer)
    work = partial(_map_chunk, function, os.getpid(), ON_COMMAND_LINE.get())
    for results, raised in parallel(delayed(work)(chunk) for chunk in chunks):
        for warning in raised:
            warnings.warn(warning, stacklevel=4)
        yield from results


def _map_chunk(
    function: Callable[[Item], Result], caller: int, on_command_line: bool, items: Sequence[Item]
) -> tuple[list[Result], list[Warning | str]]:
    """The results, and the warnings that the `caller`'s process could not have seen."""
    before = ON_COMMAND_LINE.set(on_command_line)
    try:
        if os.getpid() == caller:
            return list(map(function, items)), []
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            results = list(map(function, items))
        return results, [warning.message for warning in caught]
    finally:
        ON_COMMAND_LINE.reset(before)
