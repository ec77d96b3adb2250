"""`auto` beside NOMAD, COBYQA and SLSQP on S2MPJ problems. Needs the extra `benchmarks`.

One evaluation is the objective and every constraint at one new point. A run has solved a problem
once it evaluates a feasible point with f <= least + tau |f(x0) - least|, where `least` is the
lowest feasible value of any run: Moré and Wild, "Benchmarking derivative-free optimization
algorithms", SIAM J. Optim. 20 (2009). Noisy problems are judged by their values without noise.
"""

import cProfile
import hashlib
import math
import pstats
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import PyNomad
from matplotlib.figure import Figure
from measuring import verdict
from optiprofiler.problem_libs.s2mpj import s2mpj_load, s2mpj_select
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize
from threadpoolctl import threadpool_limits

import hopspy
from hopspy.vectors import Array

KINDS = {"bounds": "ub", "linear": "l", "nonlinear": "n"}  # in optiprofiler's letters
PER_KIND, NOISY_PER_KIND, NOISE = 9, 2, 1e-3
BUDGET, FEASIBILITY = 50, 1e-5  # budgets are in units of n + 1 evaluations
TAUS = (1e-3, 1e-5)
COLUMNS = [(tau, budget) for tau in TAUS for budget in (BUDGET // 2, BUDGET)]
MOST_CALLS = 5000  # of Python functions in an evaluation: unlike time, the same on every machine
MOST_CONSTRAINTS = 20  # NOMAD fits a model to each
PICTURE = Path(__file__).resolve().parent.parent / "docs" / "data-profiles.png"


class BudgetError(Exception):
    """A solver has asked for one point too many."""


class Values(NamedTuple):
    """What one evaluation gives."""

    f: float
    below: Array  # nonlinear constraints, <= 0
    equal: Array


class Run:
    """One solver's view of one problem. It counts each point once, and keeps the score."""

    def __init__(self, problem: Any, noise: float) -> None:
        self.problem = problem
        self.start = np.clip(problem.x0, problem.xl, problem.xu)
        self.budget = BUDGET * (problem.n + 1)
        self.scores: list[float] = []  # the true objective, or infinity if infeasible
        self._noise = noise
        self._random = np.random.default_rng(0)
        self._known: dict[bytes, Values] = {}

    def __call__(self, x: Array) -> Values:
        if (key := x.tobytes()) not in self._known:
            if len(self.scores) == self.budget:
                raise BudgetError
            problem = self.problem
            values = Values(problem.fun(x), problem.cub(x), problem.ceq(x))
            excess = np.r_[self.excess(x, values), problem.xl - x, x - problem.xu]
            counts = math.isfinite(values.f) and (excess <= FEASIBILITY).all()
            self.scores.append(values.f if counts else math.inf)
            seen = values.f * (1 + self._noise * self._random.normal())
            self._known[key] = values._replace(f=seen)
        return self._known[key]

    def excess(self, x: Array, values: Values) -> Array:
        """Every constraint but the bounds, as a number that should not be positive."""
        problem = self.problem
        equal = np.r_[problem.aeq @ x - problem.beq, values.equal]
        return np.r_[problem.aub @ x - problem.bub, values.below, equal, -equal]

    def arguments(self) -> dict[str, Any]:
        """The problem as SciPy and hopspy take it."""
        problem = self.problem
        constraints: list[Any] = []
        if problem.m_linear_ub:
            constraints.append(LinearConstraint(problem.aub, -np.inf, problem.bub))
        if problem.m_linear_eq:
            constraints.append(LinearConstraint(problem.aeq, problem.beq, problem.beq))
        if problem.m_nonlinear_ub:
            constraints.append(NonlinearConstraint(lambda x: self(x).below, -np.inf, 0))
        if problem.m_nonlinear_eq:
            constraints.append(NonlinearConstraint(lambda x: self(x).equal, 0, 0))
        return {
            "fun": lambda x: self(x).f,
            "x0": self.start.copy(),
            "bounds": Bounds(problem.xl, problem.xu),
            "constraints": constraints,
        }


def nomad(run: Run) -> None:
    """Every constraint is under the progressive barrier, with the tolerance of the score."""
    problem = run.problem

    def blackbox(point: Any) -> int:
        x = np.array([point.get_coord(index) for index in range(problem.n)])
        values = run(x)
        outputs = np.r_[values.f, run.excess(x, values) - 0.99 * FEASIBILITY]
        point.setBBO(" ".join(map(str, outputs.tolist())).encode())
        return int(np.isfinite(outputs).all())

    def side(bounds: Array) -> str:
        return " ".join(str(each) if math.isfinite(each) else "-" for each in bounds.tolist())

    sides = problem.mcon + problem.m_linear_eq + problem.m_nonlinear_eq
    settings = [
        f"BB_OUTPUT_TYPE OBJ{' PB' * sides}",
        f"LOWER_BOUND ( {side(problem.xl)} )",
        f"UPPER_BOUND ( {side(problem.xu)} )",
        f"MAX_BB_EVAL {run.budget}",
        "DISPLAY_DEGREE 0",
        "SEED 1",
    ]
    PyNomad.optimize(blackbox, run.start.tolist(), [], [], settings)


SOLVERS: dict[str, Callable[[Run], object]] = {
    "hopspy": lambda run: hopspy.minimize(**run.arguments(), max_evaluations=run.budget, seed=0),
    "NOMAD": nomad,
    "COBYQA": lambda run: minimize(**run.arguments(), method="COBYQA"),
    "SLSQP": lambda run: minimize(
        **run.arguments(), method="SLSQP", options={"ftol": 1e-12, "maxiter": run.budget}
    ),
}


class Row(NamedTuple):
    """For each tau and solver, the evaluations that solved a problem, in units of n + 1."""

    name: str
    kind: str
    costs: dict[float, dict[str, float]]


def is_suitable(problem: Any) -> bool:
    """It is quick, has a value at the start, and has no fixed variable, which NOMAD refuses."""
    run = Run(problem, 0)
    with cProfile.Profile() as profile:
        value = run(run.start).f
    quick = pstats.Stats(profile).total_calls <= MOST_CALLS
    return quick and math.isfinite(value) and (problem.xl < problem.xu).all()


def chosen(letters: str) -> Iterator[Any]:
    """The first suitable problems of a kind, in the order of the SHA-256 of their names."""
    names = s2mpj_select({"ptype": letters, "mindim": 2, "maxdim": 8, "maxcon": MOST_CONSTRAINTS})
    names.sort(key=lambda name: hashlib.sha256(name.encode()).digest())
    return islice(filter(is_suitable, map(s2mpj_load, names)), PER_KIND)


def compare(problem: Any, kind: str) -> Row:
    runs = {solver: Run(problem, NOISE if kind == "noisy" else 0) for solver in SOLVERS}
    for solver, run in runs.items():
        with suppress(BudgetError):
            SOLVERS[solver](run)
    least = min(min(run.scores) for run in runs.values())
    gap = abs(problem.fun(runs["hopspy"].start) - least)

    def cost(run: Run, tau: float) -> float:
        scores = np.array(run.scores)
        hits = np.flatnonzero(np.isfinite(scores) & (scores <= least + tau * gap))
        return (hits[0] + 1) / (problem.n + 1) if len(hits) else math.inf

    costs = {tau: {solver: cost(run, tau) for solver, run in runs.items()} for tau in TAUS}
    return Row(problem.name, kind, costs)


def measure() -> Iterator[Row]:
    for kind, letters in KINDS.items():
        for index, problem in enumerate(chosen(letters)):
            yield compare(problem, kind)
            if index < NOISY_PER_KIND:
                yield compare(problem, "noisy")


def solved(rows: list[Row], solver: str) -> list[int]:
    return [sum(row.costs[tau][solver] <= budget for row in rows) for tau, budget in COLUMNS]


def print_table(rows: list[Row]) -> None:
    print(f"\n{'problems solved':24}", *(f"{tau:.0e}, {budget}(n+1) " for tau, budget in COLUMNS))
    for kind in (*KINDS, "noisy", "all"):
        some = [row for row in rows if kind in (row.kind, "all")]
        counts = {solver: solved(some, solver) for solver in SOLVERS}
        for solver, figures in counts.items():
            print(f"{f'{kind} ({len(some)})':15} {solver:7}", *(f"{n:15}" for n in figures))
        lead = min(ours - max(peers) for ours, *peers in zip(*counts.values()))
        if kind == "all":
            print(f"target: more than any peer in every column: {verdict(lead > 0)}")
        else:
            print(f"target: at most one behind the best peer: {verdict(lead >= -1)}\n")


def print_losses(rows: list[Row]) -> None:
    print("\nsolved by a peer and not by hopspy:")
    for row in rows:
        for tau, costs in row.costs.items():
            winners = [solver for solver, cost in costs.items() if cost <= BUDGET]
            if winners and "hopspy" not in winners:
                print(f"  {row.name} ({row.kind}) to {tau:.0e}: {', '.join(winners)}")


def draw(rows: list[Row]) -> None:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    panels = figure.subplots(1, len(TAUS), sharey=True)
    for panel, tau in zip(panels, TAUS):
        for solver, style in zip(SOLVERS, ("-", "--", "-.", ":")):
            costs = sorted(c for row in rows if (c := row.costs[tau][solver]) <= BUDGET)
            counts = [*range(len(costs) + 1), len(costs)]
            panel.step([0, *costs, BUDGET], counts, style, where="post", label=solver)
        panel.set(xlim=(0, BUDGET), ylim=(0, len(rows)), xlabel="evaluations / (n + 1)")
        panel.set_title(rf"$\tau = 10^{{{math.log10(tau):.0f}}}$")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel(f"problems solved, of {len(rows)}")
    panels[0].legend(loc="lower right", ncols=2)
    figure.savefig(PICTURE, dpi=100)


def main() -> None:
    print(", ".join(f"{name} {version(name)}" for name in ("PyNomadBBO", "scipy", "optiprofiler")))
    print(f"evaluations / (n + 1) to reach tau = {' and '.join(f'{tau:.0e}' for tau in TAUS)}")
    print(f"{'':21}", *(f"{solver:>13}" for solver in SOLVERS))
    rows = []
    for row in measure():
        rows.append(row)
        pairs = ("".join(f"{row.costs[tau][solver]:6.1f}" for tau in TAUS) for solver in SOLVERS)
        print(f"{row.name:11} {row.kind:9}", *(f"{pair:>13}" for pair in pairs), flush=True)
    print_table(rows)
    print_losses(rows)
    draw(rows)
    print(f"\n{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
