"""An account of the method, for a paper: a sentence for each step that was taken."""

from collections.abc import Callable, Iterator, Sequence

from sshape._data._axis import LogAxis
from sshape._estimators._chain import Chain
from sshape._inference._estimates._summary import Summary

_SHAPES = {
    "s": "an S (monotone, with one inflection point)",
    "symmetric": "an S that is symmetric about its inflection point",
    "rise-fall": "one S up and one down",
    "auto": "a chain of S-shaped transitions",
}
#: Whether a fit took a step, and the sentence for it, with a place for the curves that did.
_STEPS: Sequence[tuple[Callable[[Chain], object], str]] = (
    (lambda c: c.data.observations.known.trials, "Responses were counts, with binomial noise{}."),
    (
        lambda c: c.data.observations.known.cumulative,
        "Responses were running totals, whose errors add up{}.",
    ),
    (
        lambda c: c.data.observations.known[:2] != (None, None),
        "A known level took the place of a plateau{}.",
    ),
    (lambda c: c.lead.fixed, "The inflection point was fixed{}."),
    (lambda c: c.data.observations.replicates is not None, "Replicates were pooled{}."),
    (
        lambda c: (rows := c.data.observations.outliers) is not None and rows.size,
        "Outliers were set aside{}.",
    ),
)


def methods(summaries: Sequence[Summary]) -> Iterator[str]:
    chains, schema = [each.chain for each in summaries if each.chain], summaries[0].schema
    steps = list(_STEPS)
    if schema.method:
        yield schema.method
    else:
        shape, rows = chains[0].shape, chains[0].data.observations
        kind = "least squares" if rows.weights is None else "weighted least squares"
        axis = " against the logarithm of x" if isinstance(rows.axis, LogAxis) else ""
        yield (
            f"Each curve was fitted{axis} by {kind}, with no formula, under the constraint that "
            f"it is {_SHAPES.get(shape, shape)}."
        )
        steps.insert(0, (lambda c: c.lead.smoothed, "The fit was smoothed within that shape{}."))
    for applies, sentence in steps:
        if count := sum(bool(applies(chain)) for chain in chains):
            some = f" ({count} of {len(summaries)} curves)"
            yield sentence.format("" if count == len(summaries) else some)
    has_intervals = any(e.interval for each in summaries for e in each.estimates.values())
    if schema.level and (has_intervals or not any(q.has_interval for q in schema.quantities)):
        yield f"Intervals are at the {100 * schema.level:g}% level, from the estimated noise."
