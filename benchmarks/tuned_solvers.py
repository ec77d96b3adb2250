"""Four solvers from PyPI for `tuning.py`, each with its parameters and a family of problems.

A cost counts the solver's own work, so it is the same on any machine but for rounding. A problem is
a seed. A run that does not converge costs what its limit allows.
"""

import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hopspy.tuning import binary, categorical, integer, real


class Solver(NamedTuple):
    cost: Callable[[dict, int], float]
    parameters: list
    training: range
    validation: range = range(100, 140)


@cache
def quadratic_program(seed):
    random = np.random.default_rng(seed)
    size = random.integers(15, 35)
    root = sparse.random(size, size // 2, 0.3, rng=random)
    rows = sparse.diags(10 ** random.uniform(-1, 1, 2 * size)) @ sparse.random(
        2 * size, size, 0.2, rng=random
    )
    rows = sparse.csc_matrix(sparse.vstack([rows, sparse.eye(size)]))
    inside = rows @ random.normal(size=size)
    room = random.random(len(inside)) * (random.random(len(inside)) > 0.05)
    hessian = sparse.csc_matrix(sparse.triu(root @ root.T))
    return hessian, 5 * random.normal(size=size), rows, inside - room, inside + 3 * room


@cache
def cone_program(seed):
    """The quadratic program with one-sided constraints, rows @ x <= right."""
    hessian, slopes, rows, lower, upper = quadratic_program(seed)
    return hessian, slopes, sparse.vstack([rows, -rows], "csc"), np.append(upper, -lower)


def osqp_cost(parameters, seed):
    """Iterations, and 20 for each new factorization."""
    import osqp

    solver = osqp.OSQP()
    limits = {"eps_abs": 1e-5, "eps_rel": 1e-5, "max_iter": 3000, "check_termination": 5}
    solver.setup(*quadratic_program(seed), verbose=False, **limits, **parameters)
    found = solver.solve(raise_error=False).info
    return (found.iter if found.status == "solved" else 3000) + 20 * found.rho_updates


def scs_cost(parameters, seed):
    """Iterations, each dearer by 2% for a vector of Anderson's acceleration."""
    import scs

    hessian, slopes, rows, right = cone_program(seed + 1000)
    data = {"P": hessian, "A": rows, "b": right, "c": slopes}
    parameters = dict(parameters)
    parameters["acceleration_lookback"] *= parameters.pop("accelerate")
    limits = {"eps_abs": 1e-5, "eps_rel": 1e-5, "max_iters": 2000, "linear_solver": "qdldl"}
    found = scs.solve(data, {"l": len(right)}, verbose=False, **limits, **parameters)["info"]
    iterations = found["iter"] if found["status"] == "solved" else 2000
    return (
        iterations * (1 + 0.02 * parameters["acceleration_lookback"]) + 20 * found["scale_updates"]
    )


@cache
def _formula(seed):
    """Random 3-SAT near its threshold."""
    random, size = np.random.default_rng(seed), 90
    literals = np.argsort(random.random((390, size)))[:, :3] + 1
    return (literals * random.choice([-1, 1], literals.shape)).tolist()


def cadical_cost(parameters, seed):
    """Propagations."""
    from pysat.solvers import Cadical195

    with Cadical195() as solver:
        solver.configure({name: int(value) for name, value in parameters.items()})
        solver.append_formula(_formula(seed))
        solver.solve()
        return solver.accum_stats()["propagations"] + 100


@cache
def _diffusion(seed):
    from pyamg.gallery import diffusion_stencil_2d, stencil_grid

    random = np.random.default_rng(seed)
    stencil = diffusion_stencil_2d(10 ** random.uniform(-3, 0), random.uniform(0, 1.5), "FE")
    matrix = stencil_grid(stencil, random.integers(16, 26, 2), format="csr")
    return matrix, random.normal(size=matrix.shape[0])


def pyamg_cost(parameters, seed):
    """Thousands of operations on nonzeros, in the cycles and on the coarsest grid."""
    import pyamg

    (matrix, right), p = _diffusion(seed), parameters
    np.random.seed(0)  # PyAMG estimates spectral radii from random vectors
    smoothers = {
        "gauss_seidel": {"sweep": "symmetric"},
        "sor": {"omega": p["omega"], "sweep": "symmetric"},
    }
    smoother = (
        p["smoother"],
        {"iterations": p["sweeps"], **smoothers.get(p["smoother"], {"omega": p["omega"]})},
    )
    common = {
        "presmoother": smoother,
        "postsmoother": smoother,
        "max_coarse": p["coarsest"],
        "coarse_solver": "splu",
    }
    if p["method"] == "classical":
        levels = pyamg.ruge_stuben_solver(matrix, ("classical", {"theta": p["theta"]}), **common)
    else:
        smooth = "jacobi", {"omega": p["damping"], "weighting": "local"}
        strength = "symmetric", {"theta": p["weak"]}
        levels = pyamg.smoothed_aggregation_solver(
            matrix, strength=strength, smooth=smooth, improve_candidates=None, **common
        )
    residuals = []
    with warnings.catch_warnings(action="ignore"):
        levels.solve(
            right, tol=1e-6, maxiter=25, accel="cg" if p["krylov"] else None, residuals=residuals
        )
    cycles = (
        (len(residuals) - 1)
        * np.log(1e-6)
        / min(np.nan_to_num(np.log(residuals[-1] / residuals[0])), -0.5)
    )
    passes = 2 * p["sweeps"] * (1 if p["smoother"] == "jacobi" else 2) + 2
    *fine, coarsest = (level.A for level in levels.levels)
    each = passes * sum(a.nnz for a in fine) + coarsest.shape[0] ** 2 + 2 * p["krylov"] * matrix.nnz
    return float(cycles * each + coarsest.shape[0] ** 3 / 3) / 1000


SOLVERS = {
    "OSQP": Solver(
        osqp_cost,
        [
            real("rho", 0.1, 1e-5, 1e3, log=True),
            real("sigma", 1e-6, 1e-9, 10, log=True),
            real("alpha", 1.6, 0.5, 1.95),
            integer("scaling", 10, 0, 20),
            binary("adaptive_rho", True),
            integer("adaptive_rho_interval", 50, 5, 1000, log=True, only_if="adaptive_rho == 1"),
            real("adaptive_rho_tolerance", 5, 1.1, 50, log=True, only_if="adaptive_rho == 1"),
        ],
        range(16),
    ),
    "SCS": Solver(
        scs_cost,
        [
            real("scale", 0.1, 1e-4, 1e3, log=True),
            real("rho_x", 1e-6, 1e-9, 1, log=True),
            real("alpha", 1.5, 0.5, 1.95),
            binary("normalize", True),
            binary("adaptive_scale", True),
            binary("accelerate", True),
            integer("acceleration_lookback", 10, 2, 40, log=True, only_if="accelerate == 1"),
            integer("acceleration_interval", 10, 1, 100, log=True, only_if="accelerate == 1"),
        ],
        range(12),
    ),
    "CaDiCaL": Solver(
        cadical_cost,
        [
            binary("restart", True),
            integer("restartint", 2, 1, 1000, log=True, only_if="restart == 1"),
            integer("restartmargin", 10, 0, 100, only_if="restart == 1"),
            binary("stabilize", True),
            binary("stabilizeonly", False, only_if="stabilize == 1"),
            integer("scorefactor", 950, 500, 1000),
            integer("reduceint", 300, 10, 10000, log=True),
            binary("phase", True),
            binary("bumpreason", True),
            integer("chrono", 1, 0, 2),
            integer("shrink", 3, 0, 3),
        ],
        range(20),
        range(100, 200),
    ),
    "PyAMG": Solver(
        pyamg_cost,
        [
            categorical("method", "aggregation", ["aggregation", "classical"]),
            real("theta", 0.25, 0.02, 0.9, only_if="method == 'classical'"),
            real("weak", 1e-4, 1e-4, 0.3, log=True, only_if="method == 'aggregation'"),
            real("damping", 4 / 3, 0.3, 2.5, only_if="method == 'aggregation'"),
            categorical("smoother", "gauss_seidel", ["gauss_seidel", "jacobi", "sor"]),
            real("omega", 1, 0.3, 1.9, only_if="smoother != 'gauss_seidel'"),
            integer("sweeps", 1, 1, 4),
            integer("coarsest", 10, 4, 300, log=True),
            binary("krylov", False),
        ],
        range(12),
        range(100, 124),
    ),
}
