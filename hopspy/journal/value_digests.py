"""Digests of Python values, the same in every process that sets them up in the same way."""

import dis
import inspect
import os
import re
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from numbers import Number
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import psutil

from hopspy.digests import digest_of
from hopspy.journal.ownership import is_users

DEEPEST = 12  # levels of nested values that are followed
PLAIN = (Number, str, bytes, range, np.generic, os.PathLike, date, timedelta, type(None))
# Packages whose objects hold only data, as a spline does. Others may hold clocks or connections.
_DATA_PACKAGES = ("numpy", "scipy", "string", "configparser")
_RANDOM_NAME = re.compile(
    rf"(?:{re.escape(tempfile.gettempdir())}/[^/\s]*|(?<!\S)\S*/tmp)[a-z0-9_]{{8}}[^/\s]*"
)


def digest(value: Any) -> str:
    """The digest of a value and of all that it holds. Of a function, only the code counts."""
    try:
        return digest_of(b"\0".join(_pieces(value, DEEPEST, set())))
    except Exception:  # an object may raise anything when it is looked at
        return "unreadable"


@lru_cache(maxsize=256)
def steps_of(code: CodeType) -> list[dis.Instruction]:
    """The bytecode instructions of a function, and of functions and comprehensions within it."""
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*dis.get_instructions(code), *(step for each in inner for step in steps_of(each))]


def attributes_of(value: Any) -> dict[str, Any]:
    """An object's attributes, from its `__dict__` and slots, without running its code."""
    found: dict[str, Any] = {}
    with suppress(AttributeError):
        found.update(object.__getattribute__(value, "__dict__"))
    for base in type(value).__mro__:
        for name, slot in vars(base).items() if "__slots__" in vars(base) else ():
            if inspect.ismemberdescriptor(slot):
                with suppress(AttributeError):  # it has no value yet
                    found[name] = slot.__get__(value)
    return found


def library_data(value: Any) -> dict[str, Any]:
    """The attributes of a library's object, if they are nothing but data."""
    if type(value).__module__.partition(".")[0] not in _DATA_PACKAGES:
        return {}
    attributes = attributes_of(value)
    if "_eval_args" in attributes:  # a spline of FITPACK, whose workspace holds any bytes
        del attributes["_data"]
    return attributes


def without_environment(mapping: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """A mapping without what it has copied from os.environ, which differs from job to job."""
    if not any(name in mapping for name in ("PATH", "HOME")):
        return mapping
    inherited = {name for name, value in os.environ.items() if mapping.get(name) == value}
    return {name: value for name, value in mapping.items() if name not in inherited}


def _pieces(value: Any, depth: int, seen: set[int]) -> Iterator[bytes]:
    if isinstance(value, PLAIN):
        yield _text(value.item() if isinstance(value, np.generic) else value).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (repr((value.shape, value.dtype)).encode(), value.tobytes())
    elif isinstance(value, FunctionType) and is_users(value):
        for step in steps_of(value.__code__):  # which have no line numbers and no docstring
            yield step.opname.encode()
            if not isinstance(step.argval, CodeType):
                yield from _pieces(step.argval, DEEPEST, set())
    elif depth and id(value) not in seen:
        seen.add(id(value))
        is_named = isinstance(value, type | np.ufunc) or inspect.isroutine(value)
        yield str(getattr(value, "__name__", "")).encode() if is_named else b"["
        for each in _members(value):
            yield from _pieces(each, depth - 1, seen)
        seen.discard(id(value))


def _text(value: Any) -> str:
    """A plain value as stable text: 1.0 is 1, and clock readings and temporary paths are masked."""
    if isinstance(value, int | float | datetime) and _is_clock_reading(value):
        return "a time"
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        return hex(int(value))
    if isinstance(value, str | os.PathLike):
        text = os.fsdecode(value)
        return ascii(_RANDOM_NAME.sub(_unless_temporary, text) if "/" in text else text)
    return ascii(value)


@cache
def _process_start() -> float:
    return psutil.Process().create_time() - 1  # which is known only to about a second


def _is_clock_reading(value: float | datetime) -> bool:
    """Whether a value may be a reading of one of Python's clocks since the process began."""
    seconds = value.timestamp() if isinstance(value, datetime) else value
    if _process_start() <= seconds <= (now := time.time()):
        return True
    is_typed = isinstance(seconds, int) or round(seconds, 4) == seconds
    return not is_typed and 0 <= time.monotonic() - seconds <= now - _process_start()


def _unless_temporary(path: re.Match[str]) -> str:
    """A fixed text for a path that only its owner may use, as with tempfile; else the path."""
    with suppress(OSError):
        return path[0] if os.stat(path[0]).st_mode & 0o077 else "a temporary path"
    return path[0]


def _members(value: Any) -> list[Any]:
    kind = type(value)
    if isinstance(value, Mapping):
        return [each for pair in without_environment(value).items() for each in pair]
    if isinstance(value, Set):
        return sorted(map(digest, value))
    if isinstance(value, list | tuple | deque | np.ndarray):
        return list(value.flat if isinstance(value, np.ndarray) else value)
    if isinstance(value, ModuleType | type):
        return []
    if callable(getattr(kind, "to_numpy", None)):
        return [value.to_numpy()]
    if is_users(kind):
        return [attributes_of(value)]
    arrays = [each for each in attributes_of(value).values() if isinstance(each, np.ndarray)]
    return [data] if (data := library_data(value)) else arrays
