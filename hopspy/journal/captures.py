"""The parts of a Python function: its code, its defaults, and the values that it captures.

The user's own functions, classes and objects are followed. Installed libraries are known only by
their names, and their objects by the arrays in them.
"""

import dis
import inspect
import os
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from functools import cache, lru_cache, partial
from numbers import Number
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from hopspy.journal.contents import Part, digest_of

_MOST_ENTRIES = 50  # of a dictionary or an object, for each to be a part by itself
_DEEPEST = 8  # values within values
_PLAIN = (Number, str, bytes, range, np.generic, os.PathLike, type(None))
_OWN_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep
_STORES = ("STORE_GLOBAL", "STORE_DEREF")


def function_parts(role: str, function: Any, arguments: Sequence[Any] = ()) -> dict[str, Part]:
    """The parts of a function that is called with further `arguments`. `role` names it."""
    finder = _Finder()
    title = getattr(function, "__name__", type(function).__name__)
    finder.add(role, f"{role} ({title})", lambda: function)
    for index in range(len(arguments)):
        name = f"argument {index + 1} of {role}"
        finder.add(name, name, partial(arguments.__getitem__, index))
    return finder.parts


class _Finder:
    """Gives each captured value a part of its own, so that a counter hides no other change."""

    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        self._seen: dict[int, Any] = {}  # which also keeps them alive, and their ids theirs

    def add(self, key: str, label: str, fetch: Callable[[], Any], depth: int = 0) -> None:
        """Add what `fetch` gives, which may be another value after some evaluations."""
        value = fetch()
        if isinstance(value, list | dict | set) and not value:
            return  # it is there to collect something
        entries = dict(_entries(value)) if depth < _DEEPEST else {}
        if entries or _is_users(value):
            self.parts[key] = Part(label, partial(_outline, value))
        else:
            self.parts[key] = Part(label, lambda: _digest(fetch()), may_be_written=True)
        if entries and id(value) not in self._seen:
            self._seen[id(value)] = value
            owner = getattr(value, "__name__", None) or key.rpartition(".")[2]
            for name in entries:
                entry = partial(_entry, value, name)
                self.add(f"{key}.{name}", f"{name}, in {owner},", entry, depth + 1)


def _entry(owner: Any, name: str) -> Any:
    return dict(_entries(owner)).get(name)


def _entries(value: Any) -> Iterator[tuple[str, Any]]:
    """What a function, a small dictionary or one of the user's objects holds, by name."""
    if isinstance(value, partial):
        yield from [("function", value.func), ("arguments", value.args), *value.keywords.items()]
    elif isinstance(value, MethodType):
        yield from [("method", value.__func__), ("self", value.__self__)]
    elif isinstance(value, FunctionType) and _is_users(value):
        yield from _captured(value)
    elif callable(value) and (inner := inspect.getattr_static(value, "__wrapped__", None)):
        yield "function", inner
    elif isinstance(value, type):
        members = (
            each for base in value.__mro__[::-1] if _is_users(base) for each in vars(base).items()
        )
        yield from (
            each for each in members if not each[0].startswith("__") or each[0] == "__call__"
        )
    else:
        yield from _attributes(value)


def _attributes(value: Any) -> Iterator[tuple[str, Any]]:
    is_object = _is_users(type(value)) or type(value).__name__ in ("SimpleNamespace", "Namespace")
    named = getattr(value, "__dict__", None) if is_object else value
    if (
        isinstance(named, dict)
        and 0 < len(named) <= _MOST_ENTRIES
        and all(isinstance(name, str) for name in named)
    ):
        yield from named.items()
        yield from [("class", type(value))] * is_object


def _captured(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Its defaults, and the values of enclosing functions and of its module that it only reads."""
    steps = _steps(function.__code__)
    stored = {step.argval for step in steps if step.opname in _STORES}
    names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    values = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # it has no value yet
            values[name] = cell.cell_contents
    yield "the defaults", (function.__defaults__, function.__kwdefaults__)
    attributes = {name for code in _codes(function.__code__) for name in code.co_names}
    for name, value in values.items():
        if isinstance(value, ModuleType) and _is_users(value):
            yield from ((f"{name}.{n}", v) for n, v in vars(value).items() if n in attributes)
        elif name not in stored:
            yield name, value


@lru_cache(maxsize=256)
def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for each in _codes(code) for step in dis.get_instructions(each)]


def _codes(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _outline(value: Any) -> str:
    """The digest of something whose entries have parts of their own."""
    if isinstance(value, FunctionType):
        return _digest(value)
    return digest_of(type(value).__name__.encode()) if _has_parts(value) else _digest(value)


def _has_parts(value: Any) -> bool:
    return next(_entries(value), None) is not None


def _digest(value: Any) -> str:
    return digest_of(b"\0".join(_pieces(value, _DEEPEST, set())))


def _pieces(value: Any, depth: int, seen: set[int]) -> Iterator[bytes]:
    """The bytes that stand for a value, the same in every process."""
    if isinstance(value, _PLAIN):
        plain: Any = value.item() if isinstance(value, np.generic) else value
        is_whole = isinstance(plain, float) and plain.is_integer()  # 1.0 is 1
        yield (hex(int(plain)) if is_whole or isinstance(plain, int) else ascii(plain)).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (repr((value.shape, value.dtype)).encode(), value.tobytes())
    elif isinstance(value, FunctionType) and _is_users(value):
        yield from _code_pieces(value.__code__)
    elif depth and id(value) not in seen:
        seen.add(id(value))
        yield str(getattr(value, "__name__", "")).encode() if callable(value) else b"["
        for each in _members(value):
            yield from _pieces(each, depth - 1, seen)
        seen.discard(id(value))


def _code_pieces(code: CodeType) -> Iterator[bytes]:
    """What the code does, without its line numbers and its docstring."""
    for step in _steps(code):
        yield step.opname.encode()
        if not isinstance(step.argval, CodeType):
            yield from _pieces(step.argval, _DEEPEST, set())


def _members(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return [each for pair in value.items() for each in pair]
    if isinstance(value, Set):
        return sorted(map(_digest, value))
    if isinstance(value, list | tuple | np.ndarray):
        return list(value.flat if isinstance(value, np.ndarray) else value)
    if not isinstance(value, type) and callable(getattr(type(value), "to_numpy", None)):
        return [value.to_numpy()]
    attributes = [] if isinstance(value, ModuleType | type) else getattr(value, "__dict__", {})
    if _is_users(type(value)):
        return [attributes]
    return [each for each in dict(attributes).values() if isinstance(each, np.ndarray)]


def _is_users(value: Any) -> bool:
    """Whether a function, a class or a module is no part of Python or of an installed package."""
    if isinstance(value, FunctionType):
        return _is_users_file(value.__code__.co_filename)
    if not isinstance(value, type | ModuleType):
        return False
    name = value.__module__ if isinstance(value, type) else value.__name__
    module = sys.modules.get(name)
    return name == "__main__" or _is_users_file(getattr(module, "__file__", None) or "<frozen")


@cache
def _is_users_file(path: str) -> bool:
    is_library = path.startswith(("<frozen", sysconfig.get_path("stdlib"), _OWN_FOLDER))
    return not (is_library or "site-packages" in path or "dist-packages" in path)
