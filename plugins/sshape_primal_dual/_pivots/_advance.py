"""Fit the prefixes of long data, by steps and by leaps.

`advance` stops when its budget is spent and can be resumed, so that Python can make room in its
arrays and notice Ctrl-C.
"""

from sshape_primal_dual._jit import Record, Records, entry, part
from sshape_primal_dual._pivots._knots import SINKS, Side, bound, pivot, resting_value, settle
from sshape_primal_dual._pivots._leap import land, landing, last_misplaced, misplaced, take_off
from sshape_primal_dual._pivots._margins import BLOCKS_A_PIVOT, TALLY
from sshape_primal_dual._pivots._steps import add_point, finish_point, log, record_prefix, sink
from sshape_primal_dual._pivots._tree import SMALLEST_BLOCK, close_blocks

#: The steps over which their effort is averaged.
MEMORY = 16


@entry
def advance(
    side: Side,
    progress: Records,
    footholds: Records,
    stones: Records,
    wanted: Records,
    prefixes: Records,
    journal: Records,
    budget: int,
) -> None:
    """Fit the prefixes that end at the `wanted` points.

    A turn of the budget adds at most one knot and four entries, and long searches use it up too.
    """
    state = progress[0]
    most_blocks = side.stack[TALLY].start + BLOCKS_A_PIVOT * budget
    for _ in range(budget):
        if side.stack[TALLY].start > most_blocks:
            break
        is_at_rest = state.count == 0 or side.knots[state.count - 1].index < state.done
        if is_at_rest:
            if state.kept == len(wanted):
                break
            _begin(side, state, journal, landing(state, footholds, stones, wanted[state.kept]))
            changed = min(state.pivoted, state.count - 1)
        elif state.leaping and state.logged > state.began + state.patience:
            break
        else:
            index = _mend(side, state) if state.leaping else sink(side, state)
            if index < 0:
                _finish(side, state, wanted, prefixes)
                continue
            log(state, journal, index)
            changed, state.count = pivot(side, state.count, index)
            state.pivoted = min(changed, state.pivoted) if state.leaping else changed
        settle(side, changed, state.count)
        bound(side, state.count, state.pivoted, SINKS)


@part
def _begin(side: Side, state: Record, journal: Records, index: int) -> None:
    """Step or leap to a point, once the tree is filled in as far as that."""
    state.began = state.logged
    state.tallied = side.stack[TALLY].start
    while state.closed + SMALLEST_BLOCK <= index:
        state.closed += SMALLEST_BLOCK
        close_blocks(side.points, side.tree, state.closed)
    if index > state.done:
        take_off(side, state, journal, index)
    else:
        add_point(side, state, journal)


@part
def _mend(side: Side, state: Record) -> int:
    """The next pivot after a leap, or -1 if the fit is optimal."""
    value = resting_value(side.knots[state.count - 1])
    index = misplaced(side, state.count, state.pivoted, value)
    return last_misplaced(side, state, value, index) if index >= 0 else index


@part
def _finish(side: Side, state: Record, wanted: Records, prefixes: Records) -> None:
    """End a step or a leap, and note what it cost."""
    if state.leaping:
        land(side, state)
    else:
        searches = (side.stack[TALLY].start - state.tallied) / BLOCKS_A_PIVOT
        pivots = state.logged - state.began - 1 + searches
        state.effort += (pivots - state.effort) / MEMORY
    is_wanted = state.done == wanted[state.kept]
    finish_point(side, state)
    if is_wanted:
        record_prefix(side, state, prefixes[state.kept])
        state.kept += 1
