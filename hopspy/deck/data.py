"""The "Data" sublists of a deck by names."""

from hopspy.deck import named_schema
from hopspy.deck.data_file import DataTable, read_table
from hopspy.deck.deck import Deck
from hopspy.deck.declarations import Declarations, named_sublists
from hopspy.errors import InputError
from hopspy.evaluators.placeholders import name_faults
from hopspy.numerals import plural
from hopspy.parameters import Settings
from hopspy.problem.measurements import Data

_MOST_LISTED = 5


def read_data(deck: Deck, declared: Declarations) -> dict[str, Data] | None:
    """The measured vectors by their names; None if any is wrong."""
    sublists, others = named_sublists(deck, "Data"), list(declared.settings)
    is_sound = True
    for position, fault in name_faults([*others, *(name for name, _ in sublists)]):
        if position >= len(others):
            deck.diagnostics.add(sublists[position - len(others)][1].place, "error", fault)
            is_sound = False
    tables: dict[str, DataTable] = {}
    found = {}
    for name, sublist in sublists:
        settings = deck.read(sublist.name, named_schema.DATA)
        settings.check_required()
        if settings.given("Column") and settings.given("Heading"):
            settings.error("Heading", 'cannot be used with "Column"')
        try:
            if not settings.faulted():
                found[name] = _column(name, settings, tables)
        except InputError as error:
            settings.error("File", f"cannot be used: {error}")
    return found if is_sound and len(found) == len(sublists) else None


def _column(name: str, settings: Settings, tables: dict[str, DataTable]) -> Data:
    path = settings["File"]
    table = tables[path] = tables.get(path) or read_table(path)
    is_only = table.width == 1 and not settings.given("Heading")
    number = settings["Column"] or (1 if is_only else table.number_of(settings["Heading"] or name))
    data = table.column(name, number)
    if empty := [str(line) for line, value in zip(data.lines, data.values) if value != value]:
        lines = ", ".join(empty[:_MOST_LISTED]) + ", ..." * (len(empty) > _MOST_LISTED)
        text = f"{name} lacks {plural(len(empty), 'measurement')}, left out: {path}, line {lines}"
        settings.diagnostics.announce(settings.place, text)
    return data
