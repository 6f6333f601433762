"""Compile with Numba, keep the result on disk if that can be done, and say when it takes time."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # nothing is allocated, so arrays need no counts of their references
}


def inner(function: Function) -> Function:
    """For one that only compiled code calls. Unless inlined, it rounds differently once cached."""
    return cast(
        Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function)
    )


def entry(function: Function) -> Function:
    """For one that Python calls. If its cache cannot be read or written, it goes without."""
    ways = [numba.njit(**_OPTIONS)(function)]
    try:
        ways.append(numba.njit(**_OPTIONS, cache=True)(function))
    except RuntimeError:  # no folder is writable
        _say_uncached(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return ways[-1](*arguments)
        except Exception:  # compiled code raises nothing, so the cache is damaged or the disk full
            if len(ways) == 1:
                raise
            ways.pop()
            _say_uncached(function)
            return ways[-1](*arguments)

    return cast(Function, call)


def _say_uncached(function: Callable[..., Any]) -> None:
    if function.__name__ == "maximise":
        logging.getLogger("sshape").warning(
            "the smooth fit's compiled code cannot be cached, so each run compiles it anew; set "
            "NUMBA_CACHE_DIR to an empty folder that you can write to"
        )


class _Announcer(numba.core.event.Listener):  # type: ignore[misc]
    def on_start(self, compiling: Any) -> None:
        function = getattr(compiling.data.get("dispatcher"), "py_func", None)
        if function and (function.__module__, function.__name__) == (
            f"{__package__}._kernel",
            "maximise",
        ):
            logging.getLogger("sshape").info(
                "compiling the smooth fit for this machine; this takes some seconds, once"
            )

    def on_end(self, compiling: Any) -> None:
        pass


numba.core.event.register("numba:compile", _Announcer())
