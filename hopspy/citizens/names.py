"""Method names that stand for several methods: "gss", and the list in "Local Method"."""

import re

from hopspy.parameters import plain_name
from hopspy.problem.problem import Problem


def member_for(name: str, problem: Problem | None) -> str:
    """The member of the GSS family that a problem needs, if `name` is "gss"; else `name`."""
    if problem is None or plain_name(name) != "gss":
        return name
    if problem.space.free_integers:
        return "GSS-MIP"
    return "GSS-NLC" if problem.goal.is_constrained else "GSS"


def local_names(text: str) -> list[str]:
    """The method names in a value of "Local Method"."""
    return re.split(r"\s*[,;]\s*|\s+", text.strip())
