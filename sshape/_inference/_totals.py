"""Recognise a running total of events, so that its intervals allow for errors that add up."""

from dataclasses import replace

import numpy as np

import sshape._calibration as tuned
from sshape._data._arrays import Array
from sshape._data._axis import LogAxis
from sshape._data._canonical import CanonicalData
from sshape._estimators._chain import Chain
from sshape._estimators._fitted import remembered
from sshape._estimators._transition import Transition

_FEWEST_STEPS = 12
_CORRECTED = 0.02  # of the steps of a running total, which may go backwards
_FEWEST_EVENTS = 30  # fewer look just like readings that were rounded
_MOST_EVENTS_IN_A_SHARE = 200  # beyond these, a total that is given as a share shows no events
_PERIODS = 30  # into which the times of single events are sorted
_ROUNDING = 1e-12


def allowing_for_totals(chain: Chain) -> Chain:
    """The same curve, marked as a running total if its data look like one.

    Only intervals and flags are taken from it, so a wrong guess changes no estimate.
    """
    return _marked(chain) or chain


@remembered
def _marked(chain: Chain) -> Chain | None:
    """The same fit with its data marked as a running total; None if that changes nothing."""
    if chain.data.observations.known.cumulative or not looks_like_a_total(chain.data):
        return None
    known = chain.data.observations.known._replace(cumulative=True)
    data = chain.data.knowing(known)

    def mark(part: Transition) -> Transition:
        own_data = data if part.data is chain.data else part.data.knowing(known)
        return replace(part, data=own_data, source=part.source and mark(part.source))

    transitions = [mark(part) for part in chain.transitions]
    source = chain.source and _marked(chain.source)
    return replace(chain, data=data, transitions=transitions, source=source)


def looks_like_a_total(data: CanonicalData) -> bool:
    """Whether y hardly ever goes back, and moves by whole events that come at random."""
    if isinstance(data.observations.axis, LogAxis) or len(data.x) < _FEWEST_STEPS:
        return False
    steps = np.diff(data.y) * np.sign(data.y[-1] - data.y[0])
    if np.count_nonzero(steps < -_ROUNDING) > _CORRECTED * len(steps):
        return False
    if np.ptp(steps) <= _ROUNDING < steps[0]:  # a row for each event, at its own time
        return len(steps) >= _FEWEST_EVENTS and _are_random(np.histogram(data.x, _PERIODS)[0])
    event = _event(data, steps)
    replicates = data.count / len(data.x)
    if event is None or steps.sum() < _FEWEST_EVENTS * event * replicates:
        return False
    return _are_random(steps / event)


def _event(data: CanonicalData, steps: Array) -> float | None:
    """The canonical size of one event, if the steps are multiples of one."""
    y = data.observations.kept().y
    if (y % 1 == 0).all() and np.abs(y).max() < 2**53:  # beyond which every float is whole
        return data.canonical_length(len(data.x) / data.count)
    event = float(steps.min(where=steps > _ROUNDING, initial=np.inf))
    is_on_a_grid = np.cos(2 * np.pi * steps / event).mean() >= 0.8
    return event if is_on_a_grid and steps.sum() <= _MOST_EVENTS_IN_A_SHARE * event else None


def _are_random(counts: Array) -> bool:
    """Whether counts in a row scatter at least a little as Poisson's do.

    A fourth difference removes their trend, and has 70 times the variance of one count.
    """
    means = np.convolve(counts, np.full(5, 0.2), "valid")
    is_busy = means >= 1
    dispersions = np.diff(counts, 4)[is_busy] ** 2 / (70 * means[is_busy])
    is_enough = len(dispersions) > _FEWEST_STEPS / 2
    return is_enough and bool(np.median(dispersions) > tuned.LEAST_STEP_DISPERSION)
