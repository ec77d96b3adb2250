"""The GSS-MIP citizen: generating set search for problems with integer variables."""

from collections.abc import Sequence
from dataclasses import replace

from hopspy.citizens.base import MOST_SAMPLED, Abilities, Citizen, Context
from hopspy.citizens.classic.family import FAMILY_PARAMETERS, FamilyParent
from hopspy.citizens.mixed.lattice import Lattice
from hopspy.citizens.reasons import CONVERGED, CUT_SHORT, INFEASIBLE
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Vector

_SCREENING_TOLERANCE = 1e-3  # the step tolerance at which assignments are compared
_FINALISTS = 2  # assignments that are then solved to the full tolerance


class Mip(FamilyParent):
    """Searches over the integer variables, with GSS or GSS-NLC on the others for each assignment.

    Variables of type I are first relaxed, to find a good assignment to start from. Assignments
    are compared at a moderate accuracy, and only the best are solved to the step tolerance.
    """

    title = "GSS-MIP"
    abilities = Abilities(nonlinear=True, integers=True, most_variables=MOST_SAMPLED)
    parameters = FAMILY_PARAMETERS

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        problem = self.problem
        self._only_integers = sum(problem.lower < problem.upper) == len(problem.space.free_integers)
        self._lattice = self.new_lattice()
        self._screening = max(self.tolerance, _SCREENING_TOLERANCE)
        self._trying: dict[Citizen | Point, Vector] = {}  # the assignment that each is for
        self._guide = self.start  # its continuous part starts the first search
        self._relaxation: Citizen | None = None
        self._polishing = False
        self._ran_ahead = False  # whether the moves ran out while some had no value yet
        if not problem.space.free_integers:
            self._polishing = True
            self._trying[self._search(problem, self.start, self.tolerance)] = ()
        elif any(problem.space.variable_types[i] == "I" for i in problem.space.free_integers):
            self.enqueue(self.start)  # so that there is a whole point to report at any time
            types = problem.space.variable_types
            whole = tuple(i for i in problem.space.integers if types[i] == "O")
            relaxed = self._holding(whole, tuple(self.start[i] for i in whole))
            self._relaxation = self._search(relaxed, self.start, self._screening)
        else:
            self._lattice.begin_at(self._lattice.assignment(self.start))

    def new_lattice(self) -> Lattice:
        """Create the lattice search that chooses the assignments."""
        return Lattice(self.problem)

    def _holding(self, indices: tuple[int, ...], values: Vector) -> Problem:
        """The continuous problem in which these variables are fixed."""
        fixed = self.problem.holding(indices, values)
        return fixed.with_space(variable_types="")

    def _search(self, problem: Problem, start: Point | Vector, tolerance: float) -> Citizen:
        method, options = self.search_options(problem, tolerance)
        return self.start_child(method, start, options, problem=problem)

    def turn(self, points: Sequence[Point]) -> None:
        """Hear of assignments that needed only one evaluation, and try more."""
        super().turn(points)
        for point in points:
            if point in self._trying:
                self._lattice.record(self._trying.pop(point), point)
        if self.reason is None:
            self._go_on()

    def child_finished(self, child: Citizen) -> None:
        """Value an assignment by its search's result, and try more."""
        if child is self._relaxation:
            self._relaxation = None
            self._guide = self.nearest_allowed(child.best.x) if child.best else self.start
            self._lattice.begin_at(self._lattice.assignment(self._guide))
        else:
            assignment = self._trying.pop(child)
            self.note_end(child)
            self.remark(2, f"tried {assignment} in {child.evaluations} evaluations")
            if not self._polishing:
                self._lattice.record(assignment, child.best)
        self._go_on()

    def _go_on(self) -> None:
        if self._relaxation is not None:
            return
        self._try_more()
        if self._ran_ahead and not self._trying:
            self._ran_ahead = False
            self._lattice.reconsider()
            self._try_more()
        if not (self._trying or self._polishing):
            self._polish()
        if not self._trying:
            feasible = self.best is not None and self.problem.is_feasible(self.best)
            has_converged = self._only_integers or self.leader_has_converged
            self.finish((CONVERGED if has_converged else CUT_SHORT) if feasible else INFEASIBLE)

    def _try_more(self) -> None:
        while not self._polishing and self._has_room():
            if (assignment := self._lattice.next_assignment()) is None:
                self._ran_ahead |= bool(self._trying)
                break
            self._try(assignment)

    def _has_room(self) -> bool:
        """Whether to start another search; not until the newest has taken up its workers."""
        if not self._trying:
            return True
        unheard = any(isinstance(each, Citizen) and not each.evaluations for each in self._trying)
        return self.idle_workers > 0 and not unheard

    def _try(self, assignment: Vector) -> None:
        problem = self._holding(self.problem.space.free_integers, assignment)
        best = self._lattice.points.get(self._lattice.centre or ())
        guide = problem.space.region.clip(best.x if best else self._guide)
        whole = replace(problem.space, variable_types=self.problem.space.variable_types)
        start = whole.nearest_allowed(guide)
        if start is None:
            self._lattice.rule_out(assignment)
        elif self._only_integers:
            self._trying[self.enqueue(start)] = assignment
        else:
            self._trying[self._search(problem, start, self._screening)] = assignment

    def _polish(self) -> None:
        self._polishing = True
        is_accurate = self.problem.tolerances.accuracy and self.leader_has_converged
        if self._only_integers or self._screening == self.tolerance or is_accurate:
            return
        ranked = sorted(self._lattice.points.items(), key=lambda item: self.problem.rank(item[1]))
        for assignment, point in ranked[:_FINALISTS]:
            problem = self._holding(self.problem.space.free_integers, assignment)
            self._trying[self._search(problem, point, self.tolerance)] = assignment
