"""A surrogate with a program, an objective or constraints of its own.

Dang, "Optimization of algorithms with the OPAL framework" (2012), section 6.3.3.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hopspy.evaluators.base import Evaluator
from hopspy.evaluators.surrogate_runs import WithSurrogate
from hopspy.problem.responses import BUILT_IN, Response
from hopspy.tuning.study import Study

# Makes a program's evaluator from the problems, the declared measures and the needed ones.
Maker = Callable[[Sequence[Any], Sequence[Response], Sequence[str]], Evaluator]


@dataclass(frozen=True, kw_only=True)
class Surrogate:
    """A cheaper stand-in for the tuning task. What is left out is that of the task itself.

    The exception is `constraints`: a surrogate with its own objective has only those given here.
    """

    command: Any = None
    problems: str | Iterable[Any] = ()
    objective: Any = None
    constraints: Sequence[Any] = ()


def with_own_problems(study: Study) -> Study:
    """The study, in which the surrogate's runs have further problem numbers of their own."""
    count, chosen = len(study.problems), study.surrogate or study.training
    problems = [*study.problems, *(study.problems[each] for each in chosen)]
    numbers = range(count, len(problems))
    return replace(study, problems=problems, surrogate=numbers, has_program=True)


def evaluator_of(study: Study, real: Maker, surrogate: Maker | None) -> Evaluator:
    """The evaluator of the program and any surrogate.

    Each must yield the measures that its goal uses, and the real one also those that neither does.
    """
    declared = study.scorer.measures[len(BUILT_IN) :]
    names = [each.name for each in declared]
    if surrogate is None:
        return real(study.problems, declared, names)
    used, cheap = study.scorer.source.needed, (study.surrogate_scorer or study.scorer).source.needed
    first = real(study.problems, declared, [n for n in names if n in used or n not in cheap])
    second = surrogate(study.problems, declared, [n for n in names if n in cheap])
    return WithSurrogate(first, second, study.surrogate[0])
