"""SciPy's GMRES with SuperLU's incomplete factorization, on convection-diffusion problems."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, spilu

MOST_ITERATIONS = 300


def system(problem):
    """Central differences on a square. "swirl-24-300" is a flow, a grid size and a speed."""
    flow, size, speed = problem.split("-")
    size, h = int(size), 1 / (int(size) + 1)
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(h, 1 - h, size)] * 2))
    u, v = {
        "uniform": (np.ones_like(x), np.full_like(x, 0.5)),
        "shear": (2 * y - 1, 0.2 * x),
        "swirl": (4 * (2 * y - 1) * x * (1 - x), -4 * (2 * x - 1) * y * (1 - y)),
    }[flow]
    one = sparse.eye_array(size)
    second = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    first = sparse.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=(size, size))
    carried = sparse.diags_array(u) @ sparse.kron(one, first)
    carried += sparse.diags_array(v) @ sparse.kron(first, one)
    return (sparse.kronsum(second, second) + float(speed) * h * carried).tocsc(), 1 + x * y


def solve(parameters, problem):
    """WORK counts millions of multiplications, which unlike a time is the same in every run."""
    matrix, right = system(problem)
    factors = spilu(
        matrix,
        drop_tol=parameters["drop_tol"],
        fill_factor=parameters["fill_factor"],
        permc_spec=parameters["ordering"],
        diag_pivot_thresh=parameters["pivot_threshold"],
        options={"SymmetricMode": parameters["symmetric_mode"]},
    )
    restart, steps = parameters["restart"], []
    with np.errstate(all="ignore"):
        _, code = gmres(
            matrix,
            right,
            rtol=1e-8,
            restart=restart,
            maxiter=MOST_ITERATIONS,
            M=LinearOperator(matrix.shape, factors.solve),
            callback=steps.append,
            callback_type="legacy",  # so that maxiter counts the inner iterations
        )
    factoring = np.diff(factors.L.indptr) @ np.diff(factors.U.tocsr().indptr)
    products = (len(steps) + len(steps) // restart + 1) * (matrix.nnz + factors.nnz)
    orthogonalizing = 2 * len(right) * sum(1 + step % restart for step in range(len(steps)))
    return {"WORK": (factoring + products + orthogonalizing) / 1e6, "ECODE": code}
