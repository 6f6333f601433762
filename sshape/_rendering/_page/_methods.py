"""A short account of the method, for a paper or a colleague."""

from collections.abc import Iterator, Sequence

from sshape._inference._estimates._summary import Summary

CITATION = (
    "Feng, Chen, Han, Carroll and Samworth (2022). Nonparametric, tuning-free estimation of "
    "S-shaped functions. Journal of the Royal Statistical Society B. doi:10.1111/rssb.12481"
)


def methods(summaries: Sequence[Summary], parallel: bool | None) -> Iterator[str]:
    """`parallel` is None if no groups were compared."""
    chains = [summary.chain for summary in summaries if summary.chain]
    rows = [chain.data.observations for chain in chains]
    if summaries and summaries[0].schema.method:
        yield summaries[0].schema.method
    elif chains:
        shape = {"s": "an S", "auto": "a chain of S-shaped transitions"}.get(
            chains[0].shape, chains[0].shape
        )
        yield (
            "Each curve was fitted by least squares, with no formula, under the shape "
            f"constraint: {shape}."
        )
        if any(chain.lead.smoothed for chain in chains):
            yield "It was then smoothed within that shape, unless the data showed a kink or a jump."
    if any(each.known.trials for each in rows):
        yield "The responses are counts, with binomial noise."
    elif any(each.known[:2] != (None, None) for each in rows):
        yield "The curves were held between known levels."
    if any(each.outliers is not None for each in rows):
        yield "Outliers were set aside, and are crossed out."
    yield "Intervals allow for the noise that was estimated, and are calibrated by simulation."
    if parallel is not None:
        yield (
            "Groups were compared by "
            f"{'the shifts of one shared curve' if parallel else 'their means'}, "
            "with the replicate as the unit (Welch's test, adjusted by Šidák's rule)."
        )
