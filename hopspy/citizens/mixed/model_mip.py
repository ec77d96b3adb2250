"""The search of `auto` over the integer variables."""

from dataclasses import replace
from typing import Any

from hopspy.citizens.local.trust_region.model import Model
from hopspy.citizens.mixed.lattice import Lattice
from hopspy.citizens.mixed.mip import Mip
from hopspy.citizens.mixed.modelled_lattice import ModelledLattice, PruningLattice
from hopspy.citizens.supervised import Supervised
from hopspy.problem.problem import Problem


class ModelMip(Mip, Supervised):
    """GSS-MIP's search over assignments, with models for the continuous variables."""

    title = "Model-MIP"
    abilities = replace(Mip.abilities, mixed=True)

    def new_lattice(self, only_integers: bool) -> Lattice:
        """Create a pruning lattice search; with only integers, one that models all known points."""
        if not only_integers:
            return PruningLattice(self.problem)
        return ModelledLattice(self.problem, self.start, self.context.host.known_points())

    def search_options(self, problem: Problem, tolerance: float) -> tuple[str, dict[str, Any]]:
        """The model search, with a short first step since it starts at a neighbour's solution."""
        options = {"Step Tolerance": tolerance, "Initial Step": 0.1, "Use Idle Workers": False}
        return "model", self.child_options(Model) | options
