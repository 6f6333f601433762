"""Find backends and readers through pluggy: entry points, and plugins registered by hand."""

import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pluggy

from sshape._dispatch._backend import Backend
from sshape._errors import BackendError

DEFAULT_BACKEND = "primal-dual"

hookimpl = pluggy.HookimplMarker("sshape")


class _Hooks:
    @pluggy.HookspecMarker("sshape")
    def sshape_backends(self) -> Iterable[Backend]:
        """Return the backends that this plugin offers."""
        raise NotImplementedError

    @pluggy.HookspecMarker("sshape")
    def sshape_read(self, file: Any) -> Mapping[str, Any] | None:
        """Return the tables of a file by name, or None if it is not this plugin's kind."""


class _Registry:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._discovered = False
        # Plugins go by their id, as they need not be hashable, and equal ones are still two.
        self._plugins: dict[int, tuple[object, pluggy.HookRelay]] = {}
        self._offered: dict[int, dict[str, Backend]] = {}
        self.failures: dict[str, str] = {}  # why an entry point is unusable, by its name

    def backends(self) -> dict[str, Backend]:
        with self._lock:
            self._discover()
            return {name: b for offer in self._offered.values() for name, b in offer.items()}

    def readers(self) -> list[tuple[str, Callable[..., Any]]]:
        with self._lock:
            self._discover()
            hooks = ((_label(plugin), own.sshape_read) for plugin, own in self._plugins.values())
            return [(name, _only_answer(hook)) for name, hook in hooks if hook.get_hookimpls()]

    def add(self, plugin: object) -> None:
        with self._lock:
            taken = self.backends()
            if id(plugin) in self._plugins:
                raise BackendError(f"plugin {_label(plugin)} is already registered")
            try:
                self._offered[id(plugin)] = self._ask(hooks := _hooks_of(plugin), taken)
            except Exception as error:
                raise BackendError(f"cannot register plugin {_label(plugin)}: {error}") from error
            self._plugins[id(plugin)] = plugin, hooks

    def remove(self, plugin: object) -> None:
        with self._lock:
            self._discover()
            if self._offered.pop(id(plugin), None) is None:
                raise BackendError(f"plugin {_label(plugin)} is not registered")
            del self._plugins[id(plugin)]

    def _ask(self, hooks: pluggy.HookRelay, taken: dict[str, Backend]) -> dict[str, Backend]:
        answers = hooks.sshape_backends()
        if not answers and not hooks.sshape_read.get_hookimpls():
            raise BackendError(
                "it has no @sshape.hookimpl sshape_backends that returns a list, and no sshape_read"
            )
        offered: dict[str, Backend] = {}
        for backend in answers[0] if answers else ():
            name = getattr(backend, "name", None)
            if not isinstance(backend, Backend) or not isinstance(name, str) or not name:
                raise BackendError(f"{backend!r} is not an instance of sshape.Backend with a name")
            if name in taken or name in offered:
                raise BackendError(f"a backend named {name!r} is already registered")
            offered[name] = backend
        return offered

    def _discover(self) -> None:
        if self._discovered:
            return
        self._discovered = True
        from importlib.metadata import entry_points

        # Ours come first, so that an installed plugin cannot take one of their names.
        points = entry_points(group="sshape")
        for point in sorted(
            points, key=lambda p: (getattr(p.dist, "name", "") != "sshape", p.name)
        ):
            try:
                plugin = point.load()
                self.add(plugin() if isinstance(plugin, type) else plugin)
            except (Exception, SystemExit) as error:
                self.failures[point.name] = f"{type(error).__name__}: {error}"
        for name, reason in self.failures.items():
            warnings.warn(f"sshape plugin {name!r} failed to load ({reason})", stacklevel=2)


def _hooks_of(plugin: object) -> pluggy.HookRelay:
    """Each plugin is called alone, so that its faults are its own."""
    manager = pluggy.PluginManager("sshape")
    manager.add_hookspecs(_Hooks)
    manager.register(plugin)
    return manager.hook


def _only_answer(hook: pluggy.HookCaller) -> Callable[..., Any]:
    return lambda **arguments: next(iter(hook(**arguments)), None)


def _label(plugin: object) -> str:
    return repr(getattr(plugin, "__name__", type(plugin).__name__))


_registry = _Registry()
readers = _registry.readers


def register(plugin: object) -> None:
    """Add a plugin: an object or module with an ``sshape_backends`` or ``sshape_read`` hook.

    Parameters
    ----------
    plugin : object

    Examples
    --------
    >>> class Mine(type(sshape.backends()["active-set"])):
    ...     name = "mine"
    >>> class Plugin:
    ...     @sshape.hookimpl
    ...     def sshape_backends(self):
    ...         return [Mine()]
    >>> sshape.register(plugin := Plugin())
    >>> sshape.fit([0, 1], [0, 1], backend="mine").backend
    'mine'
    >>> sshape.unregister(plugin)
    """
    _registry.add(plugin)


def unregister(plugin: object) -> None:
    """Remove a plugin and its backends.

    Parameters
    ----------
    plugin : object
        As it was registered.

    Examples
    --------
    >>> class Plugin:
    ...     @sshape.hookimpl
    ...     def sshape_backends(self):
    ...         return []
    >>> sshape.register(plugin := Plugin())
    >>> sshape.unregister(plugin)
    """
    _registry.remove(plugin)


def backends() -> dict[str, Backend]:
    """Return the available backends by name, the default first.

    Examples
    --------
    >>> next(iter(sshape.backends()))
    'primal-dual'
    """
    return dict(sorted(_registry.backends().items(), key=lambda item: item[0] != DEFAULT_BACKEND))


def find_backend(backend: str | Backend | None) -> Backend:
    """The backend that a caller means by a name, an instance or None."""
    if isinstance(backend, Backend):
        if not isinstance(getattr(backend, "name", None), str):
            raise BackendError(f"{type(backend).__name__} has no name; set its `name` attribute")
        return backend
    name = DEFAULT_BACKEND if backend is None else backend
    known = _registry.backends()
    if isinstance(name, str) and name in known:
        return known[name]
    failed = "".join(f"; plugin {k!r} failed to load ({v})" for k, v in _registry.failures.items())
    raise BackendError(f"unknown backend {name!r}; choose from {', '.join(backends())}{failed}")
