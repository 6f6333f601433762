"""The same work from both ends of the data, on two threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Self, TypeVar

import numpy as np

from sshape_primal_dual._jit import Records
from sshape_primal_dual._pivots._tree import empty_tree
from sshape_primal_dual._sweeps._selection import least_ends, promising
from sshape_primal_dual._sweeps._sweep import BEYOND, Array, Course, Indices, Sweep, pack
from sshape_primal_dual._sweeps._watch import Watch

T = TypeVar("T")
Sweeps = tuple[Sweep, Sweep]
_THREADS_FROM = 20_000  # points


class Data(NamedTuple):
    """One canonical problem, and how to go about it."""

    x: Array
    y: Array
    weights: Array
    increasing: bool
    threads: int | None = None
    leaps: bool = True

    def points(self, end: int) -> Records:
        """As seen from the left end, 0, or from the right end, 1."""
        return pack(self.x, self.y, self.weights, turned=bool(end))


class Pair:
    """The data from both ends. Its second thread ends with the block, so a fork is safe."""

    def __init__(self, data: Data) -> None:
        self._data = data
        self.watch = Watch(len(data.x))
        both = len(data.x) >= _THREADS_FROM and (data.threads or _processors()) > 1
        self._pool = ThreadPoolExecutor(1) if both else None

    def __enter__(self) -> Self:
        data = self._data
        n = len(self._data.x)
        self._points = points = self.both(data.points)
        #: The splits that may join up, and the likeliest in each short run. j is the gap after j.
        #: They guide the leaps, so they are found in a way that leaves some in every stretch.
        self.splits, self.stones = promising(data.y, *self.least_ends(rising=False))
        self.courses = []
        for end in range(2):
            footholds = np.zeros(n, np.bool_)
            footholds[self._from_each_end(self.splits)[end]] = True
            stones = np.append(self._from_each_end(self.stones)[end], BEYOND)
            shared = empty_tree(n), footholds, stones, data.increasing, data.leaps
            self.courses.append(Course(points[end], *shared, self.watch))
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown()

    def both(self, work: Callable[[int], T]) -> tuple[T, T]:
        """Do some brief work for each end."""
        if not self._pool:
            return work(0), work(1)
        other = self._pool.submit(work, 1)
        return work(0), other.result()

    def least_ends(self, rising: bool) -> tuple[Array, Array]:
        """Of the prefixes from each end. Sides whose ends have a positive sum do not join up."""
        points = self._points
        increasing = self._data.increasing
        return self.both(lambda end: least_ends(points[end], increasing, bool(end), rising))

    def sweep(self, splits: Indices, after: Sweeps | None = None) -> Sweeps:
        """Fit the left side and the right side of each of some splits, which are in order."""
        sweeps = self.start(splits, after)
        self.reach(sweeps, [len(splits)] * 2)
        return sweeps

    def start(self, splits: Indices, after: Sweeps | None = None) -> Sweeps:
        wanted = self._from_each_end(splits)
        return self.both(lambda end: Sweep(self.courses[end], wanted[end], after and after[end]))

    def reach(self, sweeps: Sweeps, stops: list[int]) -> None:
        """Go on until each sweep has recorded so many prefixes."""
        while sweeps[0].kept < stops[0] or sweeps[1].kept < stops[1]:
            self.both(lambda end: sweeps[end].step(stops[end]))

    def _from_each_end(self, splits: Indices) -> tuple[Indices, Indices]:
        return splits, len(self._data.x) - 2 - splits[::-1]


def _processors() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
