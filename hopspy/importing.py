"""Loading a user's function or class from its name in a deck."""

import os
import sys
from functools import reduce
from importlib import import_module
from typing import Any

from hopspy.errors import InputError


def import_object(name: str) -> Any:
    """What "module:name" names. The module may be installed or lie in the current folder."""
    module, _, attribute = name.strip().partition(":")
    if not module or not attribute:
        raise InputError(f'"{name}" is not of the form "module:name"')
    folder = os.getcwd()
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        return reduce(getattr, attribute.split("."), import_module(module.removesuffix(".py")))
    except (Exception, SystemExit) as error:
        raise InputError(f'"{name}" cannot be loaded: {type(error).__name__}: {error}') from error
