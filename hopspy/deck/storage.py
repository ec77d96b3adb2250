"""The files that a deck's run reads and writes: cache, solution, result and journal."""

from typing import Any

from hopspy.deck.caches import comments
from hopspy.deck.caches.cache_file import CacheFile
from hopspy.deck.deck import Deck
from hopspy.deck.simulator.evaluator_files import listed_files
from hopspy.deck.simulator.named_evaluator import Named
from hopspy.deck.simulator.simulator_parts import contents_of
from hopspy.history.history import History, Known
from hopspy.history.index import RequestIndex, within
from hopspy.journal.changes import RunFacts, differences
from hopspy.journal.format import DATA_FILES, INPUTS
from hopspy.journal.header import annotate, describe
from hopspy.journal.recording import Recording, begun_by_errand, own_journals
from hopspy.journal.resuming import gathered_recording, recording_at
from hopspy.journal.writer import Journal
from hopspy.mediator.events import Listener
from hopspy.numerals import plural
from hopspy.output.classic_files import CacheWriter, LineMaker, SolutionWriter
from hopspy.output.files import mode_for_copies
from hopspy.output.result import JsonWriter
from hopspy.parameters import Diagnostics, Settings, SourceLocation
from hopspy.problem.problem import Problem


class Storage:
    """The cache, journal and writers of a classic deck. Making one reads files, and writes none."""

    def __init__(
        self,
        run: Settings,
        evaluator: Settings,
        deck: Deck,
        problem: Problem | None,
        named: Named,
        cache_digits: int,
    ) -> None:
        self._run = run
        self._digits = cache_digits
        self._constraints = named.constraints
        self._simulator = ""  # the digest that marks the cache lines of a template
        self.journal: Journal | None = None
        self.known: list[Known] = []
        self._written: History | None = None
        if problem is None:
            return
        facts = run_facts(run, evaluator, named, describe(problem, named.name), annotate(problem))
        self.journal = deck_journal(run, deck, facts)
        has_cache = run["Cache Input File"] or run["Cache Output File"]
        if has_cache and named.inputs and run["Cache Enabled"]:
            self._simulator = comments.simulator_digest(named.inputs, evaluator, facts.contents)
        recording = self.journal.recording if self.journal else None
        self.known = self._read_cache("Cache Input File", problem, run.diagnostics)
        if recording is not None and not run.diagnostics.error_count:
            self.known = _older_than(recording, self.known)
            written = self._read_cache("Cache Output File", problem, Diagnostics())
            is_random = problem.goal.is_random
            alike = (each for each in written if bool(each.request.case.seed) == is_random)
            self._written = History([0.0] * problem.size, problem.goal, alike)

    def _read_cache(self, name: str, problem: Problem, diagnostics: Diagnostics) -> list[Known]:
        if self._run[name] is None or not self._run["Cache Enabled"]:
            return []
        simulator = "" if self._run["Accept Changes"] else self._simulator
        file = CacheFile(self._run[name], self._digits, self._constraints, simulator)
        return file.read(problem, diagnostics)

    def writers(self, cache: LineMaker, solution: LineMaker, *, append: bool) -> list[Listener]:
        """The writers of the files that the deck asks for, with the dialect's lines."""
        run = self._run
        writers: list[Listener] = []
        if run["Cache Output File"] and run["Cache Enabled"]:
            line = self._with_marks(cache)
            writers.append(CacheWriter(run["Cache Output File"], line, self._written))
        if run["Solution File"]:
            writers.append(SolutionWriter(run["Solution File"], solution, append=append))
        if run["JSON File"]:
            writers.append(JsonWriter(run["JSON File"]))
        return writers

    def _with_marks(self, line: LineMaker) -> LineMaker:
        """The maker of cache lines, which for a template adds the limits and the simulator."""
        comment = comments.comment(self._constraints or (), self._simulator)
        return (lambda x, terms: f"{line(x, terms).rstrip()}{comment}\n") if comment else line


def run_facts(
    run: Settings,
    evaluator: Settings,
    named: Named,
    described: dict[str, Any],
    about: dict[str, Any],
) -> RunFacts:
    """The facts for a deck's journal, whose file mode follows that of the files it quotes."""
    templates = listed_files(evaluator, "Input Template")
    copied = [run.place.source, *templates, *about.get(DATA_FILES, ())]
    return RunFacts(
        described,
        about | ({INPUTS: named.inputs} if named.inputs else {}),
        contents_of([evaluator]),
        timeout=evaluator["Timeout"],
        budget=max(0, run.get("Maximum Evaluations", 0)) or None,
        accepts_changes=run["Accept Changes"],
        mode=mode_for_copies(copied),
    )


def deck_journal(run: Settings, deck: Deck, facts: RunFacts) -> Journal | None:
    """The journal that the run is to write, with any recording that it goes on from."""
    if not (run["Journal"] or deck.errand):
        if run["Resume"]:
            run.error("Resume", "needs the journal, which is turned off")
        return None
    if deck.errand:
        recording = _for_errand(deck, facts)
    else:
        recording = _recording(run, deck.path, facts) if run["Resume"] else _unsearched(deck, facts)
    if recording:
        count = plural(len(recording.to_replay), "evaluation")
        verb = "resuming" if run["Resume"] and not deck.errand else "going on"
        run.diagnostics.announce(SourceLocation(recording.path), f"{verb} after {count}")
    return Journal(facts, deck=deck.path, recording=recording)


def _recording(run: Settings, deck: str, facts: RunFacts) -> Recording | None:
    paths = own_journals(deck)
    if not (recording := gathered_recording(paths, facts, run.diagnostics)):
        why = "no evaluation of the last run had a value" if paths else "there is nothing to resume"
        run.diagnostics.announce(run.place_of("Resume"), f"{why}; starting afresh")
    return recording


def _for_errand(deck: Deck, facts: RunFacts) -> Recording | None:
    """The deck's latest recording, unless that is of another problem."""
    paths, trial = own_journals(deck.path), Diagnostics()
    recording = gathered_recording(paths, facts, trial)
    if not trial.error_count:
        deck.diagnostics.take_over(trial)
        return recording
    why = "; ".join(differences(recording, facts).values()) if recording else "it cannot be read"
    text = f"a new journal is begun, and this one is left aside: {why}"
    deck.diagnostics.add(SourceLocation(paths[0]), "warning", text)
    return None


def _unsearched(deck: Deck, facts: RunFacts) -> Recording | None:
    """The deck's newest recording, if only errands have written it: a first search uses those."""
    if not (path := begun_by_errand(deck.path)):
        return None
    recording = recording_at(path, facts, trial := Diagnostics())
    return None if recording is None or recording.has_searched or trial.error_count else recording


def _older_than(recording: Recording, known: list[Known]) -> list[Known]:
    """The cache as the first run found it. What that run appended comes from the journal."""
    if not known:
        return known
    index: RequestIndex[int] = RequestIndex(list(map(max, zip(*(each.blur for each in known)))))
    for position, each in enumerate(known):
        index.add(each.request, position)
    newer = {
        position
        for evaluation in recording.evaluations
        for x, position in index.find(evaluation.request)
        if within(x, evaluation.request.x, known[position].blur)
    }
    return [each for position, each in enumerate(known) if position not in newer]
