"""What a journal records of the limits and arguments that `minimize` evaluates with."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hopspy.api.arguments import BoundFunctions
from hopspy.digests import digest_of
from hopspy.journal.captures import function_parts
from hopspy.journal.contents import Part
from hopspy.parameters import plain_value
from hopspy.vectors import Array

_LONGEST_LISTED = 1000  # entries of an array; a larger one is known by its digest


def inputs_of(simulation: BoundFunctions) -> dict[str, Any]:
    """The limits and `args` that the journal's values depend on, named as a refusal names them."""
    inputs = _arguments(simulation.objective.arguments, "fun")
    inputs["number of nonlinear constraints"] = len(simulation.constraints)
    for number, each in enumerate(simulation.constraints, 1):
        name = f"nonlinear constraint {number}"
        inputs[f"lower limit of {name}"] = _limit(each.lower)
        inputs[f"upper limit of {name}"] = _limit(each.upper)
        inputs |= _arguments(each.arguments, name)
    return inputs


def parts_of(simulation: BoundFunctions) -> dict[str, Part]:
    """The code and the captured values of the objective and of each constraint."""
    parts = function_parts("fun", simulation.objective.function, simulation.objective.arguments)
    for number, each in enumerate(simulation.constraints, 1):
        parts |= function_parts(f"nonlinear constraint {number}", each.function, each.arguments)
    return parts


def _limit(side: Array) -> Any:
    """A constraint's limit for the journal: one number if all its entries are equal."""
    return _data(side[0] if (side == side[0]).all() else side.tolist())


def _arguments(arguments: Sequence[Any], owner: str) -> dict[str, Any]:
    """The arguments that are plain data. A list or other object may only be collecting results."""
    plain = {
        f"argument {n} of {owner}": each for n, each in enumerate(arguments, 1) if _is_data(each)
    }
    return {f"number of args of {owner}": len(arguments)} | {k: _data(v) for k, v in plain.items()}


def _is_data(value: Any) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biufU" and value.dtype.type is not np.longdouble
    if isinstance(value, tuple):
        return all(map(_is_data, value))
    return isinstance(value, int | float | str)


def _data(value: Any) -> Any:
    """A value as strict JSON can hold it: infinity as text, and a large array as its digest."""
    value = plain_value(value)
    if isinstance(value, np.ndarray) and value.size > _LONGEST_LISTED:
        digest = digest_of(value.tobytes(), 10)
        return f"{value.size} entries with the digest {digest}"
    if isinstance(value, np.ndarray | tuple | list):
        return list(map(_data, value))
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
