"""An assay's table as a pickle: plain values, and the public classes of `sshape.assay`."""

from dataclasses import fields

from sshape._data._arrays import Document
from sshape._data._canonical import CanonicalData
from sshape._inference._summary import Result, Schema, Summary
from sshape._rendering._picture import Outcome, Picture
from sshape._storage._documents import describe_chain, describe_data, restore_chain, restore_data

_SOURCE = "the pickled table"
_AS_THEY_ARE = {each.name for each in fields(Summary)} - {"schema", "data", "chain", "phases"}


def describe_outcome(outcome: Outcome) -> Document:
    """An assay's results are kept, and never worked out again."""
    results = outcome.results
    curves = [(r.name, r.about, r.summary and _describe(r.summary), r.error) for r in results]
    pictures, schema = list(map(tuple, outcome.pictures)), results[0].schema._asdict()
    return outcome._asdict() | {"results": curves, "pictures": pictures, "schema": schema}


def restore_outcome(state: Document) -> Outcome:
    schema, results = Schema(**state.pop("schema")), []
    for name, about, own, error in state["results"]:
        summary = own and _restore(own, schema, restore_data(own["data"], _SOURCE))
        results.append(Result(name, about, schema, summary, error))
    pictures = [Picture(*each) for each in state.get("pictures", ())]
    return Outcome(**state)._replace(results=results, pictures=pictures)


def _describe(summary: Summary, is_phase: bool = False) -> Document:
    return {name: getattr(summary, name) for name in _AS_THEY_ARE} | {
        "data": None if is_phase else describe_data(summary.data),
        "chain": summary.chain and describe_chain(summary.chain),
        "phases": [_describe(phase, is_phase=True) for phase in summary.phases],
    }


def _restore(own: Document, schema: Schema, data: CanonicalData) -> Summary:
    chain = restore_chain(own["chain"], _SOURCE) if own.get("chain") else None
    phases = [_restore(each, schema, data) for each in own.get("phases", ())]
    kept = {name: own[name] for name in _AS_THEY_ARE if name in own}
    return Summary(schema, data, chain=chain, phases=phases, **kept)
