"""Fill in the templates beside this file. Jinja escapes all of the users' text."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

from sshape._rendering._terminal import printable


def render(template: str, **values: Any) -> str:
    import jinja2

    loader = jinja2.PackageLoader(__package__, "templates")
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: _harmless(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["harmless"] = _harmless
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(values, picture=picture)


def _harmless(value: Any) -> Any:
    """With the control characters of all its text spelled out."""
    if isinstance(value, dict):
        return {key: _harmless(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_harmless, value))
    return printable(value) if isinstance(value, str) else value


def picture(draw: Callable[[Any], object]) -> str:
    """What is drawn on a new figure, as the source of an image."""
    from matplotlib.figure import Figure

    draw(figure := Figure(layout="constrained"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the text beside it has every name
        figure.savefig(content := io.BytesIO(), format="png", dpi=100)
    return "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
