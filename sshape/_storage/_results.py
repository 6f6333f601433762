"""An assay's results for a pickle, as plain values and the public classes of `sshape.assay`.

They are kept, and never worked out again.
"""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from sshape._data._arrays import Document
from sshape._data._canonical import CanonicalData
from sshape._errors import SShapeError
from sshape._inference._estimate import Estimate, Layer, Note, Result, Schema, Summary
from sshape._rendering._picture import Conclusion, Picture
from sshape._storage._documents import describe_chain, describe_data, restore_chain, restore_data

_SOURCE = "the pickled table"
_AS_THEY_ARE = {each.name for each in fields(Summary)} - {"schema", "data", "chain", "phases"}


def describe_results(results: Sequence[Result], found: Conclusion) -> Document:
    return {
        "schema": results[0].schema._asdict(),
        "curves": [(r.name, r.about, r.summary and _describe(r.summary), r.error) for r in results],
        "assumed": dict(found.assumed),
        "listings": found.listings,
        "pictures": [tuple(each) for each in found.pictures],
    }


def restore_results(state: Document) -> tuple[list[Result], Conclusion]:
    schema, results = Schema(**state["schema"]), []
    for name, about, own, error in state["curves"]:
        summary = own and _restore(own, schema, restore_data(own["data"], _SOURCE))
        results.append(Result(name, about, schema, summary, error))
    pictures = [Picture(*each) for each in state.get("pictures", ())]
    return results, Conclusion(state["assumed"], state.get("listings", ()), pictures)


def upgrade_growth(state: Document, schema: Schema) -> Document:
    """From the growth tables of 0.3, and of 0.2, whose private objects `_pickles` stands in for."""
    if "_results" in state:
        old = state["_results"].values()
        state = {"blank": state["_assumed"].removeprefix("blank: ")}
        state["curves"] = [(*r[:2], r.keys.table, r.error or r.summary.describe()) for r in old]
        state["level"] = next((r.summary.confidence for r in old if r.summary), None)
    schema = schema._replace(level=state["level"], table=state["curves"][0][2])
    curves = [
        (name, about, None, own)
        if isinstance(own, SShapeError)
        else (name, about, _culture(own, schema), None)
        for name, about, _, own in state["curves"]
    ]
    said, assumed = state.get("said", ())[:-1], {"blank": state["blank"]}
    return {"schema": schema._asdict(), "curves": curves, "assumed": assumed, "said": said}


def _culture(old: Document, schema: Schema) -> Document:
    def cells(stored: Document) -> Document:
        return {q.key: Estimate(*stored.get(q.key, ())) for q in schema.quantities}

    data, facts = restore_data(old, _SOURCE), {"time_unit": old["time_unit"]}
    whole, *phases = ({"estimates": cells(each), "facts": facts} for each in old["estimates"])
    fitted = np.interp(data.observations.x, data.design, old["levels"])
    fastest, rate = (whole["estimates"][key].value for key in ("fastest_at", "max_growth_rate"))
    layers = []
    if old["tangent"]:
        zero, height = old["tangent"]
        tangent = zero + np.exp(np.minimum(height + rate * (data.design - fastest), 700))
        layers = [Layer.mark(fastest, "fastest growth"), Layer("guide", data.design, tangent)]
    return whole | {
        "data": old,
        "fitted": fitted,
        "phases": phases,
        "flags": {flag: schema.advice.get(flag, "") for flag in old["flags"]["flags"]},
        "notes": [Note(*each) for each in old["notes"]],
        "layers": layers,
        "in_full": cells(old["in_full"]) if old.get("in_full") else None,
    }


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
