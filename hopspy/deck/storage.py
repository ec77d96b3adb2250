"""The files that a deck's run reads and writes: cache, solution, result and journal."""

from typing import Any

from hopspy.deck import cached_limits
from hopspy.deck.cache_file import CacheFile
from hopspy.deck.evaluation import Named
from hopspy.journal.changes import check_same_problem
from hopspy.journal.format import INPUTS, annotate, describe
from hopspy.journal.history import History, latest_journal, read_history
from hopspy.journal.writer import Journal
from hopspy.mediator.cache import Cache, PointIndex, within
from hopspy.mediator.events import Listener
from hopspy.numerals import plural
from hopspy.output.classic_files import CacheWriter, LineMaker, SolutionWriter
from hopspy.output.result import JsonWriter
from hopspy.parameters import Diagnostics, Settings, SourceLocation
from hopspy.problem.points import Known
from hopspy.problem.problem import Problem


class Storage:
    """Making one reads the input files, but touches none."""

    def __init__(
        self, run: Settings, deck: str, problem: Problem | None, named: Named, cache_digits: int
    ) -> None:
        self._run = run
        self._digits = cache_digits
        self._constraints = named.constraints
        self.journal: Journal | None = None
        self.loaded: list[Known] = []
        self._written: Cache | None = None
        if problem is None:
            return
        about = annotate(problem) | ({INPUTS: named.inputs} if named.inputs else {})
        self.journal = deck_journal(run, deck, describe(problem, named.name), about)
        history = self.journal.history if self.journal else None
        self.loaded = self._read_cache("Cache Input File", problem, run.diagnostics)
        if history is not None and not run.diagnostics.error_count:
            self.loaded = _older_than(history, self.loaded)
            written = self._read_cache("Cache Output File", problem, Diagnostics())
            runs = (
                each.as_run() for each in written if bool(each.outcome.seed) == problem.is_noisy
            )
            self._written = Cache([0.0] * (problem.size + problem.is_noisy), runs)

    def _read_cache(self, name: str, problem: Problem, diagnostics: Diagnostics) -> list[Known]:
        if self._run[name] is None or not self._run["Cache Enabled"]:
            return []
        return CacheFile(self._run[name], self._digits, self._constraints).read(
            problem, diagnostics
        )

    def writers(self, cache: LineMaker, solution: LineMaker, *, append: bool) -> list[Listener]:
        """What writes the files that the deck asks for, with the dialect's lines."""
        run = self._run
        writers: list[Listener] = []
        if run["Cache Output File"] and run["Cache Enabled"]:
            line = self._with_limits(cache)
            writers.append(CacheWriter(run["Cache Output File"], line, self._written))
        if run["Solution File"]:
            writers.append(SolutionWriter(run["Solution File"], solution, append=append))
        if run["JSON File"]:
            writers.append(JsonWriter(run["JSON File"]))
        return writers

    def _with_limits(self, line: LineMaker) -> LineMaker:
        if not self._constraints:
            return line
        comment = cached_limits.comment(cached_limits.limits_of(self._constraints))
        return lambda x, outcome: f"{line(x, outcome).rstrip()}{comment}\n"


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
        check_same_problem(history, described, about, run.diagnostics)
    return Journal(described, deck=deck, history=history, about=about)


def _history(run: Settings, deck: str) -> History | None:
    path, place = latest_journal(deck), run.place_of("Resume")
    history = read_history(path, run.diagnostics) if path else None
    if history is not None and not history.gave_up:
        count = plural(len(history.to_replay), "evaluation")
        run.diagnostics.announce(SourceLocation(history.path), f"resuming after {count}")
        return history
    why = "no evaluation of the last run had a value" if history else "there is nothing to resume"
    run.diagnostics.announce(place, f"{why}; starting afresh")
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
        and loaded[position].outcome.seed == (evaluation.outcome.seed if evaluation.outcome else 0)
    }
    return [known for position, known in enumerate(loaded) if position not in newer]
