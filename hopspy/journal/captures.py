"""Splits a Python function into parts to digest: its code, defaults and captured values.

The user's own functions, classes, objects and modules are followed. Installed libraries are known
only by their names, and their objects by the data in them.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from functools import cached_property, partial
from importlib.util import find_spec
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from hopspy.journal.contents import Part, file_part
from hopspy.journal.ownership import is_users, is_users_file
from hopspy.journal.value_digests import (
    DEEPEST,
    attributes_of,
    digest,
    library_data,
    steps_of,
    without_environment,
)

_MOST_ENTRIES = 300  # of a dictionary, a list or an object, for each to be a part by itself
_READS = ("LOAD_ATTR", "LOAD_METHOD")
_STORES = ("STORE_GLOBAL", "STORE_DEREF")
_NO_BEHAVIOUR = ("__repr__", "__str__", "_abc_impl")  # class members that cannot change a result

Entries = Iterator[tuple[str, Any]]


class _Source(NamedTuple):
    """The file of a module that a function imports only when it is called."""

    path: str


def function_parts(
    role: str, function: Any, arguments: Sequence[Any] = (), values: Mapping[str, Any] | None = None
) -> dict[str, Part]:
    """The parts of a function, of its further `arguments`, and of its categories' `values`."""
    title, used = _name_of(function) or type(function).__name__, frozenset[str]()
    while True:  # the methods that are found may use more
        finder = _Finder(used)
        finder.add(role, f"{role} ({title})", lambda: function)
        for index in range(len(arguments)):
            name = f"argument {index + 1} of {role}"
            finder.add(name, name, partial(arguments.__getitem__, index))
        for text in values or {}:
            finder.add(name := f"the value {text}", name, partial((values or {}).get, text))
        if finder.mentioned <= used:
            return finder.parts
        used |= finder.mentioned


class _Finder:
    """Collects a part for each captured value, so that a changing counter hides no other change."""

    def __init__(self, used: Set[str]) -> None:
        self.parts: dict[str, Part] = {}
        self.mentioned: set[str] = set()  # the names and strings in the code that was found
        self._used = used  # other methods, such as one that plots, are no part of the function
        self._seen: dict[int, Any] = {}  # by id; keeping them alive keeps the ids unique

    def add(self, key: str, label: str, fetch: Callable[[], Any], depth: int = 0) -> None:
        """Add the parts of the value that `fetch` gives, which evaluations may later change."""
        value = fetch()
        if isinstance(value, _Source):
            self.parts |= file_part(value.path)
            return
        if isinstance(value, FunctionType) and is_users(value):
            self.mentioned |= _operands(value, (*_READS, "LOAD_CONST", "LOAD_GLOBAL"))
        entries = _entries(value, self._used) if depth < DEEPEST else {}
        measure = partial(_shallow_digest, used=self._used) if entries else digest
        self.parts[key] = Part(label, lambda: measure(fetch()), may_be_written=True)
        if entries and id(value) not in self._seen:
            self._seen[id(value)] = value
            owner = _name_of(value) or key.rpartition(".")[2]
            for name in entries:
                entry = partial(_entry, value, name, self._used)
                self.add(f"{key}.{name}", f"{name}, in {owner},", entry, depth + 1)


def _operands(function: FunctionType, operations: Sequence[str]) -> set[str]:
    """The names and strings that are operands of these opcodes in a function's bytecode."""
    operands = (step.argval for step in steps_of(function.__code__) if step.opname in operations)
    return {each for each in operands if isinstance(each, str)}


def _name_of(value: Any) -> str:
    return value.__name__ if isinstance(value, FunctionType | MethodType | type) else ""


def _shallow_digest(value: Any, used: Set[str]) -> str:
    """The shallow digest of a function or container whose entries have parts of their own."""
    if isinstance(value, FunctionType):
        return digest(value)
    return digest([type(value).__name__, sorted(_entries(value, used))])


def _entry(owner: Any, name: str, used: Set[str]) -> Any:
    return _entries(owner, used).get(name)


def _entries(value: Any, used: Set[str]) -> dict[str, Any]:
    """The entries of a function, a small collection or a user's object, by name."""
    with suppress(Exception):  # an object may raise anything when it is looked at
        return dict(_held_by(value, used))
    return {}


def _held_by(value: Any, used: Set[str]) -> Entries:
    if isinstance(value, partial):
        yield from [("function", value.func), ("arguments", value.args), *value.keywords.items()]
    elif isinstance(value, MethodType):
        yield from [("method", value.__func__), ("self", value.__self__)]
    elif isinstance(value, FunctionType) and is_users(value):
        yield from _captured(value)
    elif isinstance(value, type):
        yield from _class_members(value, used)
    elif inner := _wrapped_by(value):
        yield "function", inner
    else:
        yield from _items(value)
        if is_users(type(value)) or type(value).__name__ in ("SimpleNamespace", "Namespace"):
            results = _assigned_attributes(type(value)) - set(used)
            yield from (each for each in attributes_of(value).items() if each[0] not in results)
            yield "class", type(value)
        elif callable(value):  # such as an interpolator, which fills a cache when it is called
            yield from library_data(value).items()


def _wrapped_by(value: Any) -> Any:
    """The function behind a decorator."""
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    if isinstance(value, property | cached_property):
        return value.fget if isinstance(value, property) else value.func
    name = "pyfunc" if isinstance(value, np.vectorize) else "__wrapped__"
    return attributes_of(value).get(name) if callable(value) else None


def _class_members(kind: type, used: Set[str]) -> Entries:
    """A class's data, special methods, and the methods that are used or a library may call."""
    libraries = {base.__module__ for base in kind.__mro__ if not is_users(base)}
    has_hooks = not libraries <= {"builtins", "abc", "typing"} or "getattr" in used
    for base in filter(is_users, kind.__mro__[::-1]):
        for name, member in vars(base).items():
            is_method = inspect.isfunction(member) or _wrapped_by(member) is not None
            is_used = has_hooks or name in used or not is_method
            if name not in _NO_BEHAVIOUR and (is_method if name[:2] == "__" else is_used):
                yield name, member


def _assigned_attributes(kind: type) -> set[str]:
    """The attributes that a class's ordinary methods set, as in `self.best = minimize(...)`."""
    members = (each for base in filter(is_users, kind.__mro__) for each in vars(base).items())
    methods = (each for name, each in members if inspect.isfunction(each) and name[:2] != "__")
    return {name for each in methods for name in _operands(each, ["STORE_ATTR"])}


def _items(value: Any) -> Entries:
    """The items of a small dict; or of a small list that holds functions, dicts or objects."""
    if isinstance(value, dict):
        named = without_environment(value)
        if len(named) <= _MOST_ENTRIES and all(isinstance(name, str | int) for name in named):
            yield from ((str(name), each) for name, each in named.items())
        elif is_users(type(value)):
            yield "the items", dict(value)
    elif isinstance(value, list | tuple):
        has_parts = len(value) <= _MOST_ENTRIES and any(map(_has_entries, value))
        if has_parts:
            yield from ((f"entry {number}", each) for number, each in enumerate(value, 1))
        elif is_users(type(value)):
            yield "the items", list(value)


def _has_entries(value: Any) -> bool:
    return callable(value) or isinstance(value, dict) or is_users(type(value))


def _captured(function: FunctionType) -> Entries:
    """A function's defaults, attributes and imports, and the outer variables that it only reads."""
    steps = steps_of(function.__code__)
    stored, attributes = _operands(function, _STORES), _operands(function, _READS)
    names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    values = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # it has no value yet
            values[name] = cell.cell_contents
    yield "the defaults", (*(function.__defaults__ or ()), function.__kwdefaults__)
    yield from ((f"attribute {name}", each) for name, each in vars(function).items())
    for name, value in values.items():
        if name not in stored:
            yield from _used_in(name, value, attributes)
    for name in sorted(_operands(function, ["IMPORT_NAME"])):
        yield from _imported(name)


def _used_in(name: str, value: Any, attributes: Set[str]) -> Entries:
    """A named value itself; but for a user's module, only those of its `attributes`."""
    if not (isinstance(value, ModuleType) and is_users(value)):
        yield name, value
        return
    for inner in sorted(attributes & vars(value).keys()):
        yield from _used_in(f"{name}.{inner}", vars(value)[inner], attributes - {inner})


def _imported(name: str) -> Entries:
    """The source files of a user's module. A library is recognized without importing it."""
    with suppress(ImportError, ValueError):
        for module in (name.partition(".")[0], name):
            spec = find_spec(module)
            if not (spec and spec.has_location and spec.origin and is_users_file(spec.origin)):
                return
            yield f"module {module}", _Source(spec.origin)
