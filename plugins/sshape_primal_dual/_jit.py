"""How the solver's kernels are compiled, and the records that they work on."""

from typing import Any, TypeAlias, cast

import numba
import numpy as np

from sshape import Compiler

_COMPILER = Compiler("the solver", __file__, {"contract"})
kernel = _COMPILER.kernel
inline = _COMPILER.inline
part = _COMPILER.part
entry = _COMPILER.entry

#: A structured array, or one of its elements. Kernels read the fields as attributes.
Records: TypeAlias = Any
Record: TypeAlias = Any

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
