"""`pareto` beside its peers on problems with two and three objectives. Needs `benchmarks`.

The figure is the hypervolume of a run's feasible points, as a share of that of a long run of
NSGA-II together with all the runs. Objectives are scaled to that front, and the reference point is
1.1. `--seed` draws other members of every family.
"""

import argparse
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import moocore
import numpy as np
from scipy.optimize import NonlinearConstraint
from scipy.stats import ortho_group
from threadpoolctl import threadpool_limits

import hopspy

# A family gives a function from rows of the unit cube to (objectives, constraints <= 0).


def _bowls(random, size, count):
    centres = random.uniform(0.1, 0.9, (count, size))
    turns = [
        np.geomspace(1, 5, size)[:, None] * ortho_group.rvs(size, random_state=random)
        for _ in centres
    ]
    return lambda x: np.column_stack(
        [(((x - c) @ t.T) ** 2).sum(1) for c, t in zip(centres, turns)]
    )


def _detour(random, size, first):
    """0 on a curved set, and else more."""
    bend, shift = random.uniform(0.1, 0.3, size - first), random.uniform(0, 6, size - first)
    return lambda x: ((x[:, first:] - 0.5 - bend * np.sin(3 * x[:, :1] + shift)) ** 2).sum(axis=1)


def two_bowls(random, size):
    bowls = _bowls(random, size, 2)
    return lambda x: (bowls(x) * [1e-6, 1e5], x[:, :0])


def three_cones(random, size):
    bowls = _bowls(random, size, 3)
    return lambda x: (np.sqrt(bowls(x) + 1e-3), x[:, :0])


def wells(random, size):
    bowls = _bowls(random, size, 2)
    return lambda x: (-np.exp(-bowls(x) * 3 / size), x[:, :0])


def concave(random, size):
    detour = _detour(random, size, 1)
    return lambda x: (
        np.column_stack([x[:, 0], 1 - x[:, 0] ** 3]) + 3 * detour(x)[:, None],
        x[:, :0],
    )


def in_pieces(random, size):
    waves, sides = random.uniform(15, 25), random.integers(2, size=size - 1)

    def f(x):
        far = 1 + 6 * np.abs(x[:, 1:] - sides).mean(axis=1)
        second = far - np.sqrt(far * x[:, 0]) + 0.4 * x[:, 0] * np.cos(waves * x[:, 0])
        return np.column_stack([x[:, 0], second]), x[:, :0]

    return f


def dome(random, size):
    detour = _detour(random, size, 2)

    def f(x):
        a, b = (x[:, :2] * np.pi / 2).T
        ways = np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])
        return ways * (1 + 3 * detour(x))[:, None], x[:, :0]

    return f


def beam(random, size):
    """The mass and the sag of a stepped cantilever, with a limit on each step's stress."""
    arms, strength = np.sort(random.uniform(0.2, 1, size)), random.uniform(4, 10)

    def f(x):
        heights = 0.1 + 0.9 * x
        both = [heights.sum(axis=1), (arms**2 / heights**3).sum(axis=1)]
        return np.column_stack(both), arms / heights**2 - strength

    return f


def fenced(random, size):
    bowls, normals = _bowls(random, size, 3), random.normal(size=size)

    def f(x):
        values = bowls(x)
        limit = bowls(np.full((1, size), 0.5))[0, 2]
        wavy = (x - 0.5) @ normals + 0.1 * np.sin(9 * x[:, 0]) - 0.1
        return values[:, :2], np.column_stack([values[:, 2] - limit, wavy])

    return f


FAMILIES = (two_bowls, three_cones, wells, concave, in_pieces, dome, beam, fenced)
SIZES, BUDGETS = (3, 7), (20, 100)


def by_hopspy(f, start, budget):
    points = []

    def objectives(x):
        points.append(x)
        return f(x[None])[0][0]

    limits = [NonlinearConstraint(lambda x: f(x[None])[1][0], -np.inf, 0)] * f(start[None])[
        1
    ].any().item()
    bounds = [(0, 1)] * len(start)
    hopspy.pareto(objectives, start, bounds=bounds, constraints=limits, max_evaluations=budget)
    return np.array(points)


def by_nsga(f, start, budget):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    points, (objectives, limits) = [], f(start[None])

    class Stated(Problem):
        def _evaluate(self, x, out):
            points.append(x)
            out["F"], out["G"] = f(x)

    problem = Stated(len(start), objectives.size, limits.size, xl=0, xu=1)
    minimize(problem, NSGA2(pop_size=max(8, round(budget**0.5))), ("n_eval", budget), seed=1)
    return np.vstack(points)[:budget]


def by_tpe(f, start, budget):
    import optuna

    def objectives(trial):
        x = np.array([[trial.suggest_float(f"x{i}", 0, 1) for i in range(len(start))]])
        trial.set_user_attr("limits", f(x)[1][0].tolist())
        return f(x)[0][0].tolist()

    optuna.logging.disable_default_handler()
    sampler = optuna.samplers.TPESampler(seed=1, constraints_func=lambda t: t.user_attrs["limits"])
    study = optuna.create_study(directions=["minimize"] * f(start[None])[0].size, sampler=sampler)
    study.optimize(objectives, budget)
    return np.array([list(trial.params.values()) for trial in study.trials])


SOLVERS = {"hopspy": by_hopspy, "NSGA-II": by_nsga, "TPE": by_tpe}


def task_of(family, size, seed):
    random = np.random.default_rng([seed, size, FAMILIES.index(family)])
    return family(random, size), random.uniform(0.1, 0.9, size)


def front_of(f, points):
    objectives, limits = f(points)
    feasible = objectives[(limits <= 1e-7).all(axis=1)]
    return moocore.filter_dominated(feasible) if len(feasible) else feasible


def shares(fronts, longest):
    best = moocore.filter_dominated(np.vstack([longest, *fronts]))
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    volumes = [moocore.hypervolume((each - low) / span, ref=1.1) for each in (best, *fronts)]
    return np.array(volumes[1:]) / volumes[0]


def compare(family, size, seed):
    """For each solver and budget, the share and the milliseconds for an evaluation."""
    (f, start), fronts, times = task_of(family, size, seed), [], []
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for solver in SOLVERS.values():
            for budget in (each * (size + 1) for each in BUDGETS):
                began = time.process_time()
                fronts.append(front_of(f, solver(f, start, budget)))
                times.append(1000 * (time.process_time() - began) / budget)
        return shares(fronts, front_of(f, by_nsga(f, start, 40_000))), times


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=100)
    tasks = [(family, size, parser.parse_args().seed) for family in FAMILIES for size in SIZES]
    with ProcessPoolExecutor() as pool:
        found = np.mean(list(pool.map(compare, *zip(*tasks))), axis=0)
    print(f"{len(tasks)} problems: mean share, and ms an evaluation, within {BUDGETS} (n + 1)")
    for name, share, each in zip(SOLVERS, *found.reshape(2, len(SOLVERS), -1)):
        print(f"{name:10}", *(f"{s:6.3f} {t:5.1f}  " for s, t in zip(share, each)))


if __name__ == "__main__":
    main()
