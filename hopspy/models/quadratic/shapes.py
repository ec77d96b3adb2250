"""Chooses each response's shape: the power of the variables, and whether to take its logarithm.

The choice is by the restricted likelihood of the regression in interpolation.py, with the Jacobian
of the transformation (Box and Cox, J. R. Stat. Soc. B 26, 1964). That measures how well a shape
predicts the points that a linear model has no need of. All shapes agree to first order at the
centre, so their likelihoods can be compared.

There are m `steps` (m, d), the centre's first, and `values` (m, k). A response is its value less an
*origin*: 0 for an objective, and plus or minus the limit for a constraint's margin.
"""

import numpy as np

from hopspy.models.quadratic.interpolation import Fit, Hyperparameters, costs_of, fit_groups
from hopspy.models.quadratic.powers import LOGARITHM, PLAIN, Warp
from hopspy.models.quadratic.quadratics import Quadratics, Shapes
from hopspy.vectors import Array

# Minus twice the log of a shape's prior odds, found by experiment. A product of powers has 0, and
# so is the choice while the points cannot tell.
_OWN_VALUES, _LOG_OF_A_SUM, _SUM_OF_LOGS = 1.0, 2.0, 2.0


def fit_shaped(
    steps: Array, values: Array, origins: Array, warp: Warp, start: Hyperparameters
) -> Fit | None:
    """Models of the likeliest shapes; None if the algebra breaks down.

    `origins` (r, k) has r candidates for each function. One whose first is NaN stays plain.
    """
    warped, columns = warp.steps(steps), np.arange(values.shape[1])
    changes, rates, jacobians = _transformed(steps, values, origins)
    costs = np.full((len(warped), *rates.shape), np.inf)
    for power in warp.powers:
        likelihoods = costs_of(warped[power], np.hstack(list(changes)), start).reshape(rates.shape)
        costs[power] = likelihoods + jacobians + _priors(warp, power, len(rates))
    costs[PLAIN, 0, np.isnan(origins[0])] = -np.inf
    powers, forms = np.divmod(costs.reshape(-1, len(columns)).argmin(axis=0), len(rates))
    chosen, used = changes[forms, :, columns].T, list(dict.fromkeys(powers.tolist()))
    if (fit := fit_groups([(warped[p], chosen[:, powers == p]) for p in used], start)) is None:
        return None
    order = np.argsort(np.concatenate([columns[powers == power] for power in used]))
    constants, gradients, hessians, noises = (each[order] for each in fit.models[:4])
    shapes = Shapes(warp, powers, rates[forms, columns])
    return fit._replace(
        models=Quadratics(values[0] + constants, gradients, hessians, noises, shapes)
    )


def _priors(warp: Warp, power: int, forms: int) -> Array:
    """The prior costs of a power, for the response and then for its logarithms: (forms, 1)."""
    is_logarithmic = power == LOGARITHM or (
        power == PLAIN and len(warp.is_log) and warp.is_log.all()
    )
    first, others = (_SUM_OF_LOGS, 0.0) if is_logarithmic else (_OWN_VALUES, _LOG_OF_A_SUM)
    return np.array([first, *[others] * (forms - 1)])[:, None]


def _transformed(steps: Array, values: Array, origins: Array) -> tuple[Array, Array, Array]:
    """The changes from the centre, as they are and then by each origin's logarithm: (1 + r, m, k).

    Also the rates (see quadratics.py) and minus twice the log of the Jacobians, each (1 + r, k).
    The latter is infinite for a response that changes its sign. Each point counts by the share of
    it that a linear model leaves free.
    """
    plain = values - values[0]
    with np.errstate(all="ignore"):
        rates = 1 / (values[0] - origins)
        logs = np.log1p(rates[:, None] * plain)
        is_valid = np.isfinite(logs).all(axis=1) & (rates != 0)
        changes = np.where(is_valid[:, None], logs / rates[:, None], plain)
    basis = np.linalg.qr(np.column_stack([np.ones(len(steps)), steps]))[0]
    jacobians = 2 * (1 - (basis**2).sum(axis=1)) @ np.where(is_valid[:, None], logs, 0.0)
    none = np.zeros(values.shape[1])
    return (
        np.array([plain, *changes]),
        np.vstack([none, np.where(is_valid, rates, 0.0)]),
        np.vstack([none, np.where(is_valid, jacobians, np.inf)]),
    )
