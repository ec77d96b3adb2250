"""Evaluates a point by calling a Python function in this process."""

import inspect
import math
import threading
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hopspy.errors import InputError
from hopspy.evaluators.base import SEED, Evaluator
from hopspy.expressions.measurements import length_fault
from hopspy.importing import import_object
from hopspy.problem.outcome import Kind, Outcome
from hopspy.problem.request import Request
from hopspy.vectors import Values, packed


class _Cancelled(BaseException):
    """Breaks out of the user's function; not an Exception, which that might catch."""


class _MisshapenError(Exception):
    """Carries the error for an answer of a form that no other point would mend."""


def misshapen(error: Exception, *, is_certain: bool = True) -> Exception:
    """The exception to raise for an answer of the wrong form. An empty one may be a failure."""
    return _MisshapenError(error) if is_certain else error


class FunctionEvaluator(Evaluator):
    """Calls a function that turns a request into an outcome. An exception makes the point fail."""

    def __init__(
        self, function: Callable[[Request], Outcome], timeout: float | None = None
    ) -> None:
        self._function = function
        self._callers: set[int] = set()
        self._interrupted: set[int] = set()
        self._stopping = False
        self.timeout = timeout

    def endable(self) -> Evaluator:
        """A deck's function, in child processes. A caller's may be a closure, and stays here."""
        if not isinstance(self._function, NamedFunction):
            return self
        from hopspy.evaluators.isolated import Isolated

        return Isolated(self, self.timeout)

    def prepare(self) -> None:
        if isinstance(self._function, NamedFunction):
            with suppress(InputError):  # the evaluation reports it
                import_object(self._function.name)

    def evaluate(self, tag: int, request: Request) -> Outcome | None:
        caller = threading.get_ident()
        try:
            try:
                self._callers.add(caller)
                outcome = None if self._stopping else self._function(request)
            finally:
                self._callers.discard(caller)
            return None if caller in self._interrupted else outcome  # it has caught _Cancelled
        except _Cancelled:
            return None
        except _MisshapenError as carrier:
            (cause,) = carrier.args
            return Outcome.failed(type(cause).__name__, Kind.MISSHAPEN, str(cause), cause)
        except (Exception, SystemExit) as error:
            frames = error.__traceback__ and error.__traceback__.tb_next
            detail = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
            return Outcome.failed(type(error).__name__, Kind.CRASH, detail, error)

    def arguments(self, request: Request) -> list[Any]:
        signature = getattr(self._function, "signature", None)
        return signature.arguments(request) if signature else super().arguments(request)

    def cancel_all(self) -> None:
        """Start no more calls. A running one is ended only from a signal handler in its thread."""
        self._stopping = True
        if threading.get_ident() in self._callers:
            self._interrupted.add(threading.get_ident())
            raise _Cancelled


def takes_seed(function: Callable[..., Any], arguments: int = 1) -> bool:
    """Whether a function has a parameter "seed" beyond so many positional arguments."""
    try:
        signature = inspect.signature(function)
        signature.bind_partial(*range(arguments), **{SEED: 0})
    except (TypeError, ValueError):
        return False
    return SEED in signature.parameters


def call_with_seed(function: Callable[..., Any], seed: int, *arguments: Any) -> Any:
    """Call a function, and hand it the seed if there is one and it takes one."""
    if seed and takes_seed(function, len(arguments)):
        return function(*arguments, **{SEED: seed})
    return function(*arguments)


def own_failure(message: str) -> Outcome:
    """The outcome of a function that says why it has no value."""
    return Outcome.failed(" ".join(message[:200].split()) or "Failed")


def is_masked(values: Any) -> bool:
    """Whether an array, or any array in lists, has masked entries."""
    if not isinstance(values, list | tuple):
        return hasattr(values, "compressed") and bool(np.any(values.mask))
    return not set(map(type, values)) <= {float, np.float64} and any(map(is_masked, values))


def _with_masks(values: Any) -> Any:
    """One masked array of any in lists, whose masks NumPy would drop."""
    is_list = isinstance(values, list | tuple)
    return np.ma.stack(list(map(_with_masks, values))) if is_list else values


def as_vector(values: Any, *, are_residuals: bool = False) -> Values:
    """A number or any sequence of numbers as `Values`; None and masked entries become NaN.

    Of residuals, masked ones are left out, and the imaginary parts follow the real ones.
    """
    if isinstance(values, float):
        return (float(values),)
    if isinstance(values, Mapping):
        raise misshapen(TypeError("the function returned a dict where one number or a list is due"))
    if is_masked(values):
        values = _with_masks(values)
        is_fit = are_residuals and values.count()
        values = values.compressed() if is_fit else np.where(values.mask, np.nan, values.data)
    if np.iscomplexobj(array := np.asarray(values)):
        if not are_residuals and array.imag.any():
            raise TypeError("the function returned a complex number; take its abs() or its parts")
        array = np.append(array.real, array.imag) if are_residuals else array.real
    return packed(array)


@dataclass(frozen=True)
class NamedFunction:
    """The "Function" of a deck. It is imported where it is called, so it can go to any worker.

    It returns f, or (f, equalities, inequalities) if the deck has nonlinear constraints,
    or a string to say why it failed.
    """

    name: str
    equality_count: int = 0
    inequality_count: int = 0
    gives_vector: bool = False  # of residuals or of objectives
    is_fit: bool = False

    @cached_property
    def _function(self) -> Any:
        return import_object(self.name)

    def __call__(self, request: Request) -> Outcome:
        answer = call_with_seed(self._function, request.case.seed, np.array(request.x))
        if isinstance(answer, str):
            return own_failure(answer)
        due = (self.equality_count, self.inequality_count)
        if not any(due):
            return Outcome.numbered(self._objective(answer))
        if not isinstance(answer, tuple | list) or len(answer) != 3:
            has_values = isinstance(answer, tuple | list) or np.isfinite(as_vector(answer)).any()
            error = TypeError(f"{self.name} must return (f, equalities, inequalities)")
            raise misshapen(error, is_certain=bool(has_values))
        values, margins = (
            self._objective(answer[0]),
            [tuple(as_vector(each)) for each in answer[1:]],
        )
        found = tuple(map(len, margins))
        if found != due:
            text = (
                f"{self.name} returned {found[0]} equalities and {found[1]} inequalities, "
                f"but the deck declares {due[0]} and {due[1]}"
            )
            raise misshapen(ValueError(text), is_certain=math.isfinite(values[0]))
        return Outcome.numbered(values, *margins)

    def _objective(self, answer: Any) -> Values:
        try:
            values = as_vector(answer, are_residuals=self.is_fit)
        except ValueError:  # such as (f, [], [c])
            if not isinstance(answer, tuple | list):
                raise
            values = (math.nan,) * len(answer)
        if fault := length_fault(f"the answer of {self.name}", len(values)):
            raise misshapen(ValueError(fault))
        if len(values) > 1 and not self.gives_vector:
            text = f"{self.name} returned {len(values)} values where one objective is due"
            advice = 'constraints and further objectives need their numbers in "Problem Definition"'
            raise misshapen(ValueError(f"{text}; {advice}"))
        return values or (math.nan,)
