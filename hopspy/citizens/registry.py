"""Finds a citizen by the name that a deck, `--method` or `minimize` gives it."""

from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

import numpy as np

from hopspy.citizens.base import COMMON_PARAMETERS, OWN_BUDGET, Citizen
from hopspy.citizens.base import CitizenSpec as CitizenSpec
from hopspy.citizens.names import local_names, member_for
from hopspy.errors import InputError
from hopspy.importing import import_object
from hopspy.parameters import Parameter, Settings, plain_name, suggestion
from hopspy.problem.problem import Problem


class Method(NamedTuple):
    """The names and the module of a built-in citizen, which is imported only if it is used."""

    type_name: str  # in a deck
    short_name: str  # for --method and minimize
    location: str


ENTRY_POINTS = "hopspy.citizens"
METHODS = (
    Method("Auto", "auto", "auto.auto:Auto"),
    Method("Model", "model", "local.trust_region.model:Model"),
    Method("MADS", "mads", "local.mads:Mads"),
    Method("Pareto", "pareto", "pareto.pareto:Pareto"),
    Method("GSS", "gss", "classic.gss:Gss"),
    Method("GSS-NLC", "gss-nlc", "classic.nlc:Nlc"),
    Method("GSS-MIP", "gss-mip", "mixed.mip:Mip"),
    Method("GSS-MS", "multistart", "global_search.multistart:Multistart"),
    Method("Global", "global", "global_search.portfolio:Portfolio"),
    Method("CRS", "crs", "global_search.crs:Crs"),
    Method("MLSL", "mlsl", "global_search.mlsl:Mlsl"),
    Method("APPS", "apps", "classic.apps:Apps"),
)
_CLASSIC = ("gss", "gss-nlc", "gss-mip", "gss-ms", "multistart", "apps")
SCIPY_METHODS = (
    "BFGS", "CG", "COBYLA", "COBYQA", "L-BFGS-B", "Nelder-Mead", "Newton-CG", "Powell", "SLSQP",
    "TNC", "dogleg", "trust-constr", "trust-exact", "trust-krylov", "trust-ncg",
)  # fmt: skip


def find_method(name: str, *, suggest_short: bool = False) -> type[Citizen]:
    """The citizen class of this name. A misspelling is answered in a deck's own spelling."""
    for method in METHODS:
        if plain_name(name) in (plain_name(method.type_name), method.short_name):
            module, _, attribute = method.location.partition(":")
            kind: type[Citizen] = getattr(import_module(f"hopspy.citizens.{module}"), attribute)
            return kind
    if plain_name(name).startswith("scipy:"):
        return _scipy_method(name)
    installed = _installed()
    if plain_name(name) == "noisy" and "noisy" not in map(plain_name, installed):
        raise InputError(f'"{name}" is no method, but an option of any: --noisy, or noisy=True')
    matches = [where for each, where in installed.items() if plain_name(each) == plain_name(name)]
    if matches or ":" in name:
        found = import_object(matches[0] if matches else name)
        if not (isinstance(found, type) and issubclass(found, Citizen)):
            raise InputError(f'"{name}" is not a subclass of hopspy.Citizen')
        return found
    names = method_names()
    others = [*(method.short_name for method in METHODS), *(f"scipy:{m}" for m in SCIPY_METHODS)]
    spellings = names + others if suggest_short else others + names  # the last of two counts
    hint = suggestion(name, spellings) or suggestion(f"scipy:{name}", others, cutoff=1.0)
    listing = f"; there are {', '.join(names)} and scipy:NAME"
    raise InputError(f'there is no method "{name}"{hint or listing}')


def _scipy_method(name: str) -> type[Citizen]:
    from hopspy.citizens.scipy.methods import scipy_citizen

    for each in SCIPY_METHODS:
        if plain_name(name) == plain_name(f"scipy:{each}"):
            return scipy_citizen(each)
    raise InputError(f'there is no method "{name}"; SciPy\'s are {", ".join(SCIPY_METHODS)}')


def _installed() -> dict[str, str]:
    """The citizens that other packages offer, and where each is."""
    from importlib.metadata import entry_points

    return {entry.name: entry.value for entry in entry_points(group=ENTRY_POINTS)}


def method_names() -> list[str]:
    """The "Type" of every citizen that is built in or installed."""
    return [*(method.type_name for method in METHODS), *_installed()]


def is_classic(name: object, local: str | None = None) -> bool:
    """Whether a method, or a "Local Method" under it, is a search of HOPSPACK or APPSPACK.

    A run with such a search keeps those programs' absolute tolerances.
    """
    names = local_names(local) if local else [str(name)]
    return any(plain_name(each) in _CLASSIC for each in names)


def method_for(name: str, problem: Problem | None) -> type[Citizen]:
    """The citizen for --method or `minimize`, where "gss" stands for the whole family."""
    return find_method(member_for(name, problem), suggest_short=True)


def parameters_of(kind: type[Citizen], local: str | None) -> tuple[Parameter, ...]:
    """The parameters of a citizen, and of the methods that its "Local Method" names."""
    own = {parameter.name: parameter for parameter in kind.all_parameters()}
    for name in local_names(local) if local and kind.is_global and "Local Method" in own else ():
        with suppress(InputError):  # `review` reports it
            own |= {p.name: p for p in find_method(name).all_parameters() if p.name not in own}
    return tuple(own.values())


def review(spec: CitizenSpec, problem: Problem | None) -> CitizenSpec:
    """The citizen to run, which may be a stand-in. Faults in its settings go to the diagnostics."""
    if problem is not None:
        spec = _stand_in(spec, problem)
    kind, settings = spec.kind, spec.settings
    settings.check_required()
    kind.review(problem, settings)
    if kind.is_global and settings.get("Local Method") is not None:
        _review_local_methods(settings, problem)
    if problem is not None and (complaint := _beyond_abilities(spec, problem)):
        settings.diagnostics.add(settings.place, "error", f"{kind.shown_name()} {complaint}")
    return spec


def _review_local_methods(settings: Settings, problem: Problem | None) -> None:
    """Check that each "Local Method" exists, is local, and can work on the problem."""
    for name in local_names(settings["Local Method"]):
        try:
            kind = method_for(name, problem)
        except InputError as error:
            settings.error("Local Method", f"is wrong: {error}")
            continue
        if kind.is_global:
            settings.error("Local Method", f'names "{name}", which is no local method')
        elif plain_name(name) != "gss":
            review(CitizenSpec(name, kind, settings.derive(kind.all_parameters(), {})), problem)


def _stand_in(spec: CitizenSpec, problem: Problem) -> CitizenSpec:
    """The citizen that runs in this one's place for a front, noise, integers or categories."""
    if problem.goal.has_front and spec.kind.stand_ins.objectives:
        spec = _as(spec, find_method(spec.kind.stand_ins.objectives))
    if problem.goal.is_random and not problem.goal.has_front:
        spec = _under_noise(spec, problem)
    if problem.space.free_integers and spec.kind.stand_ins.integers:
        kind = find_method(spec.kind.stand_ins.integers)
        text = f"the problem has integer variables, so {spec.kind.title} runs under {kind.title}"
        spec.settings.diagnostics.add(spec.settings.place, "note", text)
        spec = _as(spec, kind)
    if problem.space.categories and spec.kind.stand_ins.categories:
        from hopspy.citizens.mixed.categories import over_categories

        spec = _as(spec, over_categories(spec.kind))
    return spec


def _as(spec: CitizenSpec, kind: type[Citizen]) -> CitizenSpec:
    return CitizenSpec(spec.name, kind, spec.settings.derive(kind.all_parameters(), {}))


def _under_noise(spec: CitizenSpec, problem: Problem) -> CitizenSpec:
    """The Noisy citizen, which replaces auto, and runs any other method to find its start."""
    from hopspy.citizens.noisy.noisy import Noisy, after

    goal = problem.goal  # With one seed, a yield's margins are plain constraints for `auto`.
    if spec.kind.stand_ins.noise and not (goal.source.chances and goal.takes_seed):
        return _as(spec, Noisy)
    explorer = review(spec, problem.without_noise())
    # The tolerance is the explorer's, and the budget is for both.
    settings = explorer.settings.derive((*COMMON_PARAMETERS, OWN_BUDGET), {})
    return CitizenSpec(spec.name, after(explorer), settings)


def _mixed_need(problem: Problem) -> str:
    """The first feature of the problem that needs the ability `mixed`, in words; or ""."""
    space = problem.space
    logs = [i for i, each in enumerate(space.switches.variables) if each.log]
    needs = {
        "categories": space.categories,
        'conditional variables ("Only If")': space.switches.formulas,
        "nonlinear constraints on the variables alone": space.conditions,
        "log scales": [i for i in logs if i in space.integers or not space.is_log[i]],
    }
    return next((name for name, found in needs.items() if found), "")


def _beyond_abilities(spec: CitizenSpec, problem: Problem) -> str | None:
    """The reason why a citizen cannot work on a problem, in words; None if it can."""
    able = spec.kind.abilities_with(spec.settings)
    if (count := problem.goal.criterion.objective_count) > able.most_objectives:
        return _too_many_objectives(able.most_objectives, count)
    if count > 1 and problem.goal.is_random:
        return 'cannot be "Noisy"; keep one objective, and constrain the others'
    if problem.size > (able.most_variables or problem.size):
        return _too_many_variables(able.most_variables, problem)
    unbounded = np.flatnonzero(~(np.isfinite(problem.lower) & np.isfinite(problem.upper)))
    if able.needs_bounds and len(unbounded):
        first, names = unbounded[0], problem.space.names
        which = names[first] if names else f"variable {first + 1}"
        return f"needs both bounds of every variable, and {which} lacks one"
    for ability, needed, what in (
        ("mixed", mixed := _mixed_need(problem), mixed),
        ("integers", problem.space.free_integers, "integer variables"),
        ("nonlinear", problem.goal.is_constrained, "nonlinear constraints"),
        ("linear", problem.space.region.has_rows, "linear constraints"),
    ):
        if needed and not getattr(able, ability):
            others = [m for m in METHODS if getattr(find_method(m.type_name).abilities, ability)]
            instead = ", ".join(f'"{method.type_name}"' for method in others)
            return f"cannot handle {what}" + (f"; use one of {instead}" if others else "")
    return None


def _too_many_objectives(most: int, count: int) -> str:
    if most > 1:
        return f"takes at most {most} objectives, and the problem has {count}; constrain the rest"
    return (
        'is for one objective, and the problem has several; use "Pareto" or "Auto" (--method '
        "pareto) for their front, or constrain all but one"
    )


def _too_many_variables(most: int | None, problem: Problem) -> str:
    """The refusal, with the methods that can take this goal and so many variables, if any."""
    size, count = problem.size, problem.goal.criterion.objective_count
    abilities = {m.type_name: find_method(m.type_name).abilities for m in METHODS}
    large = {
        name: able for name, able in abilities.items() if size <= (able.most_variables or size)
    }
    others = ", ".join(f'"{name}"' for name in large if count <= large[name].most_objectives)
    advice = "no built-in method takes so many" + " for this goal" * bool(large)
    if others and not problem.goal.is_random:  # under noise, all run under the same method
        advice = f"use one of {others}"
    return f"takes at most {most:,} variables, and the problem has {size:,}; {advice}"
