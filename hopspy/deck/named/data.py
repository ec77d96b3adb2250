"""The "Data" sublists of a deck by names."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from hopspy.deck import named_schema
from hopspy.deck.deck import Deck
from hopspy.deck.declarations import Declarations, named_sublists
from hopspy.deck.selections import read_selection
from hopspy.evaluators.program.placeholders import fill, name_faults
from hopspy.expressions.measurements import Data
from hopspy.expressions.vocabulary import Cases, in_case, plain
from hopspy.numerals import first_few, plural
from hopspy.parameters import Settings
from hopspy.problem.selection import Selection
from hopspy.vectors import Array

_MOST_LISTED = 5
_MAY_DIFFER = ("File", "Sheet", "Heading", "Where")  # by case


def read_data(deck: Deck, declared: Declarations, cases: Cases) -> dict[str, Data] | None:
    """The measured vectors by their keys; None if any is wrong."""
    sublists, others = named_sublists(deck, "Data"), list(declared.settings)
    is_sound = True
    for position, fault in name_faults([*others, *(name for name, _ in sublists)]):
        if position >= len(others):
            deck.diagnostics.add(sublists[position - len(others)][1].place, "error", fault)
            is_sound = False
    stated: dict[str, Settings] = {}
    for name, sublist in sublists:
        (settings := deck.read(sublist.name, named_schema.DATA)).check_required()
        stated |= _by_case(name, settings, cases)
    tables: dict[tuple[str, str, int], dict[str, Selection]] = defaultdict(dict)
    for key, settings in stated.items():
        selection = read_selection(settings, usual_heading=plain(key))
        if settings.given("File") and not settings.faulted():
            table = settings["File"], settings.get("Sheet", ""), selection.first_line
            tables[table][key] = selection
    found = {
        data.name: data
        for (path, sheet, _), selections in tables.items()
        for data in _columns(path, sheet, selections, stated)
    }
    return {n: found[n] for n in stated} if is_sound and len(found) == len(stated) else None


def _by_case(name: str, settings: Settings, cases: Cases) -> dict[str, Settings]:
    """A sublist's settings under its name; or if they have a case's placeholder, those of each."""
    texts = {part: settings[part] for part in _MAY_DIFFER if settings.given(part)}
    filled = [{p: fill(t, cases.values(k)) for p, t in texts.items()} for k in range(len(cases))]
    if settings.faulted() or all(each == texts for each in filled):
        return {name: settings}
    derived = {in_case(name, case): settings.derive(named_schema.DATA, {}) for case in cases.names}
    for own, changes in zip(derived.values(), filled):
        for part, text in changes.items():
            own.give(part, text, settings.place_of(part))
    return derived


def _columns(
    path: str, sheet: str, selections: Mapping[str, Selection], stated: Mapping[str, Settings]
) -> Iterator[Data]:
    """The data of one table. A column that cannot be read is an error, and is left out."""
    from hopspy.tables.data_files import read_data_columns  # most decks have none

    for name, column in zip(selections, read_data_columns(path, sheet, list(selections.values()))):
        settings = stated[name]
        if isinstance(column, Exception):
            settings.error("File", f"cannot be used: {column}")
            continue
        if len(gaps := column.lines[np.isnan(column.values)]):
            text = f"{name} lacks {plural(len(gaps), 'measurement')}, left out"
            settings.diagnostics.announce(settings.place, f"{text}: {_listed(path, gaps)}")
        if count := len(column.undecided):
            rows, where = plural(count, "row"), _listed(path, column.undecided)
            text = f'{name} is without {rows} in which "Where" meets a missing value'
            settings.diagnostics.announce(settings.place, f"{text}: {where}")
        yield Data(name, column.values, path, column.lines, column.dates)


def _listed(path: str, lines: Array) -> str:
    return f"{path}, line {first_few(lines.tolist(), _MOST_LISTED)}"
