"""Groups the messages of failed evaluations that differ only in what they quote."""

import re
from collections import defaultdict
from collections.abc import Iterable

# hopspy's own sentence, and what it quotes of the simulator or of its output.
_QUOTING = re.compile(
    r"((?:Eval call failed|No value for \w+|No output file found|Exit status \d+|Killed.*?"
    r"|(?:Objective|Constraint) not found in output)\. )(.*)"
)
_NUMBERS = re.compile(r"[-+]?\d[-+\d.eE]*")


def names_of_kinds(messages: Iterable[str]) -> dict[str, str]:
    """For each message, the text under which it is counted: the first of its kind."""
    kinds: dict[str, list[str]] = defaultdict(list)
    for message in dict.fromkeys(messages):
        parts = _QUOTING.fullmatch(message)
        kinds[parts[1] + _NUMBERS.sub("0", parts[2]) if parts else message].append(message)
    return {
        message: alike[0] + " (and the like)" * (len(alike) > 1)
        for alike in kinds.values()
        for message in alike
    }
