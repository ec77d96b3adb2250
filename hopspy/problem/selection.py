"""What a deck asks of a file: a pattern's number, a key of JSON, or a column of a table."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Selection:
    """The parameters of a "Response" or of "Data" that say where its values are."""

    pattern: re.Pattern[str] | None = None  # with a column: the title of the table
    all_matches: bool = False
    key: str = ""
    column: int = 0  # from 1
    heading: str = ""
    where: str = ""  # a comparison that picks rows
    first_line: int = 0
    date_format: str = ""
    length: int = 0  # that a vector must have
    missing: tuple[str, ...] = ()  # further codes of a missing value, in data
    may_be_only_column: bool = False  # in data: a file's only column needs no heading

    @property
    def is_column(self) -> bool:
        """Whether it is read from a table."""
        return bool(self.column or self.heading)

    @property
    def is_vector(self) -> bool:
        """Whether it is sure to give a vector. A key may give one too."""
        return self.is_column or self.all_matches

    @property
    def column_text(self) -> str:
        """The column, for messages."""
        return f'the column "{self.heading}"' if self.heading else f"column {self.column}"

    @property
    def further_settings(self) -> list[str]:
        """Those beside the pattern and the column's number that are set, as a journal has them."""
        settings = {
            "Key": self.key,
            "Heading": self.heading,
            "Where": self.where,
            "First Line": self.first_line,
            "Date Format": self.date_format,
            "Length": self.length,
        }
        return [f"{name}: {value}" for name, value in settings.items() if value]
