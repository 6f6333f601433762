"""Find backends, readers and assays through pluggy: entry points, and those registered by hand."""

import threading
import warnings
from collections.abc import Container, Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple

import pluggy

from sshape._errors import BackendError
from sshape._solving._backend import Backend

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

    @pluggy.HookspecMarker("sshape")
    def sshape_formats(self) -> object:
        """Return the `sshape.reader.Formats` that turns files into tidy readings."""

    @pluggy.HookspecMarker("sshape")
    def sshape_assays(self) -> Iterable[type]:
        """Return the subclasses of `sshape.Assay` that this plugin offers."""
        raise NotImplementedError


class _Plugin(NamedTuple):
    itself: object
    backends: dict[str, Backend]
    assays: dict[str, Any]
    read: pluggy.HookImpl | None
    formats: pluggy.HookImpl | None


_lock = threading.RLock()
_manager = pluggy.PluginManager("sshape")
_manager.add_hookspecs(_Hooks)
_failures: dict[str, str] = {}  # why an entry point is unusable, by its name
# Plugins go by their id, as they need not be hashable, and equal ones are still two.
_plugins: dict[int, _Plugin] = {}
_discovered = threading.Event()


def _all() -> list[_Plugin]:
    with _lock:
        if not _discovered.is_set():
            _discovered.set()
            _discover()
        return list(_plugins.values())


def _discover() -> None:
    """Register the installed plugins. One that fails to load costs only a warning."""
    from importlib.metadata import entry_points

    # Ours come first, so that an installed plugin cannot take one of their names.
    points = sorted(entry_points(group="sshape"), key=lambda point: point.name)
    for point in sorted(points, key=lambda point: getattr(point.dist, "name", "") != "sshape"):
        try:
            plugin = point.load()
            register(plugin() if isinstance(plugin, type) else plugin)
        except (Exception, SystemExit) as error:
            _failures[point.name] = f"{type(error).__name__}: {error}"
    for name, reason in _failures.items():
        warnings.warn(f"sshape plugin {name!r} failed to load ({reason})", stacklevel=2)


def _ask(plugin: object) -> _Plugin:
    """Each plugin is asked alone, so that its faults are its own."""
    try:
        _manager.register(plugin, "asked")
        solvers = _manager.hook.sshape_backends()
        assays = _manager.hook.sshape_assays()
        reader = next(iter(_manager.hook.sshape_read.get_hookimpls()), None)
        formats = next(iter(_manager.hook.sshape_formats.get_hookimpls()), None)
    finally:
        _manager.unregister(name="asked")
    if not (solvers or assays or reader or formats):
        hooks = "sshape_backends or sshape_assays that returns a list, and no sshape_read"
        raise BackendError(f"it has no @sshape.hookimpl {hooks}")

    offered = list(chain(*solvers))
    experiments = list(chain(*assays))
    for offer in offered:
        name = getattr(offer, "name", None)
        if not isinstance(offer, Backend) or not isinstance(name, str) or not name:
            raise BackendError(f"{offer!r} is not an instance of sshape.Backend with a name")
    for kind in experiments:
        if not isinstance(kind, type) or not hasattr(kind, "_check"):
            raise BackendError(f"{kind!r} is not a subclass of sshape.Assay")
        kind._check()
    named = (
        _named(offered, "a backend", backends()),
        _named(experiments, "an assay", offered_assays()),
    )
    return _Plugin(plugin, *named, reader, formats)


def _named(offers: list[Any], kind: str, taken: Container[str]) -> dict[str, Any]:
    names = [offer.name for offer in offers]
    for name in (name for name in names if name in taken or names.count(name) > 1):
        raise BackendError(f"{kind} named {name!r} is already registered")
    return dict(zip(names, offers, strict=True))


def _label(plugin: object) -> str:
    return repr(getattr(plugin, "__name__", type(plugin).__name__))


def offered_formats() -> Any:
    """The reader of files that was registered last, so that a plugin may replace ours."""
    for plugin in reversed(_all()):
        if plugin.formats:
            return plugin.formats.function()
    raise BackendError("no plugin reads files; install sshape again")


def readers() -> list[tuple[str, pluggy.HookImpl]]:
    """Each plugin's hook ``sshape_read``, with the plugin's name."""
    return [(_label(plugin.itself), plugin.read) for plugin in _all() if plugin.read]


def offered_assays() -> dict[str, Any]:
    return {name: each for plugin in _all() for name, each in plugin.assays.items()}


def register(plugin: object) -> None:
    """Add a plugin.

    Parameters
    ----------
    plugin : object or module
        With an ``sshape_backends``, ``sshape_read`` or ``sshape_assays`` hook.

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
    with _lock:
        if any(each.itself is plugin for each in _all()):
            raise BackendError(f"plugin {_label(plugin)} is already registered")
        try:
            _plugins[id(plugin)] = _ask(plugin)
        except Exception as error:
            raise BackendError(f"cannot register plugin {_label(plugin)}: {error}") from error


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
    with _lock:
        if not _all() or _plugins.pop(id(plugin), None) is None:
            raise BackendError(f"plugin {_label(plugin)} is not registered")


def backends() -> dict[str, Backend]:
    """Return the available backends by name, the default first.

    Examples
    --------
    >>> next(iter(sshape.backends()))
    'primal-dual'
    """
    known = (pair for plugin in _all() for pair in plugin.backends.items())
    return dict(sorted(known, key=lambda pair: pair[0] != DEFAULT_BACKEND))


def find_backend(backend: str | Backend | None) -> Backend:
    """The backend that a caller means by a name, an instance or None."""
    if isinstance(backend, Backend):
        if not isinstance(getattr(backend, "name", None), str):
            raise BackendError(f"{type(backend).__name__} has no name; set its `name` attribute")
        return backend
    name = DEFAULT_BACKEND if backend is None else backend
    if isinstance(name, str) and name in (known := backends()):
        return known[name]
    failed = "".join(f"; plugin {k!r} failed to load ({v})" for k, v in _failures.items())
    raise BackendError(f"unknown backend {name!r}; choose from {', '.join(backends())}{failed}")
