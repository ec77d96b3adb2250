"""Tuning a program's parameters over test problems. What `__all__` does not name is private."""

from hopspy.tuning.api import binary, categorical, integer, real, tune
from hopspy.tuning.measures import Measure
from hopspy.tuning.result import TuningResult

__all__ = ["Measure", "TuningResult", "binary", "categorical", "integer", "real", "tune"]
