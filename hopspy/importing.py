"""Loading a user's function or class from its name in a deck."""

import os
import sys
from functools import reduce
from importlib import import_module, invalidate_caches
from typing import Any

from hopspy.errors import InputError

_folders: dict[str, str] = {}  # the folder from which each top-level module was loaded


def _prefer_current_folder(top: str) -> None:
    """Put the current folder first in sys.path, and unload another deck's module of this name."""
    folder = os.getcwd()
    if _folders.get(top, folder) != folder:
        for name in [name for name in sys.modules if name.partition(".")[0] == top]:
            del sys.modules[name]
        del _folders[top]
    if folder in sys.path:
        sys.path.remove(folder)
    sys.path.insert(0, folder)
    if top not in sys.modules and (os.path.isdir(top) or os.path.isfile(f"{top}.py")):
        invalidate_caches()
        _folders[top] = folder


def import_object(name: str) -> Any:
    """The object that "module:name" names. The module may be installed or in the current folder."""
    module, _, attribute = name.strip().partition(":")
    if not module or not attribute:
        raise InputError(f'"{name}" is not of the form "module:name"')
    module = module.removesuffix(".py")
    _prefer_current_folder(module.partition(".")[0])
    try:
        return reduce(getattr, attribute.split("."), import_module(module))
    except (Exception, SystemExit) as error:
        raise InputError(f'"{name}" cannot be loaded: {type(error).__name__}: {error}') from error


def import_function(name: str) -> Any:
    """The function that "module:name" names. Raises InputError if it is not callable."""
    if not callable(found := import_object(name)):
        raise InputError(f'"{name}" is not a function')
    return found
