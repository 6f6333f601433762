"""Support reduction: add the generators that help, then drop those that turn negative."""

import copy
from typing import Self

import numpy as np

from sshape import Backend, Cone, SolverError
from sshape_active_set._faces import Array, BrokenLines, Face, Faces, Staircases


class ActiveSet(Backend):
    """An active-set solver for one cone, in NumPy and SciPy. Each iteration is O(n)."""

    name = "active-set"
    max_search_points = 10_000

    def __init__(self) -> None:
        self._remembers = False
        self._last_knots: Array = np.empty(0)

    def fresh(self) -> Self:
        twin = copy.copy(self)
        twin._remembers = True
        return twin

    def project(self, cone: Cone, y: Array, weights: Array) -> Array:
        faces: Faces = (Staircases if cone.inflection is None else BrokenLines)(cone, y, weights)
        start = np.zeros(len(y), dtype=bool)
        start[np.minimum(cone.x.searchsorted(self._last_knots), len(y) - 1)] = True
        best = _descend(faces, _prune(faces, faces.fit(start)), weights)
        if self._remembers:  # neighbouring candidates have nearly the same knots
            self._last_knots = cone.x[best.support]
        return best.fitted


def _descend(faces: Faces, current: Face, weights: Array) -> Face:
    """Go from one feasible face to a better one until none is better."""
    seen: set[int] = set()  # only rounding error can lead back to a face
    for _ in range(100 + 10 * len(weights)):
        entering = faces.entering(current)
        name = hash(current.support.tobytes())
        if not entering.any() or name in seen:
            return current
        seen.add(name)
        goal = faces.fit(current.support | entering)
        # All three fits lie in the goal's face, so the nearer to the goal has the lower RSS.
        # Distances tell them apart long after sums of squares have rounded to the same number.
        to_beat = _distance(current, goal, weights)
        trial = _prune(faces, goal)
        if not _distance(trial, goal, weights) < to_beat:
            trial = _retreat(faces, current, goal)
            if not _distance(trial, goal, weights) < to_beat:
                return current  # what asked to enter was rounding error
        current = trial
    raise SolverError("the active set did not settle")


def _distance(a: Face, b: Face, weights: Array) -> float:
    return float(np.add.reduce(weights * (a.fitted - b.fitted) ** 2))


def _prune(faces: Faces, face: Face) -> Face:
    """Drop all negative generators at once. This is fast, and nearly always an improvement."""
    while (negative := face.support & (face.amounts <= 0)).any():
        face = faces.fit(face.support & ~negative)
    return face


def _retreat(faces: Faces, current: Face, goal: Face) -> Face:
    """Drop generators as they reach zero on the way to the goal, which is sure to improve."""
    amounts = current.amounts
    while len(negative := np.flatnonzero(goal.support & (goal.amounts <= 0))):
        held = np.maximum(amounts[negative], 0.0)
        reach = held / np.maximum(held - goal.amounts[negative], np.finfo(float).tiny)
        amounts = amounts + reach.min() * (goal.amounts - amounts)
        support = goal.support.copy()
        support[negative[reach == reach.min()]] = False
        goal = faces.fit(support)
    return goal
