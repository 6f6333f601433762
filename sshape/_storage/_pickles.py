"""An assay's table as a pickle: plain values, and the public classes of `sshape.assay`."""

from dataclasses import fields

from sshape._data._arrays import Document
from sshape._data._canonical import CanonicalData
from sshape._inference._summary import Result, Schema, Summary
from sshape._rendering._outcome import Account, Outcome
from sshape._rendering._picture import Picture
from sshape._storage._describing import describe_chain, describe_data
from sshape._storage._restoring import restore_chain, restore_data

_SOURCE = "the pickled table"
_AS_THEY_ARE = {each.name for each in fields(Summary)} - {"schema", "data", "chain", "phases"}


def describe_account(account: Account) -> Document:
    return account._asdict()


def restore_account(state: Document) -> Account:
    """Earlier releases stored only some of its fields."""
    return Account(**{name: state[name] for name in Account._fields if name in state})


def describe_outcome(outcome: Outcome) -> Document:
    """An assay's results are kept, and never worked out again."""
    results = []
    for name, about, _, summary, error in outcome.results:
        results.append((name, about, summary and _describe(summary), error))
    return {
        "results": results,
        "schema": outcome.results[0].schema._asdict(),
        "assumed": outcome.assumed,
        "listings": outcome.listings,
        "pictures": list(map(tuple, outcome.pictures)),
        **describe_account(outcome.account),
    }


def restore_outcome(state: Document) -> Outcome:
    """The results of a pickled table, with what was assumed and listed beside them."""
    schema = Schema(**state["schema"])
    results = []
    for name, about, stored, error in state["results"]:
        summary = stored and _restore(stored, schema, restore_data(stored["data"], _SOURCE))
        results.append(Result(name, about, schema, summary, error))
    return Outcome(
        results,
        restore_account(state),
        assumed=state["assumed"],
        listings=state.get("listings", ()),
        pictures=[Picture(*each) for each in state.get("pictures", ())],
    )


def _describe(summary: Summary, is_phase: bool = False) -> Document:
    return {name: getattr(summary, name) for name in _AS_THEY_ARE} | {
        "data": None if is_phase else describe_data(summary.data),
        "chain": summary.chain and describe_chain(summary.chain),
        "phases": [_describe(phase, is_phase=True) for phase in summary.phases],
    }


def _restore(stored: Document, schema: Schema, data: CanonicalData) -> Summary:
    chain = restore_chain(stored["chain"], _SOURCE) if stored.get("chain") else None
    phases = [_restore(each, schema, data) for each in stored.get("phases", ())]
    kept = {name: stored[name] for name in _AS_THEY_ARE if name in stored}
    return Summary(schema, data, chain=chain, phases=phases, **kept)
