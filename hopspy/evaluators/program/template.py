"""An input file with placeholders. All else in it reaches the simulator byte for byte."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from hopspy.evaluators.program.placeholders import fill, placeholders

# Latin-1 gives back any bytes, so it stands in for every encoding that extends ASCII.
_NARROW = ("utf-8", "latin-1")
_WIDE = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


class Template(NamedTuple):
    """The text of a template, and the encoding that turns it back into the same bytes."""

    text: str
    encoding: str

    @staticmethod
    def of(data: bytes) -> "Template":
        """The template of these bytes, in the encoding that shows the most placeholders."""
        if data.isascii() and b"\0" not in data:
            return Template(data.decode(), _NARROW[0])
        readings = []
        for encoding in _NARROW + _WIDE if b"\0" in data else _NARROW:
            with suppress(UnicodeError):
                readings.append(Template(data.decode(encoding, "surrogatepass"), encoding))
        return max(readings, key=lambda reading: sum(1 for _ in placeholders(reading.text)))

    def can_hold(self, word: str) -> bool:
        """Whether the file's encoding has all the characters of a word."""
        return word.encode(self.encoding, "replace").decode(self.encoding) == word

    def filled(self, values: Mapping[str, float]) -> bytes:
        """The bytes of the input file, with the values of one point put in."""
        return fill(self.text, values).encode(self.encoding, "surrogatepass")
