"""An account for a paper, with a sentence for each step that was taken and for no other."""

from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version

from sshape._data._axis import LogAxis
from sshape._data._observations import Observations
from sshape._errors import listed
from sshape._estimators._chain import Chain
from sshape._inference._summary import Summary
from sshape._rendering._outcome import Outcome

_SHAPES = {
    "s": "an S (monotone, with one inflection point)",
    "symmetric": "an S that is symmetric about its inflection point",
    "rise-fall": "one S up and one down",
    "auto": "a chain of S-shaped transitions",
}
#: Each sentence, and whether it holds for a fit to some rows.
_OF_THE_ROWS: dict[str, Callable[[Observations], bool]] = {
    "Responses were counts, with binomial noise": lambda rows: rows.known.trials,
    "Responses were running totals, whose errors add up": lambda rows: rows.known.cumulative,
    "A known level took the place of a plateau": lambda rows: rows.known.has_levels,
    "Outliers were set aside": lambda rows: len(rows.set_aside) > 0,
    "Intervals allow for how pooled replicates or clusters differ, by a jackknife": (
        lambda rows: rows.replicates is not None
    ),
}


def methods(outcome: Outcome, of_comparison: Sequence[str]) -> str:
    """How the readings were prepared, how they were fitted, what followed, and any test."""
    summaries = outcome.summaries
    schema = summaries[0].schema
    chains = [summary.chain for summary in summaries if summary.chain]
    sentences = [f"The curves were analysed with sshape {version('sshape')}."]
    sentences += outcome.account.preparation
    sentences += [schema.method] if schema.method else _plain_fit(chains)
    for sentence, holds in _OF_THE_ROWS.items():
        sentences += _if_any(sentence, [holds(chain.data.observations) for chain in chains])
    sentences += outcome.account.steps
    if schema.null:
        sentences.append(f"The null {schema.null!r} was tested against an S by a wild bootstrap.")
    if schema.level and _shows_intervals(summaries):
        level = f"{100 * schema.level:g}%"
        sentences.append(f"Intervals are at the {level} level, from the estimated noise.")
    return " ".join(dict.fromkeys([*sentences, *of_comparison]))


def _plain_fit(chains: Sequence[Chain]) -> Iterator[str]:
    """The sentences that describe a fit with no assay."""
    first = chains[0]
    rows = first.data.observations
    against = " against the logarithm of x" if isinstance(rows.axis, LogAxis) else ""
    weighted = "" if rows.weights is None else "weighted "
    yield (
        f"Each curve was fitted{against} by {weighted}least squares, with no formula, under the "
        f"constraint that it is {_SHAPES.get(first.shape, first.shape)}."
    )
    if rows.covariates is not None:
        headings = [column.heading for column in rows.covariates.columns]
        yield f"Covariates entered linearly: {listed(headings, len(headings))}."
    are_smoothed = [chain.lead.smoothed for chain in chains]
    yield from _if_any("The fit was smoothed within that shape", are_smoothed)


def _if_any(sentence: str, holds: Sequence[bool]) -> list[str]:
    """The sentence, with the number of curves that it holds for if that is not all; or nothing."""
    count = sum(holds)
    if count == 0:
        return []
    return [f"{sentence}." if all(holds) else f"{sentence} ({count} of {len(holds)} curves)."]


def _shows_intervals(summaries: Sequence[Summary]) -> bool:
    """If a curve's own estimates are of a kind that has none, a listing has the intervals."""
    if not any(quantity.has_interval for quantity in summaries[0].schema.quantities):
        return True
    return any(estimate.interval for each in summaries for estimate in each.estimates.values())
