"""Results as text for people: one curve in labelled lines, or a table of many."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sshape._data._options import SYMMETRIC
from sshape._data._units import without_unit
from sshape._errors import option
from sshape._estimators._chain import Chain
from sshape._estimators._smooth._choice import smooth
from sshape._inference._estimate import Dimension, Quantity
from sshape._inference._measures import MEASURES
from sshape._inference._summarising import describe_noise
from sshape._inference._summary import Summary
from sshape._rendering import _text_tables
from sshape._rendering._outcome import Outcome
from sshape._rendering._terminal import printable
from sshape._rendering._wording import Wording, p_in_words

_LABEL_WIDTH = 13
_DIGITS = 5  # of a plain fit's estimates. An assay's have one fewer
_SHAPE_NAMES = {"s": "S", SYMMETRIC: "symmetric S", "auto": "S"}
_NULL_NAMES = {"flat": "a flat line", "linear": "a straight line", "no-inflection": "no inflection"}


class Line(NamedTuple):
    label: str
    text: str


def describe_outcome(outcome: Outcome) -> str:
    """One curve in full or a row for each of many, any other tables, and what was assumed."""
    summaries = outcome.summaries
    if len(outcome.results) == len(summaries) == 1:
        parts = [_describe_lone_curve(outcome.results[0].name, summaries[0], outcome.automatic)]
    else:
        parts = [_text_tables.describe_table(outcome.results)]
    for listing in outcome.filled if summaries else ():
        parts.append(_text_tables.describe_listing(listing, Wording.of(summaries[0])))
    if assumed := [printable(f"{topic}: {text}") for topic, text in outcome.assumed.items()]:
        parts.append("\n".join(assumed))
    return "\n\n".join(parts)


def describe(summary: Summary, automatic: bool = False) -> str:
    """One plain fit in full. `automatic` says that the direction was chosen from the data."""
    chain = summary.chain
    assert chain is not None
    kind = _kind_of_curve(chain)
    points = f"{chain.data.count:,}"
    lines = [
        Line("curve", f"{kind} (direction chosen from the data)" if automatic else kind),
        Line("points", f"{points} ({summary.left_out:,} left out)" if summary.left_out else points),
    ]
    if summary.estimates["inflection"].reason or summary.estimates["x50"].reason:
        text = "some are not shown, because they would mislead: see the flag"
        lines.append(Line("positions", text))

    is_a_point = not chain.lead.fixed and (chain.lead.smoothed or chain.shape == SYMMETRIC)
    for line in estimate_lines(summary, _DIGITS):
        if line.label == "inflection" and not is_a_point and summary.facts["inflection_range"]:
            lines += _exact_inflection(summary, chain)
        else:
            lines.append(line)
    lines += _peak_and_levels(summary)
    lines += regression_lines(summary)
    lines.append(Line("noise", _noise(chain)))
    lines += remarks(summary)
    return _as_text(lines, summary)


def fact_lines(summary: Summary) -> list[Line]:
    return [Line(key, _text_tables.fact_of(summary, key)) for key in summary.schema.words]


def estimate_lines(summary: Summary, digits: int = _DIGITS - 1) -> Iterator[Line]:
    for quantity in summary.schema.quantities:
        estimate = summary.estimates[quantity.key]
        if estimate.number is None:
            continue
        words = Wording.of(summary, quantity.digits or digits)
        text = words.estimate(quantity.dimension, estimate)
        if symbol := words.symbol(quantity.dimension):
            text += f" {symbol}"
        if quantity.remark:
            text += f" ({quantity.remark})"
        yield Line(quantity.label, text + _interval(summary, words, quantity))


def regression_lines(summary: Summary) -> Iterator[Line]:
    """On any covariates, clusters and test of shape."""
    level = summary.schema.level or 0.95
    for each in summary.facts.get("coefficients", ()):
        limits = f"{100 * level:g}% interval {each['low']:.4g} to {each['high']:.4g}"
        text = f"{each['name']}: {each['estimate']:.4g}; {limits}; p {p_in_words(each['p'])}"
        yield Line("covariate", text)
    if count := summary.facts.get("clusters"):
        yield Line("clusters", f"{count:,}, which intervals take as the unit")
    if test := summary.facts.get("shape_test"):
        null = _NULL_NAMES[test["null"]]
        yield Line("shape test", f"p {p_in_words(test['pvalue'])}, for {null} against an S")


def remarks(summary: Summary) -> Iterator[Line]:
    for flag, advice in summary.flags.items():
        yield Line("flag", f"{flag}: {advice}")
    for note in summary.notes:
        yield Line("note", str(note))


def _describe_lone_curve(name: str, summary: Summary, automatic: bool) -> str:
    if summary.schema.method:
        lines = [*fact_lines(summary), *estimate_lines(summary), *remarks(summary)]
        return f"{printable(name)}\n{_as_text(lines, summary)}"
    x_label, y_label = summary.data.observations.labels
    title = f"{y_label} against {x_label}"
    if name not in (y_label, without_unit(y_label)):
        title = f"{name}: {title}"
    return f"{printable(title)}\n{describe(summary, automatic)}"


def _as_text(lines: Iterable[Line], summary: Summary) -> str:
    """Labelled lines, and then a row for each phase if there are several."""
    lines = list(lines)
    width = max([_LABEL_WIDTH, *(len(line.label) for line in lines)])
    text = "\n".join(f"{line.label:<{width}} {printable(line.text)}" for line in lines)
    if len(summary.phases) < 2:
        return text
    rows = {str(i): _text_tables.cells(phase) for i, phase in enumerate(summary.phases, 1)}
    return f"{text}\n\n{_text_tables.as_table('phase', rows, summary.schema.spare)}"


def _interval(summary: Summary, words: Wording, quantity: Quantity) -> str:
    estimate = summary.estimates[quantity.key]
    level = summary.schema.level
    if not (estimate.interval and level):
        return ""
    return f"; {100 * level:g}% interval {words.interval(quantity.dimension, estimate)}"


def _kind_of_curve(chain: Chain) -> str:
    """The shape in words, such as "increasing S, smoothed"."""
    lead = chain.lead
    if chain.shape == "rise-fall":
        kind = "rise and fall" if lead.direction == "increasing" else "fall and rise"
    elif len(chain.transitions) > 1:
        number = chain.transitions.index(lead) + 1
        direction = "down" if lead.direction == "decreasing" else "up"
        kind = (
            f"{len(chain.transitions)} transitions; "
            f"the figures are those of number {number}, an S {direction}"
        )
    else:
        kind = _SHAPE_NAMES.get(chain.shape, chain.shape)
        if lead.direction != "free":
            kind = f"{lead.direction} {kind}"
    return f"{kind}, smoothed" if lead.smoothed else kind


def _exact_inflection(summary: Summary, chain: Chain) -> Iterator[Line]:
    """It is one end of the steepest piece, and a smooth fit's is worth knowing."""
    if chain.lead.fixed:
        yield Line("inflection", f"{summary.axis.text(chain.lead.inflection or 0.0)} (fixed)")
        return
    words = Wording.of(summary, _DIGITS)
    measure = MEASURES["inflection"]
    start, stop = map(summary.axis.text, summary.facts["inflection_range"])
    interval = _interval(summary, words, measure.quantity)
    yield Line("inflection", f"{start} (steepest {start} to {stop}){interval}")

    is_one_s = chain.shape == "s" and not {"reverses", "poor-fit"} & set(summary.flags)
    if is_one_s and not chain.source:
        smoothed = smooth(chain)
        if smoothed.lead.smoothed:
            place = words.estimate(Dimension.POSITION, measure.of(smoothed))
            yield Line("if smooth", f"inflection {place} (with {option('smooth', True)})")


def _peak_and_levels(summary: Summary) -> Iterator[Line]:
    peak_x, peak_y = summary.facts["peak"] or (None, None)
    if peak_x is not None:
        place = Wording.of(summary, _DIGITS).value(Dimension.POSITION, peak_x)
        yield Line("peak", f"{peak_y:.6g} at {place}")
    levels = {name: summary.facts[f"known_{name}"] for name in ("lower", "upper")}
    known = [f"{name} {level:.6g}" for name, level in levels.items() if level is not None]
    if known:
        yield Line("known levels", ", ".join(known))


def _noise(chain: Chain) -> str:
    """The noise in words, such as "even, s.d. 0.019"."""
    noise = describe_noise(chain)
    if noise.kind == "cumulative":
        return "that of a running total, from the scatter of its steps"
    if noise.dispersion is not None:
        if noise.dispersion < 1.05:  # which would be printed as 1
            return "binomial"
        return f"binomial, with {noise.dispersion:.2g} times its variance"
    if noise.sd_lower is None or noise.sd_upper is None:
        return "too large to tell"
    if noise.kind == "even":
        text = f"even, s.d. {chain.noise.size:.2g}"
    else:
        text = f"{noise.kind} with the level, s.d. {noise.sd_lower:.2g} to {noise.sd_upper:.2g}"
    if noise.correlation:
        text += f"; neighbours have a correlation of {noise.correlation:.2f}"
    return text
