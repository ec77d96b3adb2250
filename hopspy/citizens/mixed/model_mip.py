"""The search of `auto` over the integer variables, with models to try fewer assignments."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hopspy.citizens.local.trust_region.model import Model
from hopspy.citizens.mixed.mip import Mip
from hopspy.citizens.mixed.modelled_lattice import ModelledLattice
from hopspy.citizens.supervised import Supervised
from hopspy.models.threads import modelling
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Vector


class ModelMip(Mip, Supervised):
    """GSS-MIP's search over assignments, with models for the continuous variables."""

    title = "Model-MIP"
    abilities = replace(Mip.abilities, mixed=True)
    _lattice: ModelledLattice

    def new_lattice(self) -> ModelledLattice:
        """Create a lattice search that models all known points."""
        lattice = ModelledLattice(self.problem, self.start)
        lattice.hear(self.context.host.known_points())
        return lattice

    def turn(self, points: Sequence[Point]) -> None:
        """Give the points to the models, and go on."""
        self._lattice.hear(points)
        with modelling():
            super().turn(points)

    def _holding(self, indices: tuple[int, ...], values: Vector) -> Problem:
        """The continuous problem, whose search may end early if it cannot beat the best point."""
        problem, best = super()._holding(indices, values), self.best
        if best is None or not problem.is_feasible(best):
            return problem
        return replace(problem, tolerances=replace(problem.tolerances, rival=best.f))

    def search_options(self, problem: Problem, tolerance: float) -> tuple[str, dict[str, Any]]:
        """The model search, with a short first step since it starts at a neighbour's solution."""
        options = {"Step Tolerance": tolerance, "Initial Step": 0.1, "Use Idle Workers": False}
        return "model", self.child_options(Model) | options
