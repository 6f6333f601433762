"""Fill in the templates beside this file. Jinja escapes all of the users' text."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render(template: str, **values: Any) -> str:
    import jinja2

    loader = jinja2.PackageLoader(__package__, "templates")
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(values, picture=picture)


def picture(draw: Callable[["Figure"], object]) -> str:
    """What is drawn on a new figure, as the source of an image."""
    from matplotlib.figure import Figure

    draw(figure := Figure(layout="constrained"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the text beside it has every name
        figure.savefig(content := io.BytesIO(), format="png", dpi=100)
    return "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
