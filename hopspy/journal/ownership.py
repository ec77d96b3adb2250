"""Tells the user's own Python from that of the standard library and of installed packages."""

import os
import sys
import sysconfig
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

_OWN_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


def is_users(value: Any) -> bool:
    """Whether a function, a class or a module is the user's."""
    if isinstance(value, FunctionType):
        return is_users_file(value.__code__.co_filename)
    if not isinstance(value, type | ModuleType):
        return False
    name = value.__module__ if isinstance(value, type) else value.__name__
    module = sys.modules.get(name)
    path = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return name == "__main__" or is_users_file(path or "<frozen")


@cache
def is_users_file(path: str) -> bool:
    """Whether a source file is the user's."""
    is_library = path.startswith(("<frozen", sysconfig.get_path("stdlib"), _OWN_FOLDER))
    return not (is_library or "site-packages" in path or "dist-packages" in path)
