"""An assay's results as plain values, for a pickle. They are kept, and never worked out again."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sshape._data._canonical import CanonicalData
from sshape._errors import SShapeError
from sshape._inference._estimate import (
    Dimension,
    Estimate,
    Layer,
    Listing,
    Note,
    Quantity,
    Result,
    Schema,
    Summary,
)
from sshape._rendering._picture import Conclusion, Picture
from sshape._storage._documents import (
    Document,
    describe_chain,
    describe_data,
    restore_chain,
    restore_data,
)

_SOURCE = "the pickled table"
_AS_THEY_ARE = "facts", "flags", "suspects", "fitted", "caption"


def describe_results(results: Sequence[Result], found: Conclusion) -> Document:
    schema = results[0].schema
    return {
        "schema": schema._asdict() | {"quantities": _describe_quantities(schema.quantities)},
        "curves": [(r.name, r.about, r.summary and _describe(r.summary), r.error) for r in results],
        "assumed": dict(found.assumed),
        "listings": [
            (key, title, _describe_quantities(quantities), list(map(_describe_cells, rows)), main)
            for key, title, quantities, rows, main in found.listings
        ],
        "pictures": [
            (p.axis, p.labels, list(map(tuple, p.layers)), p.caption) for p in found.pictures
        ],
    }


def restore_results(state: Document) -> tuple[list[Result], Conclusion]:
    quantities = _restore_quantities(state["schema"]["quantities"])
    schema = Schema(**state["schema"] | {"quantities": quantities})
    results = [
        Result(
            name,
            about,
            schema,
            own and _restore(own, schema, restore_data(own["data"], _SOURCE)),
            error,
        )
        for name, about, own, error in state["curves"]
    ]
    listings = [
        Listing(key, title, _restore_quantities(quantities), list(map(_restore_cells, rows)), main)
        for key, title, quantities, rows, main in state.get("listings", ())
    ]
    pictures = [
        Picture(axis, labels, [Layer(*each) for each in layers], caption)
        for axis, labels, layers, caption in state.get("pictures", ())
    ]
    return results, Conclusion(state["assumed"], listings, pictures)


def upgrade_growth(state: Document, schema: Schema) -> Document:
    """From the growth tables of 0.3, and of 0.2, whose private objects `_pickles` stands in for."""
    if "_results" in state:
        old = state["_results"].values()
        state = {
            "curves": [
                (r.name, r.about, r.keys.table, r.error or r.summary.describe()) for r in old
            ],
            "level": next((r.summary.confidence for r in old if r.summary), None),
            "blank": state["_assumed"].removeprefix("blank: "),
        }
    schema = schema._replace(level=state["level"], table=state["curves"][0][2])
    curves = [
        (name, about, None, own)
        if isinstance(own, SShapeError)
        else (name, about, _culture(own, schema), None)
        for name, about, _, own in state["curves"]
    ]
    return {
        "schema": schema._asdict() | {"quantities": _describe_quantities(schema.quantities)},
        "curves": curves,
        "assumed": {"blank": state["blank"]},
        "said": state.get("said", ())[:-1],
    }


def _culture(old: Document, schema: Schema) -> Document:
    def cells(stored: Document) -> Document:
        return _describe_cells({q.key: Estimate(*stored.get(q.key, ())) for q in schema.quantities})

    data, facts = restore_data(old, _SOURCE), {"time_unit": old["time_unit"]}
    whole, *phases = ({"estimates": cells(each), "facts": facts} for each in old["estimates"])
    fitted = np.interp(data.observations.x, data.design, old["levels"])
    fastest, rate = (whole["estimates"][key]["value"] for key in ("fastest_at", "max_growth_rate"))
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
        "notes": old["notes"],
        "layers": list(map(tuple, layers)),
        "in_full": cells(old["in_full"]) if old.get("in_full") else None,
    }


def _describe(summary: Summary, is_phase: bool = False) -> Document:
    return {name: getattr(summary, name) for name in _AS_THEY_ARE} | {
        "data": None if is_phase else describe_data(summary.data),
        "chain": summary.chain and describe_chain(summary.chain),
        "estimates": _describe_cells(summary.estimates),
        "in_full": summary.in_full and _describe_cells(summary.in_full),
        "notes": list(map(tuple, summary.notes)),
        "layers": list(map(tuple, summary.layers)),
        "phases": [_describe(phase, is_phase=True) for phase in summary.phases],
    }


def _restore(own: Document, schema: Schema, data: CanonicalData) -> Summary:
    return Summary(
        schema,
        data,
        _restore_cells(own["estimates"]),
        restore_chain(own["chain"], _SOURCE) if own.get("chain") else None,
        notes=[Note(*each) for each in own.get("notes", ())],
        phases=[_restore(each, schema, data) for each in own.get("phases", ())],
        layers=[Layer(*each) for each in own.get("layers", ())],
        in_full=_restore_cells(own["in_full"]) if own.get("in_full") else None,
        **{name: own[name] for name in _AS_THEY_ARE if name in own},
    )


def _describe_cells(cells: Mapping[str, Any]) -> Document:
    return {key: v._asdict() if isinstance(v, Estimate) else v for key, v in cells.items()}


def _restore_cells(cells: Document) -> dict[str, Any]:
    return {key: Estimate(**v) if isinstance(v, dict) else v for key, v in cells.items()}


def _describe_quantities(quantities: Sequence[Quantity]) -> list[Document]:
    return [each._asdict() | {"dimension": each.dimension.name} for each in quantities]


def _restore_quantities(stored: Sequence[Document]) -> list[Quantity]:
    return [Quantity(**each)._replace(dimension=Dimension[each["dimension"]]) for each in stored]
