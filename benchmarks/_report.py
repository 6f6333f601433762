"""Tables and figures that benchmarks print and keep."""

import os
import platform
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import click
from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import track

T = TypeVar("T")
out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=Path(__file__).parent / "results",
    help="The folder for tables and plots.  [default: benchmarks/results]",
)


class Report:
    """A Markdown file that is also printed as it grows."""

    def __init__(self, folder: Path, name: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / f"{name}.md"
        self._path.write_text("")
        packages = ", ".join(f"{p} {version(p)}" for p in ("sshape", "numpy", "scipy", "numba"))
        machine = f"{platform.machine()}, {os.cpu_count()} cores"
        self.say(f"{machine}; Python {platform.python_version()}, {packages}")

    def say(self, text: str) -> None:
        print(text, end="\n\n", flush=True)
        with self._path.open("a", encoding="utf-8") as file:
            file.write(f"{text}\n\n")

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        body = "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
        self.say(f"## {title}\n\n{body}")


def in_parallel(function: Callable[..., T], settings: Sequence[tuple[object, ...]]) -> list[T]:
    """Call a function with each setting's arguments, on all cores, and show the progress."""
    work = Parallel(-1, return_as="generator")(delayed(function)(*each) for each in settings)
    return list(track(work, "simulating", len(settings), console=Console(stderr=True)))
