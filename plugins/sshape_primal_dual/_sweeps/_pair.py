"""The same work from both ends of the data, on two threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Self, TypeVar

import numpy as np

from sshape_primal_dual._jit import Records
from sshape_primal_dual._pivots._tree import empty_tree
from sshape_primal_dual._sweeps._selection import find_least_ends, promising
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
        has_two_threads = len(data.x) >= _THREADS_FROM and (data.threads or _processors()) > 1
        self._pool = ThreadPoolExecutor(1) if has_two_threads else None

    def __enter__(self) -> Self:
        """Find the splits that are worth trying, and start a sweep from each end."""
        data = self._data
        points = self.both(data.points)
        ends = np.empty((2, 2, len(data.x)))  # one block, which the system gets back at once
        self.both(lambda end: find_least_ends(points[end], data.increasing, bool(end), ends[end]))
        (left_cautious, left_sharp), (right_cautious, right_sharp) = ends
        #: The splits that may join up, and the likeliest in each short run. j is the gap after j.
        #: They guide the leaps, so they are found in a way that leaves some in every stretch.
        self.splits, self.stones = promising(data.y, left_cautious, right_cautious)
        #: For each of those splits, the sharper bounds on where its two sides end.
        self.least_ends = left_sharp[self.splits], right_sharp[-2 - self.splits]
        self.courses = [self._course(end, points[end]) for end in range(2)]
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

    def sweep(self, splits: Indices, after: Sweeps | None = None) -> Sweeps:
        """Fit the left side and the right side of each of some splits, which are in order."""
        sweeps = self.start(splits, after)
        self.reach(sweeps, [len(splits)] * 2)
        return sweeps

    def start(self, splits: Indices, after: Sweeps | None = None) -> Sweeps:
        """Sweeps that are yet to run. They take up from those `after` which they come."""
        wanted = self._from_each_end(splits)
        return self.both(lambda end: Sweep(self.courses[end], wanted[end], after and after[end]))

    def reach(self, sweeps: Sweeps, stops: list[int]) -> None:
        """Go on until each sweep has recorded so many prefixes."""
        while sweeps[0].kept < stops[0] or sweeps[1].kept < stops[1]:
            self.both(lambda end: sweeps[end].step(stops[end]))

    def _course(self, end: int, points: Records) -> Course:
        footholds = np.zeros(len(points), np.bool_)
        footholds[self._from_each_end(self.splits)[end]] = True
        stones = np.append(self._from_each_end(self.stones)[end], BEYOND)
        tree = empty_tree(len(points))
        data = self._data
        return Course(points, tree, footholds, stones, data.increasing, data.leaps, self.watch)

    def _from_each_end(self, splits: Indices) -> tuple[Indices, Indices]:
        return splits, len(self._data.x) - 2 - splits[::-1]


def _processors() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
