"""All that was found of a table, and how. Every output is made from it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sshape._inference._summary import Listing, Result, Summary
from sshape._rendering._picture import Picture


class Account(NamedTuple):
    """How a table's curves came about, which its report tells."""

    said: Sequence[str] = ()  # what was read, if the data came from a file
    files: Sequence[str] = ()
    preparation: Sequence[str] = ()  # a sentence on each step by which readings became curves
    steps: Sequence[str] = ()  # and on each that an assay took besides its method
    command: str = "fit"
    design: Sequence[Mapping[str, object]] = ()  # a row for each well
    wells: Mapping[str, Sequence[tuple[str | None, str]]] = {}  # each curve's, with their plates


class Outcome(NamedTuple):
    results: Sequence[Result]
    account: Account = Account()
    automatic: bool = False  # whether each curve chose its own direction
    assumed: Mapping[str, str] = {}  # an assay's sentences, by what they are about
    listings: Sequence[Listing] = ()
    pictures: Sequence[Picture] = ()  # of the experiment as a whole

    @property
    def summaries(self) -> list[Summary]:
        """Those of the curves that did not fail."""
        return [result.summary for result in self.results if result.summary]

    @property
    def filled(self) -> list[Listing]:
        """The listings that have any rows."""
        return [listing for listing in self.listings if listing.rows]
