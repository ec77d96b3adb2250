"""`Generator`: a `Study` behind the generator standard of libEnsemble, Xopt and Optimas."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import cycle
from numbers import Real
from typing import Any

try:
    import gest_api
    from gest_api import vocs as terms
except ImportError as error:
    raise ImportError("hopspy.gest needs gest-api; run: pip install 'hopspy[gest]'") from error

from hopspy.api.study import Study, spare_designs
from hopspy.api.variables import categorical, discrete, real
from hopspy.output.result import Result
from hopspy.parameters import plain_value

__all__ = ["Generator"]


class Generator(gest_api.Generator):  # type: ignore[misc]
    """Searches the problem that a `VOCS` states. Further keywords are those of `hopspy.Study`.

    It always suggests as many points as it is asked for. Where the search has too few, because it
    waits or has finished, the rest are from a sample of the whole space.
    """

    def __init__(self, vocs: terms.VOCS, **options: Any) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        # The standard allows any text as a name, and an expression does not.
        self._inputs = {name: f"x{k}" for k, name in enumerate(vocs.variables, 1)}
        outputs = dict.fromkeys([*vocs.objectives, *vocs.constraints])
        self._outputs = {name: f"y{k}" for k, name in enumerate(outputs, 1)}
        goals: dict[str, Any] = {
            sense: [
                self._outputs[n] for n, each in vocs.objectives.items() if isinstance(each, kind)
            ]
            for sense, kind in [
                ("minimize", terms.MinimizeObjective),
                ("maximize", terms.MaximizeObjective),
            ]
        }
        self._study = Study(
            [_variable(self._inputs[name], each) for name, each in vocs.variables.items()],
            constraints={n: _limit(self._outputs[n], each) for n, each in vocs.constraints.items()},
            **{sense: each for sense, each in goals.items() if each} | options,
        )
        self._spares: Iterator[dict[str, Any]] = cycle(spare_designs(self._study))

    def _validate_vocs(self, vocs: terms.VOCS) -> None:
        if not (vocs.variables and (vocs.objectives or vocs.constraints)):
            raise ValueError("hopspy needs variables, and an objective or a constraint")
        if any(isinstance(each, terms.ExploreObjective) for each in vocs.objectives.values()):
            raise ValueError("hopspy minimizes or maximizes, and does not explore an objective")
        if any(isinstance(each, terms.ContextualVariable) for each in vocs.variables.values()):
            raise ValueError("hopspy takes no contextual variables")

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly so many points; by default one."""
        count = 1 if num_points is None else num_points
        designs = self._study.ask(count) if count else []
        designs += [next(self._spares) for _ in range(count - len(designs))]
        constants = {name: each.value for name, each in self.vocs.constants.items()}
        return [{n: each[own] for n, own in self._inputs.items()} | constants for each in designs]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Learn of evaluated points. One whose output is missing or NaN has failed."""
        for each in results:
            design = {own: plain_value(each[name]) for name, own in self._inputs.items()}
            responses = {own: each.get(name) for name, own in self._outputs.items()}
            self._study.tell(design, responses)

    def result(self) -> Result:
        """The result so far, with the names of the `VOCS`."""
        found = self._study.result()
        slopes = {name: self._renamed(each) for name, each in self._renamed(found.slopes).items()}
        for point in found.front:
            point.update({key: self._renamed(point[key]) for key in ("variables", "responses")})
        variables, responses = self._renamed(found.variables), self._renamed(found.responses)
        return replace(found, variables=variables, responses=responses, slopes=slopes)

    def _renamed(self, values: Mapping[str, Any]) -> dict[str, Any]:
        names = {own: name for each in (self._inputs, self._outputs) for name, own in each.items()}
        return {names.get(own, own): each for own, each in values.items()}


def _variable(name: str, stated: Any) -> Any:
    if isinstance(stated, terms.ContinuousVariable):
        return real(name, stated.default_value, *stated.domain)
    are_sizes = all(isinstance(each, Real) for each in stated.values)
    values = sorted(stated.values, key=None if are_sizes else str)
    return (discrete if are_sizes else categorical)(name, stated.default_value, values)


def _limit(name: str, stated: Any) -> str:
    if isinstance(stated, terms.BoundsConstraint):
        return f"{stated.range[0]!r} <= {name} <= {stated.range[1]!r}"
    return f"{name} {'<' if isinstance(stated, terms.LessThanConstraint) else '>'} {stated.value!r}"
