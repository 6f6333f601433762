"""How kernels are compiled."""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from sshape_primal_dual._compiling import _cache

Function = TypeVar("Function", bound=Callable[..., Any])
#: A structured array, or one of its elements. Kernels read the fields as attributes.
Records: TypeAlias = Any
Record: TypeAlias = Any

# Kernels never allocate, so they can do without reference counts, which cost more than a pivot.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS |= _cache.supported({"_nrt": False, "no_cfunc_wrapper": True})
_INNER = _OPTIONS | _cache.supported({"no_cpython_wrapper": True})
# Numba's cache notices changes to an entry's own file only. This names it after all of them.
_PACKAGE = Path(__file__).parents[1]
_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))))


#: Zero, for kernels to pass on. Given the literal, Numba would compile the callee a second time.
ZERO = cast(int, np.intp(0))


class _InterpretedRecord(np.void):  # type: ignore[misc]
    """Has its fields as attributes, as records have in compiled code."""

    def __getattribute__(self, name: str) -> Any:
        fields = super().__getattribute__("dtype").names
        return self[name] if name in fields else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def record_type(fields: list[tuple[str, str]]) -> np.dtype[Any]:
    """The type of a structured array, which also works under NUMBA_DISABLE_JIT=1."""
    return np.dtype((_InterpretedRecord, fields) if numba.config.DISABLE_JIT else fields)


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba.njit(**_INNER)(function))


def inline(function: Function) -> Function:
    """Compile a small kernel into its callers."""
    return cast(Function, numba.njit(**_INNER, **_cache.supported({"forceinline": True}))(function))


def part(function: Function) -> Function:
    """Paste a function into its one caller. Compiled alone, it would compile its callees again."""
    return cast(Function, numba.njit(**_INNER, inline="always")(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # as in compiled code
    function.__qualname__ += f"_{_SOURCES:08x}"
    dispatcher = numba.njit(**_OPTIONS)(function)
    _cache.enable(dispatcher, function)
    return cast(Function, dispatcher)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Logs, once, that the cache was empty and the caller will have to wait."""

    announced = False

    def on_start(self, compiling: Any) -> None:
        module = getattr(compiling.data.get("dispatcher"), "__module__", None) or ""
        if not self.announced and module.startswith(_PACKAGE.name):
            self.announced = True
            logging.getLogger("sshape").info(
                "compiling the solver for this machine; this takes some seconds, once"
            )

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
