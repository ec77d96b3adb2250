"""Finds mistyped placeholders, which would reach the simulator unfilled."""

import re
from collections.abc import Collection, Iterator
from functools import lru_cache

from lark import UnexpectedInput

from hopspy.evaluators.base import SEED
from hopspy.evaluators.program.placeholders import NAME, placeholders
from hopspy.grammars import grammar
from hopspy.parameters import suggestion

# What stands between the braces, and any format after it. `${name}` is the shell's.
_BRACES = re.compile(r"\{(?<!\$\{)([-+*/%^().,;!\w \t[\]]{1,100})(:[^{}\r\n]{0,20})?\}")
_UNCLOSED = re.compile(r"\{(?<!\$\{)(\w+)(?::[\d.]*[defg])?[)\]]")
_LIKE_A_FORMAT = re.compile(r": ?(?:%?[-+<>^=#\d,_.]*[a-zA-Z]{1,2}[\d.]*|\.\d+) ?|:\d[\d.]*|:")
_SLIPPED_FORMAT = re.compile(r"(\w+?)(?:[;,%]? ?\d*\.\d+[efg]|[;,%]\d*d|![rs])")  # as in {h.3f}
# Rewrites arithmetic in the style of Python, SPICE or algebra into hopspy's expressions.
_DIALECTS = {
    r"//|%": "/",
    r"\b(?:np|numpy|math)\.": "",
    r"(?<![\w.])([\d.]+)(?:meg|[fpnumkg])\b": r"\1",
    r"^(\d+) ?(?=[A-Za-z]\w*$)": r"\1*",  # as in {2h}
}
_INDEXED = re.compile(r"(\w+?) *(?:_?\d+|\( *\w+ *\)|\[[^]]*\])")  # as in {d3}, {d(3)} or {d[i]}
_OPERAND = re.compile(rf"(?<![\w.]){NAME.pattern}(?![\w(])")
_OPERATOR = re.compile(r"[-+*/^(]")


def brace_faults(text: str, names: Collection[str]) -> Iterator[tuple[str, str, str]]:
    """Each pair of braces round a name or a formula that is no placeholder of these names.

    Yields the braces, their content without blanks, and what is wrong: nothing, if they may well
    be the simulator's own.
    """
    known = frozenset(names)
    for found in _UNCLOSED.finditer(text) if "}" not in text else ():
        if found[1] in known:
            yield found[0], found[1], _fault(found[1], "", known)
    for found in _BRACES.finditer(text):
        if not any(each[1] in known for each in placeholders(found[0])):
            fault = _fault(found[1].strip(), found[2] or "", known)
            if fault or NAME.fullmatch(found[1].strip()):
                yield found[0], found[1].replace(" ", ""), fault


@lru_cache(2**10)
def _fault(content: str, style: str, names: frozenset[str]) -> str:
    if style and not _LIKE_A_FORMAT.fullmatch(style):  # an entry of a mapping, as in {h: 2}
        return ""
    if content in names:
        forms = f"{{{content}}}, or with a format {{{content}:.6e}}, {{{content}:10.4f}} or"
        return f"is no placeholder; write {forms} {{{content}:d}}"
    if content == SEED:
        return 'gets no value without "Noisy" (--noisy)'
    if (indexed := _INDEXED.fullmatch(content)) and f"{indexed[1]}[1]" in names:
        return f"is no placeholder; write an entry as {{{indexed[1]}[1]}}"
    if NAME.fullmatch(content):
        near = suggestion(content, names) or _one_letter_off(content, names)
        return f"is no variable{near}" * bool(near)
    if (slipped := _SLIPPED_FORMAT.fullmatch(content)) and slipped[1] in names:
        return _fault(slipped[1], "", names)
    if _is_arithmetic(content, names):
        return "is not worked out, as only a name may stand between the braces"
    return ""


def _one_letter_off(word: str, names: Collection[str]) -> str:
    """A "did you mean" hint for short names, where one wrong letter defeats `suggestion`."""
    for name in sorted(names):
        is_swapped = len(name) > 1 and sorted(name) == sorted(word)
        is_longer = name in _shortened(word) if len(name) > 1 else word == 2 * name
        if word in _shortened(name) or is_longer or is_swapped:
            return f'; did you mean "{name}"?'
    return ""


def _shortened(word: str) -> set[str]:
    return {word[:i] + word[i + 1 :] for i in range(len(word))}


def _is_arithmetic(content: str, names: Collection[str]) -> bool:
    for foreign, ours in _DIALECTS.items():
        content = re.sub(foreign, ours, content)
    operands = set(_OPERAND.findall(content)) - {"pi"}
    is_known = all(each in names or suggestion(each, names) for each in operands)
    if not (operands.intersection(names) and is_known and _OPERATOR.search(content)):
        return False
    try:
        grammar("expression", "start").parse(content)
    except UnexpectedInput:
        return False
    return True
