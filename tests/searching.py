"""Regions and runs that are put together in this process, without a command or a program."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from hopspy.citizens.base import CitizenSpec
from hopspy.citizens.registry import find_method, is_classic
from hopspy.evaluators.base import Evaluator
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.mediator.mediator import Mediator
from hopspy.mediator.rules import Rules
from hopspy.parameters import Diagnostics, Settings, SourceLocation
from hopspy.problem.criteria import Criterion
from hopspy.problem.goal import Goal, Source
from hopspy.problem.outcome import Outcome
from hopspy.problem.problem import Problem
from hopspy.problem.tolerances import ClassicTolerances, Tolerances
from hopspy.space.linear.region import Region, Rows
from hopspy.space.space import ClassicSpace

generators = st.integers(0, 2**32).map(np.random.default_rng)


def region_of(lower, upper, scaling=1.0, below=None, equal=None, **more):
    """`below` is (A, b) for A x <= b, and `equal` is (A, b) for A x = b."""
    size = len(lower)
    inequalities = equalities = Rows.none(size)
    if below is not None:
        matrix, right = (np.array(part, float) for part in below)
        inequalities = Rows(matrix, np.full(len(right), -np.inf), right)
    if equal is not None:
        matrix, right = (np.array(part, float) for part in equal)
        equalities = Rows(matrix, right, right)
    bounds = np.array(lower, float), np.array(upper, float)
    return Region(*bounds, np.ones(size) * scaling, inequalities, equalities, **more)


def problem_in(region, start=None, variable_types="", criterion=None, is_random=False, **counts):
    """A problem with numbered variables, as the originals have it."""
    goal = Goal(criterion or Criterion(), Source(**counts), is_random)
    return Problem(ClassicSpace(region, start, variable_types), goal, ClassicTolerances())


def random_region(random, decades=0):
    """A region and a point in it. Many sides pass through that point, and rows may repeat.

    The lengths of the rows are spread over this many decades to either side of 1.
    """
    size = random.integers(2, 6)
    inside = random.integers(-8, 9, size) / 4

    def rows(count):
        whole = random.integers(-2, 3, (count, size))
        return whole * 10.0 ** random.integers(-decades, decades + 1, (count, 1))

    def gaps(count):
        return random.choice([0, 0.3, 1, 2.7], count)

    below, equal = rows(random.integers(0, 7)), rows(random.integers(0, size))
    equal = np.vstack([equal, 3 * equal[: random.integers(0, 2)]])
    right = below @ inside + gaps(len(below)) * abs(below).max(axis=1)
    lower, upper = inside - gaps(size), inside + gaps(size)
    scaling = random.choice([0.5, 1, 3], size)
    return region_of(lower, upper, scaling, (below, right), (equal, equal @ inside)), inside


def assert_inside(region, x):
    """The bounds hold exactly, and each row to within rounding at its own length."""
    assert (region.lower <= x).all() and (x <= region.upper).all()
    for matrix, lower, upper in (region.inequalities, region.equalities):
        give = 2e-11 * np.maximum(1, np.linalg.norm(matrix, axis=1))
        assert (lower - give <= matrix @ x).all() and (matrix @ x <= upper + give).all()


class Recorder(Evaluator):
    """Evaluates a function that returns f or a whole outcome, and lists the points.

    Any seed is the last entry of such a point.
    """

    def __init__(self, function):
        self.function = function
        self.points = []

    def evaluate(self, tag, request):
        x = (*request.x, float(request.case.seed)) if request.case.seed else request.x
        self.points.append(x)
        answer = self.function(x)
        return answer if isinstance(answer, Outcome) else Outcome.numbered((float(answer),))


def spec(method, options=None):
    kind = find_method(method) if isinstance(method, str) else method
    settings = Settings(kind.all_parameters(), Diagnostics(), SourceLocation("test"))
    settings.give_all(options or {}, SourceLocation("test"))
    settings.diagnostics.refuse_if_wrong()
    return CitizenSpec(kind.__name__, kind, settings)


def simulate(
    problem, function, *specs, workers=1, duration=lambda x: 1.0, loaded=(), tolerance=None, **rules
):
    """The report of a run on a virtual clock, and the points in the order of their results."""
    recorder = Recorder(function)
    classic = any(is_classic(r.kind.title, r.settings.get("Local Method")) for r in specs)
    tolerances = ClassicTolerances() if classic else Tolerances(tolerance)
    space = problem.space if classic else problem.space.sized()
    problem = replace(problem, space=space, tolerances=tolerances)
    executor = SimulatedExecutor(recorder, workers, lambda request: duration(request.x))
    return Mediator(problem, Rules(**rules), executor, (), loaded).run(specs), recorder.points
