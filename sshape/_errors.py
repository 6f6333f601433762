"""The exceptions that sshape raises, and how their messages name an option."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

#: Whether the caller typed flags, and not the library's arguments.
ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
_ARGUMENT = re.compile(r"\b(?P<name>[a-z_]{2,})=(?:'(?P<text>[\w-]+)'|(?P<true>True)|(?![\w'.]))")


class SShapeError(Exception):
    """Base of every error that sshape raises.

    Examples
    --------
    >>> issubclass(sshape.InputError, sshape.SShapeError)
    True
    """


class InputError(SShapeError, ValueError):
    """The data or an argument cannot be used; the message says which, and what to do.

    Examples
    --------
    >>> sshape.fit([0, 1], [0])
    Traceback (most recent call last):
    sshape._errors.InputError: x has length 2 but y has length 1; pass one of each a row
    """


class BackendError(SShapeError):
    """A backend is unknown, cannot take the problem, or broke the plugin contract.

    Examples
    --------
    >>> sshape.fit([0, 1], [0, 1], backend="mine")
    Traceback (most recent call last):
    sshape._errors.BackendError: unknown backend 'mine'; choose from primal-dual, ...
    """


class SolverError(SShapeError):
    """A backend did not find the least squares fit.

    Examples
    --------
    >>> class Lazy(sshape.Backend):
    ...     name = "lazy"
    ...     def project(self, cone, y, weights):
    ...         return 0 * y
    >>> sshape.fit([0, 1], [0, 1], backend=Lazy())
    Traceback (most recent call last):
    sshape._errors.SolverError: backend 'lazy' returned a fit that fails the KKT certificate ...
    """


class TooSlowError(BackendError):
    """A backend declines a problem for its size alone."""


def option(name: str, example: object = None) -> str:
    """An option for the caller to pass, as a flag or as an argument. A switch's example is True."""
    if not ON_COMMAND_LINE.get():
        return f"{name}=" if example is None else f"{name}={example!r}"
    flag = f"--{name.replace('_', '-')}"
    return flag if example is None or example is True else f"{flag} {example}"


def as_typed(advice: str) -> str:
    """Advice that names arguments, such as ``shape='auto'``, in the words that the caller types."""

    def spelled(argument: re.Match[str]) -> str:
        return option(argument["name"], argument["text"] or (True if argument["true"] else None))

    return _ARGUMENT.sub(spelled, advice)


def given(name: str, value: object) -> str:
    """An option with a value of the caller's own, which is always quoted."""
    return f"{option(name)} {value!r}" if ON_COMMAND_LINE.get() else f"{name}={value!r}"


def invalid(name: str, value: object, remedy: str) -> InputError:
    return InputError(f"{given(name, value)} is not valid; {remedy}")


def listed(names: Sequence[object], most: int = 12) -> str:
    return ", ".join([*map(repr, names[:most]), *(["..."] if len(names) > most else [])])


def require_choice(argument: str, value: object, choices: Collection[str], when: str = "") -> None:
    """Raise an `InputError` that lists the choices, unless `value` is one of them."""
    if not isinstance(value, str) or value not in choices:
        valid = ", ".join(map(repr, choices))
        raise InputError(f"{given(argument, value)} is not valid{when}; choose from {valid}")


@contextmanager
def refused(problem: str, *kinds: type[Exception]) -> Iterator[None]:
    """Turn a library's error into an `InputError`, with its own words after the problem."""
    try:
        yield
    except kinds as error:
        raise InputError(f"{problem}: {getattr(error, 'strerror', None) or error}") from error


def as_own(error: Exception) -> SShapeError:
    """The error itself, or one that says that it was not foreseen."""
    if isinstance(error, SShapeError):
        return error
    return SShapeError(f"{type(error).__name__}: {error} (this is a fault; please report it)")
