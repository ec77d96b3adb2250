"""What a tuning run adds to the journal. A resume needs only the runs; the rest is for reports."""

import math
from collections.abc import Iterable
from typing import Any

from hopspy.tuning.comparison import Comparison, by_problem
from hopspy.tuning.judge import Fate, Verdict
from hopspy.tuning.knobs import Setting, named_values
from hopspy.tuning.study import Study
from hopspy.tuning.table import Table


def identity(study: Study, program: object, statuses: Iterable[float]) -> dict[str, Any]:
    """What gives the runs their meaning, and so must be the same for a run to be resumed."""
    knobs, measures = study.goal.knobs, study.goal.measures
    fields = {
        "number of variables": len(knobs) + 1,
        "list of parameters": [[each.name, each.kind, *each.values] for each in knobs],
        "list of problems": study.problem_names,
        "list of measures": [[m.name, m.pattern_text, m.lower, m.upper] for m in measures],
        "list of success statuses": sorted(map(int, statuses)),
        "evaluator": program,
    }
    return dict(strict(fields))


def header(study: Study) -> dict[str, Any]:
    """The further fields of the journal's header."""
    goal = study.goal
    parameters = [
        {"name": k.name, "type": k.kind, "default": k.default, "log": k.log, "values": k.values}
        for k in goal.knobs
    ]
    tuning = {
        "parameters": parameters,
        "problems": study.problem_names,
        "measures": [measure.name for measure in goal.measures],
        "objective": study.objective_text,
        "maximize": goal.maximize,
    }
    return {"tuning": strict(tuning)}


def of_setting(study: Study, table: Table, setting: Setting, verdict: Verdict) -> dict[str, Any]:
    """The line for a setting that has been judged."""
    score, is_exact = verdict.score, verdict.fate is Fate.COMPLETE
    fields = {
        "setting": named_values(study.goal.knobs, setting),
        "objective": (-score.f if study.goal.maximize else score.f) if is_exact else None,
        "violation": score.violation if is_exact else None,
        "fate": verdict.fate.value,
        "best": verdict.wins,
        "runs": table.size,
    }
    if verdict.wins:
        fields["by_problem"] = by_problem(study, table, setting, study.training)
    return dict(strict(fields))


def of_validation(found: Comparison) -> dict[str, Any]:
    """The line for the validation."""
    fields = {
        "default": {name: pair[0] for name, pair in found.by_problem.items()},
        "tuned": {name: pair[1] for name, pair in found.by_problem.items()},
        "objectives": [found.default, found.tuned],
    }
    return {"validation": strict(fields)}


def strict(value: Any) -> Any:
    """A value for strict JSON: what is not finite becomes None, and an object its text."""
    if isinstance(value, dict):
        return {key: strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(strict, value))
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
