"""The `auto` citizen: models while they make progress, and direct search behind them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hopspy.citizens.base import MOST_MODELLED, Abilities, Citizen, Context
from hopspy.citizens.local import LOCAL_PARAMETERS, natural_units
from hopspy.citizens.mads import Mads
from hopspy.citizens.mixed.lattice import Lattice
from hopspy.citizens.mixed.mip import Mip
from hopspy.citizens.mixed.modelled_lattice import ModelledLattice
from hopspy.citizens.parent import DISPLAY_CHILDREN, Parent
from hopspy.citizens.probes import FLAT
from hopspy.citizens.reasons import (
    CONVERGED,
    INFEASIBLE,
    NO_VALUE,
    Reason,
    Status,
    dismissed,
    stalled,
)
from hopspy.citizens.trust_region.model import Model
from hopspy.problem.points import Point, Vector
from hopspy.problem.problem import Problem

_WIDE = 4.0  # the polls begin at this many times the initial step
# The contraction factors. A smooth function gets one wide poll, and one at the tolerance.
_DENSE_POLLS, _AT_ONCE = 0.25, 1e-100
_PATIENCE = 12  # evaluations without a gain, for each variable, before a model has stalled
_FRUITLESS_RESTARTS = 3
# A crease leaves a misfit of about the step tolerance times the whole gain. This share is none.
_SMOOTH = 1e-4
_PRINT_ERRORS = 2.0  # one in f itself, and one through an active constraint
_STALLED = stalled("The models have stalled")


class ModelMip(Mip):
    """GSS-MIP's search over assignments, with models for the continuous variables."""

    title = "Model-MIP"
    abilities = replace(Mip.abilities, mixed=True)

    def new_lattice(self, only_integers: bool) -> Lattice:
        """With no continuous variable, every evaluated point tells of the assignments."""
        if not only_integers:
            return Lattice(self.problem)
        return ModelledLattice(self.problem, self.start, self.context.host.known_points())

    def search_options(self, problem: Problem, tolerance: float) -> tuple[str, dict[str, Any]]:
        """Each search starts from a neighbour's solution, so its first step is short."""
        options = {"Step Tolerance": tolerance, "Initial Step": 0.1, "Use Idle Workers": False}
        return "model", self.child_options(Model) | options


class Auto(Parent):
    """The method to try first. It needs no settings.

    A model search runs until it converges or stalls. MADS then polls round the best point, from
    wide steps down to the tolerance, and hands back to a new model as soon as it gains. So the
    run ends only where direct search has converged too. If the function has proved rough (noise,
    creases, failures, no feasible point), the polls are denser and the model gets further tries.
    """

    title = "Auto"
    abilities = Abilities(nonlinear=True, integers=True, mixed=True, most_variables=MOST_MODELLED)
    parameters = (*LOCAL_PARAMETERS, DISPLAY_CHILDREN)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._rough = False
        self._print_error = 0.0
        self._fruitless = 0  # restarts since the last real gain
        self._first_f = math.nan
        self._mark: Point | None = None  # the best point at the last restart
        self._gained_at = 0
        self._before: Point | None = None  # the best point when the present child started
        self._subproblem = self.problem  # with the sizes that the first child has measured
        self._modelled: Point | None = None  # the best point when a model last converged
        self._wide = _WIDE * self.settings["Initial Step"]
        self._child = self._start(Model, self.settings["Initial Step"])

    def _start(
        self,
        kind: type[Citizen],
        step: float | None,
        x: Vector | None = None,
        more: dict[str, Any] | None = None,
    ) -> Citizen:
        self._before, self._gained_at = self.best, self.evaluations
        options: dict[str, Any] = {
            "Display": self.settings["Display Subproblem"],
            "Maximum Evaluations": -1,
            "Initial Step": step,
            "Ignore Other Points": self.settings["Ignore Other Points"] or x is not None,
        }
        self.remark(2, f"hands over to {kind.title} after {self.evaluations} evaluations")
        start = x or self.best or self.start
        return self.start_child(kind, start, options | (more or {}), problem=self._subproblem)

    def turn(self, points: Sequence[Point]) -> None:
        """End a model search that has stalled, or a poll that has gained."""
        best, child = self.best, self._child
        super().turn(points)
        for point in points:
            if child.best is point:
                self.consider(point)
            self._rough |= point.f == math.inf and point.owner is child
        if self.best is not best and self.best is not None:
            self._gained_at = self.evaluations
            self._first_f = self.best.f if math.isnan(self._first_f) else self._first_f
        if isinstance(child, Mads) and self._is_gain(self._before) and self._moved(child) > 10:
            child.finish(dismissed("It has found a better point"))
        elif isinstance(child, Model) and not child.is_searching:
            self._gained_at = self.evaluations
        elif isinstance(child, Model) and self.evaluations - self._gained_at > self._patience():
            self._print_error = child.state.print_error
            self._rough |= not child.state.noise < self._last_digits
            child.finish(_STALLED)

    def _patience(self) -> float:
        """Steps towards curved constraints go through infeasible points, which are no gain yet."""
        rounds = _PATIENCE * (3 if self.problem.is_constrained else 1)
        return rounds * max(self.problem.size + 1, self.context.host.workers)

    @property
    def _last_digits(self) -> float:
        """A change in f that may be due only to the few digits with which values are printed."""
        return _PRINT_ERRORS * self._print_error * abs(self.best.f) if self.best else 0.0

    def _is_gain(self, before: Point | None, share: float = 0.0) -> bool:
        """Whether the best point beats an earlier one by more than a share of the whole gain."""
        if self.best is None or before is None:
            return self.best is not before
        if not self.problem.is_feasible(before):
            is_closer = self.best.violation < 0.9 * before.violation
            return is_closer or self.problem.is_feasible(self.best)
        least = max(
            1e-13 * abs(before.f), self._last_digits, share * abs(self._first_f - self.best.f)
        )
        return self.best.f < before.f - least

    def _moved(self, polls: Mads) -> float:
        """How far the polls have moved the best point, in step tolerances."""
        if self.best is None or self._before is None:
            return math.inf
        before, after = polls.coordinates.encode(np.array([self._before.x, self.best.x]))
        return float(np.max(np.abs(after - before) / polls.resolution(before)))

    def _has_found_a_crease(self, polls: Mads) -> bool:
        """Whether short polls have beaten a model, and not by using up a constraint's tolerance."""
        best, before = self.best, self._before
        is_fair = best is None or before is None or best.violation <= before.violation
        return is_fair and polls.frame.radius < self._wide

    def child_finished(self, child: Citizen) -> None:
        """Choose who goes on."""
        self.consider(child.best)
        self._rough |= self.best is None or not self.problem.is_feasible(self.best)
        if child.reason in (NO_VALUE, FLAT) and isinstance(child, Model) and not self._mark:
            self.finish(child.reason)
        elif isinstance(child, Model):
            self._print_error = child.state.print_error
            self._subproblem = child.surveyed_problem
            self._modelled = (
                child.best
                if child.reason == CONVERGED and child.best is self.best
                else self._modelled
            )
            whole_gain = abs(self._first_f - self.best.f) if self.best else 0.0
            smooth = _SMOOTH * self.settings["Step Tolerance"] * whole_gain
            self._rough |= child.state.noise > max(smooth, self._last_digits)
            new_assignment = self.problem.free_integers and self._is_gain(self._mark, 1e-6)
            self._child = self._start(ModelMip, None) if new_assignment else self._start_polls()
        elif isinstance(child, Mip):
            self._modelled = self.best if child.reason == CONVERGED else self._modelled
            self._child = self._start_polls()
        elif isinstance(child, Mads) and child.reason and child.reason.status is Status.DISMISSED:
            self._rough |= self._has_found_a_crease(child)
            self._child = self._start(Model, min(self._wide, child.frame.radius))
        else:
            self._restart_or_finish(polls_converged=child.reason == CONVERGED)

    def _start_polls(self) -> Citizen:
        dense = {"Contraction Factor": _DENSE_POLLS, "Barrier": "Progressive"}
        brief = {"Contraction Factor": _AT_ONCE, "Barrier": "Extreme"}
        return self._start(Mads, self._wide, more=dense if self._rough else brief)

    def _verdict(self, polls_converged: bool) -> Reason:
        """Where the constraints leave the polls no room, only a model's test counts."""
        is_modelled = self._modelled is not None and not self._is_gain(self._modelled, 1e-6)
        return CONVERGED if polls_converged or is_modelled else _STALLED

    def _restart_or_finish(self, polls_converged: bool) -> None:
        self._fruitless = 0 if self._is_gain(self._mark, 1e-6) else self._fruitless + 1
        self._mark = best = self.best
        feasible = best is not None and self.problem.is_feasible(best)
        if not self._rough or self._fruitless >= _FRUITLESS_RESTARTS:
            self.finish(self._verdict(polls_converged) if feasible else INFEASIBLE)
            return
        elsewhere = None
        if not feasible:  # the violation has a local minimum here
            centre = best.x if best else self.start
            units = natural_units(self._subproblem, centre, self.settings["Steps By Range"])
            coordinates = self.problem.coordinates(centre)
            moved = coordinates.encode(centre) + units * self.random.uniform(-1, 1, len(units))
            elsewhere = self.problem.nearest_allowed(coordinates.decode(moved))
        self._child = self._start(Model, self._wide * 2.0 ** self.random.uniform(-3, 1), elsewhere)
