"""Decks whose evaluator is a Python expression, which saves starting a program for each point."""

import itertools
from pathlib import Path

from support import hopspack_deck

_NUMBERS = itertools.count()


def module_of(text):
    """The name of a new module in the current folder; Python would remember an old name."""
    name = f"model_{next(_NUMBERS)}"
    Path(f"{name}.py").write_text(text)
    return name


def python_evaluator(body):
    """The lines of an "Evaluator" sublist that returns `body`, an expression in x and y."""
    module = module_of(f"def f(point):\n    x, y = point\n    return {body}\n")
    return f'"Evaluator Type" string "Python"\n"Function" string "{module}:f"'


def python_deck(body, problem="", **parts):
    return hopspack_deck(problem, python_evaluator(body), **parts)
