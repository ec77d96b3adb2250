"""Refuses an output file that could not be written, or would overwrite one of the user's."""

import os
from collections.abc import Iterable
from pathlib import Path

from hopspy.deck.simulator.evaluator_files import linked_paths, named_files
from hopspy.deck.simulator.file_kinds import has_journal_header, is_deck, is_for_results
from hopspy.output.files import why_unwritable
from hopspy.parameters import Settings

_OUTPUTS = ("Cache Output File", "Solution File", "JSON File")


def check_output_files(
    run: Settings, evaluator: Settings, deck_path: str, data_files: Iterable[str] = ()
) -> None:
    """Refuse, before the run, any file that could not be written or would overwrite another."""
    taken = input_files(run, evaluator, deck_path)
    taken |= dict.fromkeys(map(os.path.realpath, data_files), 'the "File" of some data')
    if run["Cache Enabled"]:
        claim(run, "Cache Output File", taken)
    if run["Cache Input File"]:
        taken[os.path.realpath(run["Cache Input File"])] = 'the "Cache Input File"'
    claim(run, "Solution File", taken)
    claim(run, "JSON File", taken)


def input_files(run: Settings, evaluator: Settings, deck_path: str) -> dict[str, str]:
    """The files that no output may overwrite, each with its role. Earlier results are left out."""
    named = list(named_files(evaluator))
    outputs = [os.path.realpath(run.get(name)) for name in _OUTPUTS if run.get(name)]
    for linked in map(os.path.realpath, linked_paths(evaluator) if outputs else ()):
        named += [("Linked Files", each) for each in outputs if Path(each).is_relative_to(linked)]
    if "Options File" in run.parameters and run["Options File"]:
        named.append(("Options File", run["Options File"]))
    inputs = {
        os.path.realpath(path): f'named by "{name}"'
        for name, path in named
        if not is_for_results(path)
    }
    return inputs | {os.path.realpath(deck_path): "the deck"}


def claim(run: Settings, name: str, taken: dict[str, str]) -> None:
    """Refuse an output file that cannot be written or is `taken`, and add it to `taken`."""
    if (path := run[name]) is None:
        return
    real = os.path.realpath(path)
    why = why_unwritable(path) if path else "it is empty"
    if not path.startswith("/dev/"):
        why = f"it is also {taken[real]}" if real in taken else _why_precious(path) or why
        is_ours = name == "JSON File" or run.diagnostics.is_strict
        if is_ours and not (why or is_for_results(path)):
            why = "it holds something else than an earlier result; remove it, or name another"
    if why:
        run.error(name, f'names "{path}", which cannot be written: {why}')
    taken[real] = f'the "{name}"'


def _why_precious(path: str) -> str | None:
    if has_journal_header(path):
        return "it is a journal"
    return "it is a deck" if is_deck(path) else None
