"""Gathers what a deck by names states in expressions, and has it compiled."""

import math

from hopspy.deck.deck import Deck
from hopspy.deck.declarations import Declarations, named_sublists, read_constraints
from hopspy.deck.named.data import read_data
from hopspy.deck.named.definitions import read_cases, read_definitions
from hopspy.expressions.vocabulary import Vocabulary, plain
from hopspy.parameters import Settings
from hopspy.problem.expression_source import Expressions
from hopspy.problem.listed import unknown_definitions
from hopspy.problem.responses import BUILT_IN_NAMES
from hopspy.problem.statement import GoalText, Statement, design_fault, expressions_of
from hopspy.variables import array_of


def read_expressions(
    deck: Deck, declared: Declarations, goal: Settings, *, is_python: bool, is_random: bool
) -> Expressions | None:
    """The deck's compiled expressions; None if they, or anything that they name, are wrong."""
    constraints, stated = read_constraints(deck)
    text = _goal_text(goal, has_constraints=bool(stated.parameters))
    known, sublists = _vocabulary(deck, declared, is_python)
    for each in declared.variables:
        if not declared.settings[array_of(each.name)].faulted() and (fault := design_fault(each)):
            declared.fault(each.name, fault)
    if known is None or not declared.variables or _is_faulted(*declared.settings.values()):
        return None

    def blame(kind: str, name: str, fault: str) -> None:
        if kind == "switch":
            declared.settings[name].error("Only If", fault)
        elif kind in sublists and name in sublists[kind].parameters:
            sublists[kind].error(name, fault)
        elif kind in sublists:
            sublists["definition"].error(name, f"{fault}, in the coarse model")
        else:
            (stated if name else goal).error(name or kind.title(), fault)

    names = [each.name for each in declared.responses]
    taken = {*declared.settings, *map(plain, known.data), *known.definitions, *known.cases.columns}
    responses = (
        None if is_python and not names else names + [n for n in BUILT_IN_NAMES if n not in taken]
    )
    bounded = [each for each in declared.responses if math.isfinite(min(-each.lower, each.upper))]
    bounds = {each.name: (each.lower, each.upper) for each in bounded}
    known = known._replace(is_random=is_random)
    statement = Statement(declared.variables, responses, text, constraints, known, bounds)
    source = expressions_of(statement, blame)
    return None if _is_faulted(goal, stated, *declared.settings.values()) else source


def _is_faulted(*sublists: Settings) -> bool:
    return any(each.faulted() for each in sublists)


def _vocabulary(
    deck: Deck, declared: Declarations, is_python: bool
) -> tuple[Vocabulary | None, dict[str, Settings]]:
    """The further names, unless any is wrong; and the sublists that have definitions."""
    taken = dict.fromkeys(declared.settings, "a variable")
    taken |= {each.name: "a response" for each in declared.responses}
    taken |= {name: "data" for name, _ in named_sublists(deck, "Data")}
    defined, coarse = read_definitions(deck, "Define", taken), read_definitions(deck, "Coarse", {})
    for name, fault in unknown_definitions(coarse.texts, list(defined.texts)):
        coarse.settings.error(name, f'{fault}; add the fine value to @ "Define"')
    cases, listed = read_cases(deck, taken | dict.fromkeys(defined.texts, "a definition"))
    data = read_data(deck, declared, cases)
    sublists = {"definition": defined.settings, "coarse": coarse.settings}
    if data is None or _is_faulted(listed, *sublists.values()):
        return None, sublists
    vectors = [each.name for each in declared.responses if each.selection.is_vector]
    undecided = [each.name for each in declared.responses if each.selection.key]
    files = [listed["File"], *(each.get("Catalogue") for each in declared.settings.values())]
    known = Vocabulary(
        None if is_python else vectors, data, undecided, defined.texts, coarse.texts, cases
    )
    return known._replace(files=list(filter(None, files))), sublists


def _goal_text(goal: Settings, has_constraints: bool) -> GoalText:
    """The expressions that the sublist has."""
    names = ("Minimize", "Maximize", "Fit", "Validate")
    given = list(filter(goal.given, names[:-1]))
    text = GoalText(*(goal.get(name, "") for name in names))
    for name in filter(goal.given, ("Loss", "Errors") * ("Fit" not in given)):
        goal.error(name, 'is not used without "Fit"')
    if goal.given("Unit") and (text.has_several or given in ([], ["Fit"])):
        goal.error("Unit", 'is for a single objective; give it to each "Response" or "Data"')
    for name in (name for name in filter(goal.given, names) if not goal[name].strip("; \t")):
        goal.error(name, "has no expression")
    if "Fit" in given and len(given) > 1:
        goal.error("Fit", f'cannot stand beside "{given[0]}"; write the squares there, with sum()')
    elif text.has_several and goal.given("Objective Target"):
        goal.error("Objective Target", "is for one objective; leave it out")
    elif not (given or goal.faulted() or has_constraints):
        goal.error("Minimize", 'is missing; add @ "Goal", and in it "Minimize" string "..."')
    elif not (given or goal.faulted()):
        advice = "the run ends at the first feasible point"
        goal.warn("Minimize", f'is not given, nor is "Maximize"; {advice}')
    return GoalText(*(each * (not goal.faulted(name)) for each, name in zip(text, names)))
