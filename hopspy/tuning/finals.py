"""The runs after the search: the final choice, the return of defaults, and the confirmation."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hopspy.citizens.tasks import Task
from hopspy.problem.score import Score
from hopspy.space.embedding import Embedding
from hopspy.tuning.claims import sure_score
from hopspy.tuning.comparison import (
    FEWEST_FOR_SPREAD,
    Change,
    gain,
    is_beyond,
    noise_errors,
    objective_on,
)
from hopspy.tuning.landscape import Landscape
from hopspy.tuning.racing import Stage
from hopspy.tuning.scoring import worse_margins
from hopspy.tuning.study_cases import MOST_REPLICATES, StudyCases
from hopspy.variables import Setting
from hopspy.vectors import Array

# The share of the objective that a default may cost, and still come back. A bootstrap in its place
# did no better on new problems, as a worth often rests on two or three of them.
_FREE = 1e-3
_SAMPLED = 2  # problems that the budget keeps back for each parameter
_MOST_SHARE, _NOISY_SHARE = 0.2, 0.4  # of the budget, that is kept back
_FINALISTS = 3
_MORE_FINALISTS, _FINALIST_SHARE = 4, 0.15  # for a noisy limit; and of the runs left, for each
_CLEARANCE = 1.5  # times the room that shows a noisy limit to hold, so that new runs show it again
_LEAST_REPEATED = 6  # problems on which the budget keeps room to run the defaults again
_SETTINGS_BEFORE_REPEAT = 3  # a budget for fewer whole settings goes to the search alone
# The share of resamples in which a setting must do as well as the best, to tie with it. At the
# usual 0.05, a dozen problems confirm too few real gains, and new problems cost about 2% more.
_TIE_LEVEL = 0.25
_USUAL_RUNS, _MOST_REPEATS = 16, 20  # of a noisy setting on all problems together, and on each
_FRESH = MOST_REPLICATES // 2  # the first of the replicates that have had no part in any choice


class Finals:
    """Chooses the answer. `evaluate` runs settings at a stage; `left` gives the runs to spend."""

    def __init__(
        self,
        cases: StudyCases,
        evaluate: Callable[[Sequence[Setting], Stage], Task],
        left: Callable[[], float],
    ) -> None:
        self._cases, self._evaluate, self._left = cases, evaluate, left
        self._study, self._table, self._racer = cases.study, cases.table, cases.racer

    def reserve(self, budget: int) -> int:
        """The runs to keep back from the search; none if they would not complete one setting."""
        if self._study.is_noisy:
            return min(self._restoring_runs + self._replicating_runs, int(_NOISY_SHARE * budget))
        most = _MOST_SHARE * budget
        return min(self._restoring_runs, int(most)) if most > len(self._study.training) else 0

    @property
    def _restoring_runs(self) -> int:
        """The runs to try each default on a few problems, and one setting on all."""
        count = len(self._study.training)
        return count + min(count, _SAMPLED) * len(self._study.space.variables)

    @property
    def _replicating_runs(self) -> int:
        """The runs to replicate the finalists, and the two settings that `confirm` compares."""
        count = len(self._study.training)
        return (_FINALISTS + 2) * count * max(3, min(_MOST_REPEATS, 2 * _USUAL_RUNS // count))

    @property
    def _solved(self) -> list[int]:
        return self._table.solved(self._racer.best, self._study.training)

    def sample(
        self, settings: Sequence[Setting], problems: Sequence[int], replicates: range = range(1)
    ) -> Task:
        """Run settings without judging them."""
        self._cases.sample = problems, replicates
        yield from self._evaluate(settings, Stage.SAMPLE)

    def _crown(self, setting: Setting) -> Task:
        yield from self._evaluate([setting], Stage.CHOSEN)

    def _repeats(self, share: float, settings: int) -> int:
        """The replicates on each problem that a share of the runs left gives so many settings."""
        count = max(1, len(self._solved))
        if (left := self._left()) == math.inf:
            return max(3, math.ceil(_USUAL_RUNS / count))
        return int(min(_MOST_REPEATS, share * left / (settings * count)))

    def choose_nearest(self, embedding: Embedding) -> Task:
        """Choose the setting nearest the defaults, of those that the problems cannot tell apart.

        The best of many settings owes some of its lead to the problems at hand. So it yields to a
        nearer one that ties with it, much as in the one-standard-error rule of Breiman, Friedman,
        Olshen and Stone (1984). A tie does not count if another tied setting is clearly better.
        """
        racer = self._racer
        settings = [racer.best, *filter(racer.may_lead, self._cases.decisions)]
        totals = {each: racer.aggregator.bootstrap(each) for each in settings}
        rivals = [each for each in totals if _keeps_up(totals[each], totals[racer.best])]
        others = np.array([totals[each] for each in rivals])
        tied = [each for each in rivals if each == racer.best or _keeps_up(totals[each], others)]
        tied.sort(key=racer.aggregator.capped_mean)  # which decides between equally near ones
        places = embedding.places(np.array([self._study.defaults, *tied]))
        nearest = tied[int(np.linalg.norm(places[1:] - places[0], axis=1).argmin())]
        if nearest != racer.best:
            yield from self._crown(nearest)

    def choose_by_replicates(self, landscape: Landscape) -> Task:
        """Replicate a noisy best setting and the model's leaders, and choose by their means."""
        racer = self._racer
        finalists = list(dict.fromkeys([*landscape.leaders(_FINALISTS - 1), racer.best]))
        replicates = range(1 + self._repeats(0.3, len(finalists)))
        yield from self.sample(finalists, self._solved, replicates)
        yield from self._clear_of_limits(landscape, finalists)
        sound = list(filter(racer.may_lead, finalists)) or [self._study.defaults]
        sound = list(filter(self._is_clear, sound)) or sound
        yield from self._crown_if_solved(min(sound, key=lambda each: racer.scores(each)[0].rank))

    def _crown_if_solved(self, setting: Setting) -> Task:
        if self._racer.scores(setting)[1].f < math.inf:
            yield from self._crown(setting)

    def _restored(self, indices: Sequence[int]) -> Setting:
        """The best setting with these parameters at their defaults."""
        pairs = enumerate(zip(self._racer.best, self._study.defaults))
        values = tuple(default if i in indices else value for i, (value, default) in pairs)
        return self._study.space.canonical(values)

    def _change(self, other: Setting) -> Change | None:
        """The best setting's gain over another, on the problems that both have run on."""
        study, table, best = self._study, self._table, self._racer.best
        solved, failed = table.solved(other, self._solved), table.failed(other, self._solved)
        if not self._study.allows(other) or failed:
            return Change(math.inf, len(solved) + len(failed))
        if not solved:
            return None
        missing = len(self._solved) - len(solved)
        hope = self._study.scorer.best_case(other, table.rows(other, solved), missing)
        if hope.violation > self._racer.score.violation:
            return Change(math.inf, len(solved))
        before, after = (objective_on(study, table, each, solved) for each in (other, best))
        return Change(gain(before, after, self._study.maximize), len(solved))

    def _is_free(self, change: Change | None) -> bool:
        """True if undoing a change costs next to nothing, or no more than noise explains."""
        if change is None:
            return False
        tolerance, best, solved = _FREE, self._racer.best, self._solved
        if self._study.is_noisy and (f := abs(self._racer.score.f)):
            repeats = len(self._table.replicates(best, solved[0]))
            error = noise_errors(self._study, self._table, best, solved)[0] / f
            if error > 0:
                fewer_runs = (1 + repeats) * len(solved) / max(change.problems, 1)
                tolerance += 2 * error * math.sqrt(fewer_runs)
        return change.worth <= tolerance

    def restore_defaults(self) -> Task:
        """Put back every default that costs nothing, and note what the other changes are worth.

        Each is first tried alone, on as many problems as the budget allows. Those that seem free
        are then put back together, or else one by one, and must prove it on all problems.
        """
        refused: set[int] = set()
        while changed := self._study.changed(self._racer.best):
            yield from self._weigh(changed)
            changes = {i: self._change(self._restored([i])) for i in changed}
            names = [each.name for each in self._study.space.variables]
            noted = {names[i]: changes[i] or self._cases.changes.get(names[i]) for i in changed}
            self._cases.changes = {name: change for name, change in noted.items() if change}
            free = [i for i in changed if i not in refused and self._is_free(changes[i])]
            if not free:
                return
            before = self._racer.best
            yield from self._restore_if_free(free)
            if self._racer.best == before:
                first = min(free, key=lambda i: abs((changes[i] or Change(0, 0)).worth))
                yield from self._restore_if_free([first])
                refused.add(first)
        self._cases.changes = {}

    def _weigh(self, changed: list[int]) -> Task:
        """Run the best setting with each change undone, on as many problems as can be spared."""
        problems = self._solved
        spare = self._left() / (1 + 2 * self._study.is_noisy) - len(problems)
        count = int(min(len(problems), max(1, spare / len(changed))))
        others = filter(self._study.allows, (self._restored([i]) for i in changed))
        yield from self.sample(list(others), self._spread(problems, count))

    def _restore_if_free(self, indices: list[int]) -> Task:
        """Put these defaults back together, if runs on all problems show that to be free."""
        study, cases, other = self._study, self._cases, self._restored(indices)
        runs = self._left() - 4 * len(self._solved) * study.is_noisy  # `confirm` needs the others
        if study.allows(other) and cases.can_finish([other], study.training, runs, cases.seeds[:1]):
            yield from self.sample([other], study.training)
            if study.is_noisy and study.scorer.labels:
                replicates = range(1 + self._repeats(_FINALIST_SHARE, 1))
                yield from self.sample([other], self._solved, replicates)
            is_sound = self._racer.may_lead(other) and self._is_clear(other)
            if is_sound and self._is_free(self._change(other)):
                yield from self._crown(other)

    def _sure_score(self, setting: Setting) -> Score:
        sure = sure_score(self._study, self._table, setting)
        return worse_margins(self._racer.scores(setting)[1], sure)

    def _is_clear(self, setting: Setting) -> bool:
        """True if a noisy setting keeps its limits by so much that new runs will show it again."""
        pairs = zip(self._racer.scores(setting)[1].slacks, self._sure_score(setting).slacks)
        return all(slack >= _CLEARANCE * (slack - sure) or slack == sure for slack, sure in pairs)

    def _clear_of_limits(self, landscape: Landscape, finalists: list[Setting]) -> Task:
        """Add a finalist that keeps the limits with room for the noise, if none does.

        The first ones tell how much room that takes. Others are then tried in the model's order.
        """
        racer, solved = self._racer, self._solved
        for _ in range(_MORE_FINALISTS):
            sound = list(filter(racer.may_lead, finalists))
            scores = [(racer.scores(each)[1], self._sure_score(each)) for each in finalists]
            rooms = [np.subtract(one.slacks, sure.slacks) for one, sure in scores if one.slacks]
            if any(map(self._is_clear, sound)) or not rooms:
                return
            room = (_CLEARANCE + 1) * np.median(rooms, axis=0)
            others = (s for s in landscape.leaders() if s not in finalists and racer.may_lead(s))
            other = next((s for s in others if (racer.scores(s)[1].slacks >= room).all()), None)
            if other is None or not (repeats := self._repeats(_FINALIST_SHARE, 1)):
                return
            finalists.append(other)
            most = len(self._table.replicates(finalists[0], solved[0]))
            yield from self.sample([other], solved, range(min(1 + repeats, most)))

    def repeat_reserve(self, budget: float) -> int:
        """The runs to keep back for the defaults' second runs; none from too small a budget."""
        count = len(self._study.training)
        is_due = self._is_repeat_due and budget >= _SETTINGS_BEFORE_REPEAT * count
        return min(count, _LEAST_REPEATED) * is_due

    @property
    def _is_repeat_due(self) -> bool:
        study = self._study
        has_spread = max(len(study.training), len(study.validation)) >= FEWEST_FOR_SPREAD
        return has_spread and self._cases.may_repeat and not study.is_noisy

    def repeat_defaults(self) -> Task:
        """Run the defaults once more, on as many problems as the budget allows.

        Only that tells a gain from the luck of a program whose measures do not repeat.
        """
        defaults = self._study.defaults
        solved = self._table.solved(defaults, self._study.training)
        if self._is_repeat_due and self._racer.best != defaults:
            self._cases.sample = self._spread(solved, int(min(len(solved), self._left()))), range(1)
            yield from self._evaluate([defaults], Stage.REPEAT)

    def _spread(self, problems: Sequence[int], count: int) -> list[int]:
        """Pick `count` of the problems, evenly from the large ones to the small."""
        ordered = sorted(problems, key=lambda each: -self._racer.aggregator.size(each))
        return [ordered[(2 * k + 1) * len(ordered) // (2 * count)] for k in range(count)]

    def confirm(self) -> Task:
        """Decide between a noisy best setting and the defaults by new runs, which are reported."""
        study, table, cases, solved = self._study, self._table, self._cases, self._solved
        pair = list(dict.fromkeys([self._study.defaults, self._racer.best]))
        fresh = range(_FRESH, _FRESH + max(2, self._repeats(1.0, 2)))
        seeds = [cases.seeds[k] for k in fresh]
        if cases.can_finish(pair, solved, self._left(), seeds):  # a part would prove nothing
            yield from self.sample(pair, solved, fresh)
        if not cases.can_finish(pair, solved, 0, seeds):
            return
        for setting in pair:
            table.count_only(setting, seeds)
        cases.is_confirmed = True
        before, after = map(self._sure_score, (pair[0], pair[-1]))
        is_better = after.rank < before.rank
        if is_better and before.violation == after.violation:
            error = math.hypot(*(noise_errors(study, table, each, solved)[0] for each in pair))
            is_better = is_beyond(before.f - after.f, error, 2 * len(solved) * (len(seeds) - 1))
        cases.changes = cases.changes if is_better else {}
        yield from self._crown_if_solved(pair[-1] if is_better else pair[0])


def _keeps_up(totals: Array, others: Array) -> bool:
    """True if bootstrap totals are as good as each other setting's, in enough paired resamples."""
    return bool((totals <= others).mean(axis=-1).min() >= _TIE_LEVEL)
