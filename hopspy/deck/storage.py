"""The files that a deck's run reads and writes: cache, solution, result and journal."""

import os
from typing import Any

from hopspy.deck.cache_file import CacheFile
from hopspy.deck.evaluator_files import named_files
from hopspy.deck.file_kinds import has_journal_header, is_deck, is_for_results
from hopspy.journal.format import annotate, describe
from hopspy.journal.history import History, check_same_problem, latest_journal, read_history
from hopspy.journal.writer import Journal
from hopspy.mediator.cache import Cache, PointIndex, within
from hopspy.mediator.events import Listener
from hopspy.numerals import plural
from hopspy.output.classic_files import CacheWriter, LineMaker, SolutionWriter
from hopspy.output.files import why_unwritable
from hopspy.output.result import JsonWriter
from hopspy.parameters import Findings, Place, Settings
from hopspy.problem.points import Known
from hopspy.problem.problem import Problem


class Storage:
    """Making one reads the input files, but touches none."""

    def __init__(
        self, run: Settings, deck: str, problem: Problem | None, evaluator: str, cache_digits: int
    ) -> None:
        self._run = run
        self._digits = cache_digits
        self.journal: Journal | None = None
        self.loaded: list[Known] = []
        self._written: Cache | None = None
        if problem is None:
            return
        self.journal = deck_journal(run, deck, describe(problem, evaluator), annotate(problem))
        history = self.journal.history if self.journal else None
        self.loaded = self._read_cache("Cache Input File", problem, run.findings)
        if history is not None and not run.findings.error_count:
            self.loaded = _older_than(history, self.loaded)
            written = self._read_cache("Cache Output File", problem, Findings())
            self._written = Cache([0.0] * problem.size, written)

    def _read_cache(self, name: str, problem: Problem, findings: Findings) -> list[Known]:
        if self._run[name] is None or not self._run["Cache Enabled"]:
            return []
        return CacheFile(self._run[name], self._digits).read(problem, findings)

    def writers(self, cache: LineMaker, solution: LineMaker, *, append: bool) -> list[Listener]:
        """What writes the files that the deck asks for, with the dialect's lines."""
        run = self._run
        writers: list[Listener] = []
        if run["Cache Output File"] and run["Cache Enabled"]:
            writers.append(CacheWriter(run["Cache Output File"], cache, self._written))
        if run["Solution File"]:
            writers.append(SolutionWriter(run["Solution File"], solution, append=append))
        if run["JSON File"]:
            writers.append(JsonWriter(run["JSON File"]))
        return writers


def deck_journal(
    run: Settings, deck: str, described: dict[str, Any], about: dict[str, Any]
) -> Journal | None:
    """The journal that the run is to write, with any history that it goes on from."""
    if not run["Journal"]:
        if run["Resume"]:
            run.error("Resume", "needs the journal, which is turned off")
        return None
    history = _history(run, deck) if run["Resume"] else None
    if history is not None:
        check_same_problem(history, described, run.findings)
    return Journal(described, deck=deck, history=history, about=about)


def _history(run: Settings, deck: str) -> History | None:
    path, place = latest_journal(deck), run.place_of("Resume")
    errors = run.findings.error_count
    history = read_history(path, run.findings) if path else None
    if history is not None and not history.gave_up:
        count = plural(len(history.evaluations), "evaluation")
        run.findings.add(Place(history.path), "note", f"resuming after {count}")
        return history
    why = "no evaluation of the last run had a value" if history else "there is nothing to resume"
    if errors == run.findings.error_count:
        run.findings.add(place, "note", f"{why}; starting afresh")
    return None


def _older_than(history: History, loaded: list[Known]) -> list[Known]:
    """The cache as the first run found it. What that run appended comes from the journal."""
    if not loaded:
        return loaded
    index: PointIndex[int] = PointIndex(list(map(max, zip(*(known.blur for known in loaded)))))
    for position, known in enumerate(loaded):
        index.add(known.x, position)
    newer = {
        position
        for evaluation in history.evaluations
        for x, position in index.find(evaluation.x)
        if within(x, evaluation.x, loaded[position].blur)
    }
    return [known for position, known in enumerate(loaded) if position not in newer]


def check_output_files(run: Settings, evaluator: Settings, deck_path: str) -> None:
    """Fault, now, any file that could not be written later or would overwrite another."""
    taken = input_files(run, evaluator, deck_path)
    if run["Cache Enabled"]:
        claim(run, "Cache Output File", taken)
    if run["Cache Input File"]:
        taken[os.path.realpath(run["Cache Input File"])] = 'the "Cache Input File"'
    claim(run, "Solution File", taken)
    claim(run, "JSON File", taken)


def input_files(run: Settings, evaluator: Settings, deck_path: str) -> dict[str, str]:
    """What each file is that no output may spoil. An evaluator may well read earlier results."""
    named = list(named_files(evaluator))
    if "Options File" in run.parameters and run["Options File"]:
        named.append(("Options File", run["Options File"]))
    inputs = {
        os.path.realpath(path): f'named by "{name}"'
        for name, path in named
        if not is_for_results(path)
    }
    return inputs | {os.path.realpath(deck_path): "the deck"}


def claim(run: Settings, name: str, taken: dict[str, str]) -> None:
    """Fault an output file that cannot be written, or that is `taken`; it is from now on."""
    if (path := run[name]) is None:
        return
    real = os.path.realpath(path)
    why = why_unwritable(path) if path else "it is empty"
    if not path.startswith("/dev/"):
        why = f"it is also {taken[real]}" if real in taken else _why_precious(path) or why
    if why:
        run.error(name, f'names "{path}", which cannot be written: {why}')
    taken[real] = f'the "{name}"'


def _why_precious(path: str) -> str | None:
    if has_journal_header(path):
        return "it is a journal"
    return "it is a deck" if is_deck(path) else None
