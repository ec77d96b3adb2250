"""The words by which simulators mark a line as a warning, an error or a lack of results."""

import re

WARNING = re.compile(r"(?i)\b(?:warn(?:ing)?s?|note|info|caution)\b")
# How simulators begin or word their own reports of an error. "Error" alone is also a quantity.
ERROR = re.compile(
    r"(?im)^\W*(?:[\w.]*error|severe)\b(?![ \t]*[=:]?[ \t]*[-+.\d]+(?:e[-+]?\d+)?[ \t]*$)"
    r"|\b(?:fatal|abort(?:ed|ing)|failed|failure|not converge\w*|diverged|segmentation fault)\b"
    r"|\berror(?: \d+)?:[ \t]*[^\W\d]|\bexception\b"
)
# What simulators print in place of results when there are none.
NOTHING = re.compile(
    r"(?i)\b(?:no (?:results?|data|output|solution|rows)|none|empty|skipped|unknown)\b"
)
