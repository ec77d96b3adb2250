"""The `auto` citizen: what it declares, and its course. Its searches are imported once it runs."""

from collections.abc import Sequence

from hopspy.citizens.base import MOST_MODELLED, Abilities, Citizen, Context, StandIns
from hopspy.citizens.local.options import LOCAL_PARAMETERS
from hopspy.citizens.parent import DISPLAY_CHILDREN, Parent
from hopspy.citizens.reasons import INFEASIBLE
from hopspy.citizens.tasks import Task, is_waiting
from hopspy.problem.point import Point


class Auto(Parent):
    """The method to try first. It needs no settings.

    Models descend for as long as f is smooth. If it proves nonsmooth, a bundle method and then
    CMA-ES compete with them for evaluations. Wide polls follow, and any gain restarts the others.
    """

    title = "Auto"
    heeds_accuracy = True
    stand_ins = StandIns(objectives="Pareto", noise=True, categories=True, screening="Model")
    abilities = Abilities(nonlinear=True, integers=True, mixed=True, most_variables=MOST_MODELLED)
    parameters = (*LOCAL_PARAMETERS, DISPLAY_CHILDREN)

    def __init__(self, context: Context) -> None:
        from hopspy.citizens.auto.thorough import ThoroughDescent

        super().__init__(context)
        self._descent = ThoroughDescent(self)
        self._task = self._plan()
        is_waiting(self._task)

    def turn(self, points: Sequence[Point]) -> None:
        """Resume the descent. Other citizens' points count once a search has moved to them."""
        super().turn(points)
        for search in self._descent.searches:
            if search.best and self.problem.space.is_integral(search.best.x):
                self.consider(search.best)
        if self.reason is None:
            self._descent.gains.consider(self.best)
            self._descent.end_polls_that_gained()
            is_waiting(self._task)

    def child_finished(self, child: Citizen) -> None:
        """Take the child's best point, and let the descent choose the next search."""
        self.consider(child.best)
        self._descent.gains.consider(self.best)
        is_waiting(self._task)

    def _plan(self) -> Task:
        from hopspy.citizens.auto.swaps import may_have_rival_paths

        descent = self._descent
        yield from descent.run()
        if descent.failure:
            self.finish(descent.failure)
        elif not descent.gains.is_feasible:
            self.finish(INFEASIBLE)
        else:
            reason = descent.verdict
            if self.context.parent is None and may_have_rival_paths(self.problem):
                yield from self._swap_parts()
            self.finish(reason)

    def _swap_parts(self) -> Task:
        """Search again from other choices of the smallest parts."""
        from hopspy.citizens.auto.swaps import swapped_starts

        for start in swapped_starts(self):
            search = self.start_child(Auto, start, {"Ignore Other Points": True})
            while search.reason is None:
                yield
            self.consider(search.best)
