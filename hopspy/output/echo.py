"""The problem and the parameters as hopspy understood them, for the start of the classic text."""

import math
from typing import Any

from hopspy.numerals import plural
from hopspy.output.layout import Layout
from hopspy.parameters import Settings
from hopspy.problem.problem import Problem
from hopspy.space.linear.region import Region


def echo_settings(name: str, settings: Settings) -> list[str]:
    """The lines that list every parameter of a sublist that has a value."""
    lines = [f'Parameters of "{name}":']
    for each in settings.parameters:
        if settings[each] is not None:
            mark = "" if settings.given(each) else "  [default]"
            lines.append(f"  {each} = {shown(settings[each])}{mark}")
    return lines


def shown(value: Any) -> str:
    """A parameter's value as text."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, tuple):
        return "[ " + " ".join(map(shown, value)) + " ]"
    return "DNE" if math.isnan(value) else f"{value:.10g}"


def echo_problem(problem: Problem, layout: Layout, detail: int) -> list[str]:
    """The lines that describe the problem: a summary at detail 1; at 2, each variable too."""
    goal, source = problem.goal, problem.goal.source
    count = goal.criterion.objective_count
    what = "a sum of squares" if goal.is_fit else plural(count, "objective").replace("1", "one")
    way = "Maximize" if goal.maximize else "Minimize"
    lines = [
        "Problem Definition",
        f"  {way} {what}" if count else "  Find a feasible point",
        f"  {problem.size} variables, {len(problem.space.integers)} of them integer",
        f"  {source.equality_count} nonlinear equalities, {source.inequality_count} inequalities",
    ]
    if problem.space.names:
        lines.append(f"  Names     {' '.join(problem.space.names)}")
    if detail >= 2:
        vectors = {"Lower": problem.lower, "Upper": problem.upper, "Scaling": problem.scaling}
        lines += [f"  {name:9} [{layout.vector(tuple(v))}]" for name, v in vectors.items()]
        if problem.space.start:
            lines.append(f"  Initial X [{layout.vector(problem.space.start)}]")
    return lines if detail else []


def echo_rows(region: Region, layout: Layout, detail: int) -> list[str]:
    """A summary of the linear constraints at detail 1; at 2, each row too."""
    lines = [
        "Linear Constraints",
        f"  {len(region.inequalities.matrix)} inequalities, {len(region.equalities.matrix)} "
        f"equalities, active within {region.tolerance:g}",
    ]
    for rows in (region.inequalities, region.equalities) if detail >= 2 else ():
        for row, lower, upper in zip(*rows):
            low, high = layout.vector((lower,)), layout.vector((upper,))
            lines.append(f"  {low}<= [{layout.vector(tuple(row))}] x <= {high}")
    return lines if detail else []
