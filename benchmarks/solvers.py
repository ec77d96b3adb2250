"""hopspy and its peers on a `Task`. One evaluation is all outputs at one new point."""

import math
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from families import Task
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

import hopspy
from hopspy.vectors import Array

FEASIBILITY = 1e-5  # of a constraint's size


class BudgetError(BaseException):
    """A solver has asked for one point too many. No solver may take this for a failure."""


class Run:
    """One solver's view of one task. It counts each point once, and keeps the score."""

    def __init__(self, task: Task, budget: int, seed: int = 0) -> None:
        self.task, self.budget, self.seed = task, budget, seed
        self.lower, self.upper = task.lower + 0 * task.start, task.upper + 0 * task.start
        self.sizes = np.array(task.inequalities + task.equalities)
        self.scores: list[float] = []  # the true f; infinite if infeasible, NaN if it has failed
        self.has_converged = False  # as hopspy says
        self._known: dict[bytes, Array] = {}

    def __call__(self, x: Array) -> Array:
        x = x if self.task.whole is None else np.where(self.task.whole, np.round(x), x)
        if (key := x.tobytes()) not in self._known:
            if len(self.scores) == self.budget:
                raise BudgetError
            with np.errstate(all="ignore"):
                values = np.array(self.task.outputs(x), float, ndmin=1)
                f, values[0] = values[0], self.task.observe(x, values[0])
            is_kept = (self.excess(x, values) <= FEASIBILITY).all()
            self.scores.append(math.nan if np.isnan(values[0]) else f if is_kept else math.inf)
            self._known[key] = values
        return self._known[key]

    def excess(self, x: Array, values: Array) -> Array:
        """Each constraint as a share of its size, which should not be positive."""
        shares, count = values[1:] / self.sizes, len(self.task.inequalities)
        rows = self.task.rows
        linear = [] if rows is None else (rows[0] @ x - rows[1]) / (np.abs(rows[0]) @ self.units)
        outside = np.maximum(self.lower - x, x - self.upper).max()
        return np.r_[shares, -shares[count:], linear, math.inf if outside > 1e-12 else -1.0]

    @property
    def units(self) -> Array:
        """For the peers: each variable's range, or else the size of its start."""
        spans = self.upper - self.lower
        return np.where(spans < np.inf, spans, 4 * np.maximum(np.abs(self.task.start), 0.1))

    def arguments(self, is_scaled: bool) -> dict[str, Any]:
        """The task as SciPy and hopspy take it. Only the peers get it in sensible units."""
        task, count = self.task, len(self.task.inequalities)
        units = self.units if is_scaled else np.ones(len(task.start))
        sizes = np.r_[abs(self(task.start)[0]) or 1, self.sizes] if is_scaled else 1.0

        def values(z: Array) -> Array:
            return self(z * units) / sizes

        constraints: list[Any] = []
        if task.rows:
            constraints.append(LinearConstraint(task.rows[0] * units, -np.inf, task.rows[1]))
        if count:
            constraints.append(NonlinearConstraint(lambda z: values(z)[1 : 1 + count], -np.inf, 0))
        if task.equalities:
            constraints.append(NonlinearConstraint(lambda z: values(z)[1 + count :], 0, 0))
        bounds = Bounds(self.lower / units, self.upper / units)
        return {
            "fun": lambda z: values(z)[0],
            "x0": task.start / units,
            "bounds": bounds,
            "constraints": constraints,
        }


def by_hopspy(method: str, step_tolerance: float = 1e-8) -> Callable[[Run], None]:
    """With no scaling, and no other setting than a step tolerance that does not end it early."""

    def solve(run: Run) -> None:
        found = hopspy.minimize(
            **run.arguments(is_scaled=False),
            method=method,
            integrality=run.task.whole,
            max_evaluations=run.budget,
            step_tolerance=step_tolerance,
            seed=run.seed,
        )
        run.has_converged = found.status == "converged"

    return solve


def nomad(run: Run) -> None:
    """Constraints are under the progressive barrier. From 10 variables, it has no models."""
    import PyNomad

    start, units, size = run.task.start, run.units, abs(run(run.task.start)[0]) or 1

    def blackbox(point: Any) -> int:
        x = np.array([point.get_coord(index) for index in range(len(start))]) * units
        if len(run.scores) == run.budget:
            return 0
        values = run(x.clip(run.lower, run.upper))
        outputs = np.r_[values[0] / size, run.excess(x, values)[:-1] - 0.99 * FEASIBILITY]
        point.setBBO(" ".join(map(str, outputs.tolist())).encode())
        return int(np.isfinite(outputs).all())

    def side(bounds: Array) -> str:
        return " ".join(str(each) if math.isfinite(each) else "-" for each in bounds.tolist())

    settings = [
        f"BB_OUTPUT_TYPE OBJ{' PB' * (len(run.excess(start, run(start))) - 1)}",
        f"LOWER_BOUND ( {side(run.lower / units)} )",
        f"UPPER_BOUND ( {side(run.upper / units)} )",
        "INITIAL_FRAME_SIZE * 0.1",
        f"MAX_BB_EVAL {run.budget}",
        "DISPLAY_DEGREE 0",
        f"SEED {run.seed + 1}",
        *["QUAD_MODEL_SEARCH no", "DIRECTION_TYPE ORTHO N+1 NEG"] * (len(start) >= 10),
    ]
    PyNomad.optimize(blackbox, (start / units).tolist(), [], [], settings)


def cma_es(run: Run) -> None:
    """Failures rank last. A violation costs ten times the first f, for each unit."""
    import cma

    start, units, size = run.task.start, run.units, abs(run(run.task.start)[0]) or 1

    def value(z: Array) -> float:
        values = run(x := (z * units).clip(run.lower, run.upper))
        total = values[0] / size + 10 * np.maximum(run.excess(x, values), 0).sum()
        return float(total) if np.isfinite(total) else 1e30

    bounds = [(run.lower / units).tolist(), (run.upper / units).tolist()]
    options = {"bounds": bounds, "seed": run.seed + 1, "verbose": -9}
    cma.fmin2(value, start / units, 0.15, options)


def by_scipy(method: str, **options: float) -> Callable[[Run], object]:
    """One of SciPy's methods."""
    return lambda run: minimize(**run.arguments(is_scaled=True), method=method, options=options)


SOLVERS: dict[str, Callable[[Run], object]] = {
    "auto": by_hopspy("auto"),
    "gss": by_hopspy("gss"),
    "NOMAD": nomad,
    "COBYQA": by_scipy("COBYQA", initial_tr_radius=0.1, final_tr_radius=1e-9),
    "CMA-ES": cma_es,
    "SLSQP": by_scipy("SLSQP", ftol=1e-14, maxiter=10_000),
}


def solve(solver: Callable[[Run], object], task: Task, budget: int, seed: int = 0) -> Run:
    """A whole run."""
    run = Run(task, budget, seed)
    with suppress(BudgetError), warnings.catch_warnings(action="ignore"):
        solver(run)
    return run


def generator(name: str, seed: int) -> np.random.Generator:
    """What a family's member of this number is drawn from."""
    return np.random.default_rng([zlib.crc32(name.encode()), seed])
