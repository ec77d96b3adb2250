"""Maps each command-line option that changes a run to its deck parameter."""

from typing import Any

from hopspy.deck.deck import RUN_SUBLIST, Override
from hopspy.parameters import SourceLocation

_PARAMETERS = {
    "workers": (RUN_SUBLIST, "Workers"),
    "method": (RUN_SUBLIST, "Method"),
    "seed": (RUN_SUBLIST, "Random Seed"),
    "max_evaluations": (RUN_SUBLIST, "Maximum Evaluations"),
    "max_time": (RUN_SUBLIST, "Maximum Time"),
    "accuracy": ("Goal", "Accuracy"),
    "timeout": ("Evaluator", "Timeout"),
    "retries": ("Evaluator", "Retries"),
    "noisy": (RUN_SUBLIST, "Noisy"),
    "journal": (RUN_SUBLIST, "Journal"),
    "resume": (RUN_SUBLIST, "Resume"),
    "accept_changes": (RUN_SUBLIST, "Accept Changes"),
    "dask": (RUN_SUBLIST, "Dask Address"),
    "input": (RUN_SUBLIST, "Options File"),
    "json": (RUN_SUBLIST, "JSON File"),
}


def as_overrides(*, in_python: bool = False, **options: Any) -> list[Override]:
    """The overrides for the options, or in Python the arguments, that are not None."""
    overrides = []
    for option, value in options.items():
        if value is not None:
            place = SourceLocation(option if in_python else "--" + option.replace("_", "-"))
            overrides.append(Override(*_PARAMETERS[option], str(value), place))
            if option == "max_evaluations":
                overrides.append(Override(RUN_SUBLIST, "Strict Budget", "true", place))
    return overrides
