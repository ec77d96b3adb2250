"""The evaluator of a tuning deck: a command, a function, or a simulator with templates."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from hopspy.deck.declarations import Declarations, refuse_reading
from hopspy.deck.schema import TEMPLATE
from hopspy.deck.selections import parsed, read_fail_if
from hopspy.deck.simulator.command_words import check_reach, command_words, format_fault
from hopspy.deck.simulator.named_evaluator import Named
from hopspy.deck.simulator.template_evaluator import template_by_names
from hopspy.evaluators.base import SEED, Evaluator
from hopspy.evaluators.program.command import split
from hopspy.evaluators.program.command_runs import ProgramRuns
from hopspy.evaluators.program.template_call import Extras
from hopspy.evaluators.response_function import Signature, deck_function
from hopspy.importing import import_function
from hopspy.parameters import Settings
from hopspy.problem.problem import Problem
from hopspy.problem.responses import BUILT_IN_NAMES, Response
from hopspy.tuning.study import Study
from hopspy.tuning.surrogates import Maker, evaluator_of
from hopspy.variables import Variable

_OF_A_TEMPLATE = ("Save IO Files", *(each.name for each in TEMPLATE if each.name != "Fail If"))


def evaluator_for(
    study: Study | None, settings: Settings, cheap: Settings, declared: Declarations
) -> Named:
    """The evaluator of the program and of any surrogate's. With no study, it is only checked."""
    if settings.given("Executable Name"):
        for name in filter(settings.given, ("Command", "Function", "File Format")):
            settings.error(name, 'cannot be given beside "Executable Name"')
        return _with_templates(study, settings, cheap, declared) if study else Named()
    _check_without_templates(settings, cheap, declared)
    name = settings["Command"] or settings["Function"] or ""
    real = partial(_program, settings, settings, declared.variables, study)
    if study is None:
        real([], declared.responses, [each.name for each in declared.responses])
        return Named()
    _check_command(settings, study)
    return Named(evaluator_of(study, real, _surrogate(study, settings, cheap)), name)


def _surrogate(study: Study, settings: Settings, cheap: Settings) -> Maker | None:
    variables = study.space.variables
    return partial(_program, cheap, settings, variables, study) if study.has_program else None


def _with_templates(
    study: Study, settings: Settings, cheap: Settings, declared: Declarations
) -> Named:
    """The template evaluator of a deck by names, whose templates here also get {problem}."""
    problem = Problem(study.space, replace(study.scorer.goal, is_random=study.is_noisy))
    made: list[Named] = []

    def real(problems: Sequence[str], _: Sequence[Response], needed: Sequence[str]) -> Evaluator:
        # An evaluation runs in a folder of its own, from where a relative path would lead nowhere.
        paths = [os.path.abspath(each) if os.path.exists(each) else each for each in problems]
        statuses = settings["Success Statuses"]
        more = Extras(paths, BUILT_IN_NAMES, statuses)
        made.append(template_by_names(settings, declared, problem, needed, more))
        return cast(Evaluator, made[0].evaluator)  # None only beside an error

    evaluator = evaluator_of(study, real, _surrogate(study, settings, cheap))
    return made[0]._replace(evaluator=evaluator)


def _check_without_templates(settings: Settings, cheap: Settings, declared: Declarations) -> None:
    unused = [(settings, name) for name in _OF_A_TEMPLATE if name in settings.parameters]
    unused += [(declared.settings[each.name], "Output File") for each in declared.responses]
    for where, name in unused:
        if where.given(name):
            where.error(name, 'is for a simulator that is run by an "Executable Name"')
    if settings.given("Function") and not cheap.given("Command"):
        refuse_reading(declared, "a Python function returns its measures by name")


def _check_command(settings: Settings, study: Study) -> None:
    variables = study.space.variables
    if fault := format_fault(settings["File Format"], variables):
        settings.error("File Format", fault)
    has_seed = study.is_noisy or SEED in study.space.names
    if "{seed}" in settings.get("Command", "") and not has_seed:
        settings.error("Command", 'has {seed}, which gets no value without "Noisy" (--noisy)')
    if settings.given("Command") and not settings.faulted():
        used, names = list(filter(study.scorer.source.uses, study.space.names)), study.problem_names
        parsed(settings, "Command", lambda line: check_reach(split(line), variables, used, names))


def _program(
    program: Settings,
    settings: Settings,
    variables: Sequence[Variable],
    study: Study | None,
    problems: Sequence[str],
    measures: Sequence[Response],
    needed: Sequence[str],
) -> Evaluator:
    """The evaluator of the "Command" or "Function" in `program`; unusable after an error."""
    is_faulted = program.faulted("Command", "Function")
    if program.given("Command") == program.given("Function") and not is_faulted:
        missing = 'is missing from @ "Evaluator"; add "Command" string "...", or a "Function"'
        both = 'cannot be given beside "Function"'
        program.error("Command", both if program.given("Command") else missing)
    if program.given("Function") and parsed(program, "Function", import_function):
        if program is settings and settings.given("Fail If"):
            settings.error("Fail If", 'is for a "Command"; a function returns its own message')
        signature = Signature(variables, needed, measured=BUILT_IN_NAMES, scenarios=problems)
        used = [name for name in BUILT_IN_NAMES if study and study.needs(name)]
        function = deck_function(program["Function"], signature, settings["Timeout"], used)
        return function.endable()  # so that a crash is only a failure
    due = [each for each in measures if each.name in needed]
    words = parsed(program, "Command", lambda line: command_words(line, variables, due)) or []
    return ProgramRuns(
        words,
        variables,
        problems,
        measures,
        needed,
        settings["Success Statuses"],
        settings["Timeout"],
        settings["File Format"],
        read_fail_if(settings),
    )
