"""What a tuning run adds to the journal. A resume needs only the runs; the rest is for reports."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from hopspy.deck.simulator.evaluator_files import shell_words
from hopspy.deck.simulator.simulator_parts import command_parts, problem_parts
from hopspy.journal.captures import function_parts
from hopspy.journal.contents import Contents, Part
from hopspy.journal.format import TuningLines
from hopspy.output.result import strict
from hopspy.problem.responses import Response
from hopspy.tuning.comparison import Change, PairedComparison, by_problem
from hopspy.tuning.racing import Decision, Fate
from hopspy.tuning.run_table import RunTable
from hopspy.tuning.study import Study
from hopspy.variables import Setting, named_values

SECOND_RUNS = "second_runs"  # in the header of a journal that may have the defaults' runs twice


def identity(
    study: Study,
    program: object,
    surrogate: object = None,
    *,
    statuses: Iterable[float],
    fail_if: str | None = None,
) -> dict[str, Any]:
    """The fields that give the runs their meaning, and so must match for a resume."""
    variables, measures = study.space.variables, study.scorer.measures
    fields = {
        "number of variables": len(variables) + 1,
        "list of parameters": [[each.name, each.kind, *each.values] for each in variables],
        "list of problems": study.problem_names,
        "list of measures": list(map(_measure_fields, measures)),
        "list of success statuses": sorted(map(int, statuses)),
        "evaluator": f"{program} [Fail If: {fail_if}]" if fail_if else program,
        **({"surrogate's program": surrogate} if surrogate else {}),
    }
    return dict(strict(fields))


def contents(study: Study, program: Any, surrogate: Any) -> Contents:
    """The digests of the problems, and of a program and its surrogate as `tune` is given them."""

    def find_parts() -> dict[str, Part]:
        parts = problem_parts(study.problem_names)
        for role, each in {"the function": program, "the surrogate": surrogate}.items():
            if callable(each):
                parts |= function_parts(role, each, study.problems)
            elif each:
                words = shell_words(each) if isinstance(each, str) else [*map(str, each)]
                parts |= command_parts(words, study.problem_names)
        return parts

    return Contents(find_parts)


def _measure_fields(measure: Response) -> list[Any]:
    selection = measure.selection
    further = [f"Column: {selection.column}"] * bool(selection.column) + selection.further_settings
    return [measure.name, measure.pattern_text, measure.lower, measure.upper, *further]


def header(study: Study) -> dict[str, Any]:
    """The further fields of the journal's header."""
    parameters = [
        {"name": k.name, "type": k.kind, "default": k.default, "log": k.log, "values": k.values}
        for k in study.space.variables
    ]
    tuning = {
        "parameters": parameters,
        "problems": study.problem_names,
        "measures": [measure.name for measure in study.scorer.measures],
        "objective": study.objective_text,
        "maximize": study.maximize,
    }
    return {"tuning": strict(tuning), "noisy": study.is_noisy, SECOND_RUNS: True}


def lines(study: Study) -> TuningLines:
    """The writer of the journal's line for each run."""
    return TuningLines([measure.name for measure in study.scorer.measures])


def of_setting(
    study: Study, table: RunTable, setting: Setting, verdict: Decision
) -> dict[str, Any]:
    """The line for a setting that has been judged."""
    score, is_exact = verdict.score, verdict.fate is Fate.COMPLETE
    fields = {
        "setting": named_values(study.space.variables, setting),
        "objective": study.scorer.goal.reported(score.f) if is_exact else None,
        "violation": score.violation if is_exact else None,
        "fate": verdict.fate.value,
        "best": verdict.wins,
        "runs": table.size,
    }
    if verdict.wins:
        fields["by_problem"] = by_problem(study, table, setting, study.training)
    return dict(strict(fields))


def of_changes(changes: Mapping[str, Change]) -> dict[str, Any]:
    """The line for what each change is worth."""
    return {"changes": strict({name: asdict(change) for name, change in changes.items()})}


def of_validation(found: PairedComparison) -> dict[str, Any]:
    """The line for the validation."""
    fields = {
        "default": {name: pair[0] for name, pair in found.by_problem.items()},
        "tuned": {name: pair[1] for name, pair in found.by_problem.items()},
        "objectives": [found.default, found.tuned],
    }
    return {"validation": strict(fields)}
