"""Picking numbers out of JSON output, by a path of keys such as results.mass."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from hopspy.errors import InputError
from hopspy.numerals import read_number
from hopspy.parameters import suggestion
from hopspy.tables.faults import AbsentError, ReadingError, fault, quoted
from hopspy.tables.outputs import Output
from hopspy.vectors import Vector

LARGEST_JSON = 256 * 2**20  # bytes; it is held in memory, at some ten times that size
_OPENING = re.compile(r'^[ \t]*(?=\{\s*"|\[\s*[{"]|\[[-\d\s[][^\n]*[],]\s*$|\[\s*$)', re.MULTILINE)
_OBJECT = re.compile(r"\[?\s*\{")
_INDEX = re.compile(r"-?\d+")
_MOST_LISTED = 12


def steps_of(key: str) -> list[str]:
    """The keys and indices of a path. An error's text follows the parameter's name."""
    if not (steps := [step for step in re.split(r"[][.]", key.removeprefix("$.")) if step]):
        raise InputError("is empty")
    return steps


def documents(output: Output) -> list[Any]:
    """The JSON documents in an output, which may be one to a line, or surrounded by a log."""
    if output.size > LARGEST_JSON:
        raise ReadingError(f"{output.name} is too large for JSON: over {LARGEST_JSON >> 20} MiB")
    return list(_decoded(output.name, "".join(output.blocks())))


def _decoded(file: str, text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(parse_int=float, strict=False), 0
    while opening := _OPENING.search(text, at):
        try:
            document, at = decoder.raw_decode(text, opening.end())
            yield document
        except json.JSONDecodeError as error:
            if _OBJECT.match(text, opening.end()):  # or an earlier document would be read
                rest = quoted(text[error.pos :].partition("\n")[0])
                raise fault(file, error.lineno, f"is no JSON at {rest}: {error.msg}") from None
            at = opening.end() + 1
        except RecursionError:
            raise ReadingError(f"{file} has JSON that is nested too deeply") from None


def value_at(key: str, found: list[Any], file: str) -> float | Vector:
    """The number or vector at a path, in the last document that has the path's first key."""
    if not found:
        raise AbsentError(f"{file} has no JSON")
    steps = steps_of(key)
    document = next((each for each in reversed(found) if _begins(steps, each)), found[-1])
    value = _follow(document, steps, file, "")
    if not isinstance(value, list):
        return value
    if not value:
        raise ReadingError(f"{file} has an empty list at {key}")
    return tuple(value)


def _begins(steps: list[str], node: Any) -> bool:
    while isinstance(node, list) and node:
        if _INDEX.fullmatch(steps[0]):
            return True
        node = node[0]
    return isinstance(node, dict) and any(name.split(".")[0] == steps[0] for name in node)


def _follow(node: Any, steps: list[str], file: str, place: str) -> float | list[float]:
    if isinstance(node, list):
        return _follow_list(node, steps, file, place)
    if not steps:
        return _number(node, file, place)
    names = list(node) if isinstance(node, dict) else []
    for count in range(len(steps), 0, -1):  # a key may itself contain dots
        if (name := ".".join(steps[:count])) in names:
            return _follow(node[name], steps[count:], file, f"{place}.{name}".lstrip("."))
    hint = suggestion(steps[0], names) or f"; it has {', '.join(names[:_MOST_LISTED]) or 'none'}"
    raise AbsentError(f'{file} has no key "{steps[0]}"{f" in {place}" * bool(place)}{hint}')


def _follow_list(node: list[Any], steps: list[str], file: str, place: str) -> float | list[float]:
    """The values at a path in a list: in one entry if an index comes next, else in all."""
    if steps and _INDEX.fullmatch(steps[0]):
        if (index := int(steps[0])) > 0:
            advice = f"leave it out, and pick from the vector in the expression, as in v[{index}]"
            text = f"has a list at {place}, whose index {index} may count from 0 or from 1"
            raise ReadingError(f"{file} {text}; {advice}")
        if len(node) < max(1, -index):
            raise ReadingError(f"{file} has only {len(node)} entries at {place}")
        return _follow(node[index], steps[1:], file, f"{place}[{index}]")
    if not steps and all(type(each) is float and math.isfinite(each) for each in node):
        return node
    parts = (_follow(each, steps, file, f"{place}[{i}]") for i, each in enumerate(node))
    return [value for part in parts for value in (part if isinstance(part, list) else [part])]


def _number(node: Any, file: str, place: str) -> float:
    value = read_number(node.strip()) if isinstance(node, str) else node
    if not isinstance(value, float | bool) or not math.isfinite(value):
        raise ReadingError(f"{file} has {json.dumps(node)[:60]} at {place}, where a number is due")
    return float(value)
