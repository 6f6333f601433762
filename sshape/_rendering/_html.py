"""Fill in the templates beside this file. Jinja escapes all of the users' text."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from sshape._rendering._terminal import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Draw = Callable[["Figure"], object]


def render(template: str, **values: object) -> str:
    """Fill a template. Users' text is escaped, so that it is never taken for markup."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["harmless"] = _harmless
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(values)


def for_notebook(text: str, draw: Draw | None = None) -> str:
    """Some text, below any picture."""
    return render("notebook.html", lines=text.splitlines(), image=draw and image_source(draw))


def image_source(draw: Draw) -> str:
    """What is drawn on a new figure, as the `src` of an image."""
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    draw(figure)
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the text beside it has every name
        figure.savefig(content, format="png", dpi=100)
    return "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()


def _harmless(value: object) -> object:
    """With the control characters of all its text spelled out."""
    if isinstance(value, dict):
        return {key: _harmless(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_harmless, value))
    return printable(value) if isinstance(value, str) else value
