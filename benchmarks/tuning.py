"""`hopspy tune` beside its peers, on eight real solvers. Needs the extra `benchmarks`.

Each tuner starts from the defaults, knows the conditions, and has the same number of runs, each of
one setting on one problem. The figure is the total cost of its answer on the validation problems,
as a share of the defaults': the median over five seeds. Name solvers to run only those.
"""

import argparse
import math
import os
import statistics
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import optuna
from held_out_solvers import HELD_OUT
from tuned_solvers import SOLVERS as DEVELOPED_ON

from hopspy import tuning

BUDGETS = (300, 1000)
SOLVERS = DEVELOPED_ON | HELD_OUT


@cache
def _cost(name, values, problem):
    solver = SOLVERS[name]
    return solver.cost({each.name: v for each, v in zip(solver.parameters, values)}, problem)


def cost(name, parameters, problem):
    return _cost(name, tuple(parameters.values()), problem)


def defaults(name):
    return {each.name: each.default for each in SOLVERS[name].parameters}


def by_hopspy(name, budget, seed):
    return tuning.tune(
        lambda parameters, problem: {"COST": cost(name, parameters, problem)},
        SOLVERS[name].parameters,
        objective="sum(COST)",
        measures=[tuning.Measure("COST", lower=0)],
        problems=SOLVERS[name].training,
        max_evaluations=budget,
        seed=seed,
    ).parameters


def suggested(trial, name):
    """A parameter whose condition is false is not asked for."""
    values = defaults(name)
    for each in SOLVERS[name].parameters:
        if each.only_if and not eval(each.only_if, {}, values):
            continue
        if each.is_unordered:
            values[each.name] = trial.suggest_categorical(each.name, each.values or (False, True))
        else:
            suggest = trial.suggest_float if each.kind == "real" else trial.suggest_int
            values[each.name] = suggest(each.name, each.lower, each.upper, log=each.log)
    return values


def by_optuna(sampler, pruning, name, budget, seed):
    """A run that is repeated is free. The answer is the best setting that ran on all problems."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    pruners = {
        "Wilcoxon": optuna.pruners.WilcoxonPruner(p_threshold=0.15),
        "median": optuna.pruners.MedianPruner(n_startup_trials=1),
        "race": optuna.pruners.NopPruner(),
    }
    study = optuna.create_study(sampler=sampler(seed=seed), pruner=pruners[pruning])
    study.enqueue_trial(defaults(name))
    random, spent, best, answer = np.random.default_rng(seed), set(), {}, defaults(name)
    order = random.permutation(SOLVERS[name].training).tolist()
    while len(spent) < budget and len(study.get_trials(deepcopy=False)) < budget:
        values, costs = suggested(trial := study.ask(), name), {}
        for problem in order if pruning == "median" else random.permutation(order).tolist():
            spent.add((*values.values(), problem))
            costs[problem] = cost(name, values, problem)
            total = sum(costs.values())
            if pruning == "median":
                trial.report(total, len(costs))
            else:  # with ties, SciPy would take seconds for each of Wilcoxon's tests
                trial.report(costs[problem] * (1 + 1e-9 * random.random()), problem)
            mark = sum(best.get(each, math.inf) for each in costs) * (1 + 0.5 / len(costs))
            if trial.should_prune() or len(spent) >= budget or (pruning == "race" and total > mark):
                break
        if len(costs) == len(order) and total < (sum(best.values()) or math.inf):
            best, answer = costs, values
        if len(costs) < len(order) and pruning == "median":
            study.tell(trial, state=optuna.trial.TrialState.PRUNED)
        else:  # the estimate of a pruned trial teaches the sampler, as Optuna's manual advises
            ratio = total / sum(best[each] for each in costs)
            study.tell(trial, sum(best.values()) * (ratio if costs is best else max(ratio, 1.001)))
    return answer


TUNERS = {
    "hopspy": by_hopspy,
    "TPE, Wilcoxon pruner": partial(by_optuna, optuna.samplers.TPESampler, "Wilcoxon"),
    "TPE, median pruner": partial(by_optuna, optuna.samplers.TPESampler, "median"),
    "random, racing": partial(by_optuna, optuna.samplers.RandomSampler, "race"),
}


def share(tuner, name, budget, seed):
    with warnings.catch_warnings(action="ignore"):
        pair = TUNERS[tuner](name, budget, seed), defaults(name)
    tuned, before = (sum(cost(name, p, each) for each in SOLVERS[name].validation) for p in pair)
    return tuned / before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", nargs="*", default=list(SOLVERS))
    parser.add_argument("--tuner", action="append", choices=TUNERS)
    parser.add_argument("--seed", type=int, default=100, help="the first of five")
    given = parser.parse_args()
    cells = [(name, budget) for name in given.solvers for budget in BUDGETS]
    print(f"{'':22}", *(f"{f'{name} {budget}':>13}" for name, budget in cells))
    with ProcessPoolExecutor() as pool:
        for tuner in given.tuner or TUNERS:
            seeds = range(given.seed, given.seed + 5)
            runs = [pool.map(partial(share, tuner, *cell), seeds) for cell in cells]
            print(f"{tuner:22}", *(f"{statistics.median(each):13.3f}" for each in runs), flush=True)


if __name__ == "__main__":
    main()
