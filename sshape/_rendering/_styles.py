"""Colours, and how each kind of layer looks. Matplotlib and the report share them."""

from typing import NamedTuple

# From Okabe and Ito's palette, which stays distinct for colour-blind readers.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
AMBER = "#E69F00"
SKY = "#56B4E9"
YELLOW = "#F0E442"
BLACK = "#000000"
GREY = "#777777"
RED = "#B2182B"
BROWN = "#8C564B"

GROUP_COLOURS = BLUE, ORANGE, GREEN, PINK, AMBER, SKY, BLACK, BROWN
ROLE_COLOURS = {
    "sample": SKY,
    "untreated": GREEN,
    "full": ORANGE,
    "blank": YELLOW,
    "standard": PINK,
    "negative": "#999999",
    "empty": "#EEEEEE",
}


class Style(NamedTuple):
    """How the layers of one role look."""

    colour: str
    marker: str = ""  # Matplotlib's
    line: str = ""  # likewise
    shade: float = 0.0  # the opacity of the area that it encloses
    sets_range: bool = False  # whether the axes must show all of it
    is_detail: bool = False  # which a small picture has no room for


STYLES = {
    "data": Style(GREY, "o", sets_range=True),
    "suspect": Style(RED, "o", sets_range=True),
    "outlier": Style(RED, "x", sets_range=True),
    "fit": Style(BLUE, line="-", sets_range=True),
    "band": Style(BLUE, shade=0.2),
    "mark": Style(ORANGE, line="--"),
    "other mark": Style(ORANGE, line=":"),
    "span": Style(ORANGE, shade=0.12),
    "level": Style(GREY, line=":", sets_range=True),
    "guide": Style(ORANGE, line=":", is_detail=True),
    "interval": Style(GREEN, "|", "-"),
    "point": Style(GREEN, "D", sets_range=True),
    "peak": Style(BLACK, "v"),
    "below": Style(ORANGE, "<", sets_range=True),
    "above": Style(ORANGE, ">", sets_range=True),
    "slope": Style(PINK, line="-"),
    "steepest": Style(PINK, "o", is_detail=True),
}
#: The roles whose y is a slope, and so has an axis of its own.
SLOPE_ROLES = "slope", "steepest"
