"""Finds a citizen by the name that a deck, `--method` or `minimize` gives it."""

from importlib import import_module
from typing import NamedTuple

import numpy as np

from hopspy.citizens.base import Citizen
from hopspy.errors import InputError
from hopspy.parameters import Settings, plain_name, suggestion
from hopspy.problem.problem import Problem


class Method(NamedTuple):
    """A built-in citizen. Its module is imported only if it is used."""

    type_name: str  # in a deck
    short_name: str  # for --method and minimize
    location: str


METHODS = (
    Method("GSS", "gss", "gss.gss:Gss"),
    Method("APPS", "apps", "gss.apps:Apps"),
)


class Recipe(NamedTuple):
    """All that is needed to make one citizen."""

    name: str
    kind: type[Citizen]
    settings: Settings


def find_method(name: str) -> type[Citizen]:
    """The citizen class of this name."""
    for method in METHODS:
        if plain_name(name) in (plain_name(method.type_name), method.short_name):
            module, _, attribute = method.location.partition(":")
            kind: type[Citizen] = getattr(import_module(f"hopspy.citizens.{module}"), attribute)
            return kind
    names = [method.type_name for method in METHODS]
    hint = suggestion(name, names) or f"; the methods are {', '.join(names)}"
    raise InputError(f'there is no method "{name}"{hint}')


def review(recipe: Recipe, problem: Problem | None) -> Recipe:
    """Fault whatever would keep this citizen from working on this problem; return it."""
    kind, settings = recipe.kind, recipe.settings
    settings.check_required()
    kind.review(problem, settings)
    if problem is not None and (complaint := _beyond_abilities(recipe, problem)):
        title = kind.title or kind.__name__
        settings.findings.add(settings.place, "error", f"{title} {complaint}")
    return recipe


def _beyond_abilities(recipe: Recipe, problem: Problem) -> str | None:
    able = recipe.kind.abilities_with(recipe.settings)
    unbounded = np.flatnonzero(~(np.isfinite(problem.lower) & np.isfinite(problem.upper)))
    if able.needs_bounds and len(unbounded):
        return f"needs both bounds of every variable, and variable {unbounded[0] + 1} lacks one"
    for ability, needed, what in (
        ("integers", problem.free_integers, "integer variables"),
        ("nonlinear", problem.is_constrained, "nonlinear constraints"),
        ("linear", problem.region.has_rows, "linear constraints"),
    ):
        if needed and not getattr(able, ability):
            others = [m for m in METHODS if getattr(find_method(m.type_name).abilities, ability)]
            instead = " or ".join(f'"{method.type_name}"' for method in others)
            return f"cannot handle {what}" + (f"; use {instead}" if others else "")
    return None
