"""Four more solvers for `tuning.py`, which had no part in the making of hopspy's search.

Keep it so: judge a change on others, and run these only to report it.
"""

import math

import numpy as np
from scipy import optimize
from tuned_solvers import Solver, cone_program, quadratic_program

from hopspy.tuning import binary, categorical, integer, real


def clarabel_cost(parameters, seed):
    """Iterations, dearer with refinement; and a little for each pass of equilibration."""
    import clarabel

    settings, p = clarabel.DefaultSettings(), parameters
    limits = {"verbose": False, "max_iter": 60, "direct_solve_method": "qdldl"}
    for name, value in (limits | parameters).items():
        setattr(settings, name, value)
    *program, right = cone_program(seed + 3000)
    cones = [clarabel.NonnegativeConeT(len(right))]
    found = clarabel.DefaultSolver(*program, right, cones, settings).solve()
    iterations = found.iterations if str(found.status) == "Solved" else 100
    refinement = p["iterative_refinement_enable"] * math.sqrt(p["iterative_refinement_max_iter"])
    passes = p["equilibrate_enable"] * p["equilibrate_max_iter"]
    return iterations * (1 + 0.08 * refinement) + 0.03 * passes


def piqp_cost(parameters, seed):
    """The same."""
    import piqp

    hessian, slopes, rows, lower, upper = quadratic_program(seed + 5000)
    solver = piqp.SparseSolver()
    for name, value in {"max_iter": 80, **parameters}.items():
        setattr(solver.settings, name, value)
    solver.setup(hessian, slopes, None, None, rows, lower - 1e-3, upper + 1e-3)
    iterations = solver.result.info.iter if solver.solve() == piqp.PIQP_SOLVED else 120
    refinement = parameters["iterative_refinement_always_enabled"]
    return iterations * (1 + 0.2 * refinement) + 0.05 * parameters["preconditioner_iter"]


def scipy_cost(parameters, seed):
    """Evaluations of a curved valley, by each method's price; 60 for each digit that is missed."""
    random, p = np.random.default_rng(seed), parameters
    size = random.integers(6, 16)
    walls, bend = 10 ** random.uniform(0, 1.7, size - 1), 10 ** random.uniform(-0.3, 0.3)

    def valley(x):
        across, along = x[1:] - bend * x[:-1] ** 2, x[:-1] - 1 / bend
        slopes = np.append(2 * along - 4 * bend * walls * across * x[:-1], 0)
        slopes[1:] += 2 * walls * across
        return walls @ across**2 + along @ along, slopes

    names, limit, price = {
        "L-BFGS-B": (["maxcor", "maxls", "gtol"], {"maxfun": 300}, 1 + 0.02 * p["maxcor"]),
        "TNC": (["maxCGit", "eta", "stepmx", "gtol"], {"maxfun": 400}, 0.6),
        "SLSQP": ([], {"maxiter": 100}, 1.6),
    }[p["method"]]
    options = {name: p[name] for name in ["ftol", *names]} | limit
    start = random.random(size)
    found = optimize.minimize(valley, start, jac=True, method=p["method"], options=options)
    return found.nfev * price + 60 * math.log10(np.clip(found.fun / 1e-5, 1, 1e8))


def lightgbm_cost(parameters, seed):
    """The squared error of 15 trees on new data, for Friedman's first regression problem."""
    import lightgbm

    random = np.random.default_rng(seed)
    x = random.random((400, random.integers(5, 12)))
    y = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + x[:, 3:5] @ [10, 5]
    y += random.normal(0, random.uniform(0.5, 2.5), len(y))
    fixed = {"verbose": -1, "num_threads": 1, "seed": 1, "bagging_freq": 1, "force_col_wise": True}
    trees = lightgbm.train(parameters | fixed, lightgbm.Dataset(x[:200], y[:200]), 15)
    return float(np.mean((trees.predict(x[200:], num_threads=1) - y[200:]) ** 2))


_EQUILIBRATED, _REFINED = "equilibrate_enable == 1", "iterative_refinement_enable == 1"
_LBFGS, _TNC = "method == 'L-BFGS-B'", "method == 'TNC'"

HELD_OUT = {
    "Clarabel": Solver(
        clarabel_cost,
        [
            real("max_step_fraction", 0.99, 0.6, 0.9999),
            binary("equilibrate_enable", True),
            integer("equilibrate_max_iter", 10, 1, 30, log=True, only_if=_EQUILIBRATED),
            real("equilibrate_max_scaling", 1e4, 1, 1e6, log=True, only_if=_EQUILIBRATED),
            real("equilibrate_min_scaling", 1e-4, 1e-6, 1, log=True, only_if=_EQUILIBRATED),
            real("static_regularization_constant", 1e-8, 1e-13, 1e-3, log=True),
            real("dynamic_regularization_delta", 2e-7, 1e-10, 1e-2, log=True),
            binary("iterative_refinement_enable", True),
            integer("iterative_refinement_max_iter", 10, 1, 20, only_if=_REFINED),
        ],
        range(40),
    ),
    "PIQP": Solver(
        piqp_cost,
        [
            real("rho_init", 1e-6, 1e-10, 10, log=True),
            real("delta_init", 1e-4, 1e-10, 10, log=True),
            real("tau", 0.99, 0.6, 0.9999),
            integer("preconditioner_iter", 10, 0, 20),
            binary("preconditioner_scale_cost", False),
            real("reg_lower_limit", 1e-10, 1e-13, 1e-4, log=True),
            binary("iterative_refinement_always_enabled", False),
        ],
        range(16),
    ),
    "SciPy": Solver(
        scipy_cost,
        [
            categorical("method", "L-BFGS-B", ["L-BFGS-B", "TNC", "SLSQP"]),
            real("ftol", 2e-9, 1e-14, 1e-2, log=True),
            real("gtol", 1e-5, 1e-10, 1, log=True, only_if="method != 'SLSQP'"),
            integer("maxcor", 10, 1, 50, log=True, only_if=_LBFGS),
            integer("maxls", 20, 1, 50, log=True, only_if=_LBFGS),
            integer("maxCGit", 5, 1, 50, log=True, only_if=_TNC),
            real("eta", 0.25, 0.01, 0.95, only_if=_TNC),
            real("stepmx", 10, 0.01, 100, log=True, only_if=_TNC),
        ],
        range(30),
    ),
    "LightGBM": Solver(
        lightgbm_cost,
        [
            real("learning_rate", 0.1, 0.01, 1, log=True),
            integer("num_leaves", 31, 2, 64, log=True),
            integer("min_data_in_leaf", 20, 1, 80, log=True),
            real("feature_fraction", 1, 0.2, 1),
            real("bagging_fraction", 1, 0.3, 1),
            real("lambda_l1", 1e-3, 1e-3, 100, log=True),
            real("lambda_l2", 1e-3, 1e-3, 100, log=True),
            integer("max_bin", 255, 4, 255, log=True),
            binary("extra_trees", False),
            real("path_smooth", 0.01, 0.01, 100, log=True),
        ],
        range(8),
        range(100, 130),
    ),
}
