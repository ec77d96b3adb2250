"""Tuning a program's parameters over test problems. What `__all__` does not name is private."""

from hopspy.api.variables import binary, categorical, discrete, integer, real
from hopspy.problem.responses import Response as Measure
from hopspy.tuning.api import tune
from hopspy.tuning.result import TuningResult
from hopspy.tuning.surrogates import Surrogate

__all__ = [
    "Measure",
    "Surrogate",
    "TuningResult",
    "binary",
    "categorical",
    "discrete",
    "integer",
    "real",
    "tune",
]
