"""Which variables matter, by a Gaussian process through a space-filling sample.

A variable's *total share* is the part of an output's variance over the box of the bounds that would
vanish if it alone were fixed: Saltelli et al., Comput. Phys. Commun. 181 (2010). Variables that act
together share a part, so the sum may exceed 1.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from hopspy.models.gp.process import GaussianProcess, Observations
from hopspy.models.threads import modelling
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.space.embedding import Embedding
from hopspy.space.sampling import Cube
from hopspy.space.space import Space
from hopspy.vectors import Array

GOOD = 0.9  # the share of the variance that a model must predict in runs that it has not seen
_EXCELLENT = 0.995  # such a share, beyond which no other model is tried
_LEAST_COVERED = 0.8  # of the box by the constraints, and of the sample by runs that have worked
_FEWEST = 4  # designs, for each of n + 1 variables
_MOST_VARIABLES, _MOST_OUTPUTS = 50, 30
_MOST_FITTED, _MOST_USED = 300, 1000  # designs: for the hyperparameters, and for the model
_STEPS, _BASE, _BLOCK = 15, 2048, 4096  # of their fit; rows of Saltelli's matrices; rows at a time
_BEYOND = 10.0  # by which a logarithm may exceed all that have been seen; this averts an overflow

Model = Callable[[Array], Array]  # from designs (k, n) to an output's values (k,)


class Importance(NamedTuple):
    """Each output's shares by variable, or None; the R^2 of its model; and why all are None."""

    shares: dict[str, dict[str, float] | None]
    qualities: dict[str, float]
    obstacle: str = ""


def importance_in(problem: Problem, sample: Sequence[Point]) -> Importance:
    """The shares of the objective, as "f", and of each response that is one number."""
    space, valued = problem.space, [each for each in sample if each.f < math.inf][:_MOST_USED]
    outputs = _outputs(problem, valued)
    if obstacle := _obstacle(space, len(valued), min(len(sample), _MOST_USED)):
        return Importance(dict.fromkeys(outputs), dict.fromkeys(outputs, math.nan), obstacle)
    x, found = np.array([each.x for each in valued]), Importance({}, {})
    for name, values in outputs.items():
        with modelling():
            quality, model = _best_model(space, x, values)
            found.qualities[name] = quality
            found.shares[name] = _shares(space, model) if quality >= GOOD else None
    return found


def _outputs(problem: Problem, points: Sequence[Point]) -> dict[str, Array]:
    goal, named = problem.goal, [each.outcome.named for each in points]
    is_single = goal.criterion.objective_count == 1
    outputs = {"f": np.array([goal.reported(p.f) for p in points])} if is_single else {}
    for k in range(goal.criterion.objective_count * goal.has_front):
        outputs[f"f_{k + 1}"] = np.array([each.score.objectives[k] for each in points])
    for name in (name for name in (named[0] if named else ()) if name not in outputs):
        if all(isinstance(each.get(name), float) for each in named):
            outputs[name] = np.array([each[name] for each in named])
    return dict(list(outputs.items())[:_MOST_OUTPUTS])


def _obstacle(space: Space, valued: int, count: int) -> str:
    free = int((space.lower < space.upper).sum())
    if not 0 < free <= _MOST_VARIABLES:
        return f"that is for 1 to {_MOST_VARIABLES} free variables"
    if valued < _LEAST_COVERED * count:
        return "too many runs have failed"
    if valued < _FEWEST * (free + 1):
        return f"that takes at least {_FEWEST * (free + 1)} designs"
    x = _in_box(space, np.random.default_rng(0).random((200, space.size)))
    if np.mean([space.allows(tuple(each)) for each in x.tolist()]) < _LEAST_COVERED:
        return "the constraints tie the variables to each other, so none varies by itself"
    return ""


def _best_model(space: Space, x: Array, values: Array) -> tuple[float, Model]:
    """A model with its R^2 over runs that are left out. It may be in logarithms."""
    if not (np.isfinite(values).all() and np.ptp(values)):
        return math.nan, np.zeros_like
    is_positive = (space.lower > 0) & ~np.isin(np.arange(space.size), space.integers)
    in_logs = replace(
        space, known_sizes=space.sizes._replace(is_log=space.sizes.is_log | is_positive)
    )
    spaces = [space, in_logs] if (in_logs.sizes.is_log != space.sizes.is_log).any() else [space]
    signs = [0.0, *[np.sign(values[0])] * bool((values[0] * values > 0).all())]
    best: tuple[float, Model] = -math.inf, np.zeros_like
    for is_multimodal, each, sign in product((False, True), spaces, signs):
        if best[0] < _EXCELLENT:
            fit = _fitted(Embedding(each), x, values, sign, is_multimodal)
            best = max(best, fit, key=lambda found: found[0])
    return best


def _fitted(
    embedding: Embedding, x: Array, values: Array, sign: float, is_multimodal: bool
) -> tuple[float, Model]:
    """The R^2 and the model of some values; if they all have a `sign`, by their logarithms."""
    seen, training = np.log(sign * values) if sign else values, np.arange(len(x))[:_MOST_FITTED]
    process = GaussianProcess(
        Observations(embedding.places(x), seen), None, training, _STEPS, is_multimodal
    )

    def back(modelled: Array) -> Array:
        return sign * np.exp(modelled.clip(max=seen.max() + _BEYOND)) if sign else modelled

    misses = back(seen - process.left_out_errors()) - values
    return 1 - np.mean(misses**2) / values.var(), lambda at: back(
        process.mean(embedding.places(at))
    )


def _in_box(space: Space, shares: Array) -> Array:
    """The points at some places in the unit cube, with whole numbers where those are due."""
    x, whole = Cube(space).point(shares), list(space.integers)
    x[:, whole] = x[:, whole].round()
    return np.asarray(space.switches.reset(x.clip(space.lower, space.upper)))


def _shares(space: Space, model: Model) -> dict[str, float]:
    def outputs(shares: Array) -> Array:
        blocks = np.array_split(_in_box(space, shares[:-1].T), 1 + shares.shape[1] // _BLOCK)
        return np.concatenate(list(map(model, blocks)))

    uniforms: list[Any] = [stats.uniform()] * (space.size + 1)  # one is idle, as SciPy needs two
    found = stats.sobol_indices(func=outputs, n=_BASE, dists=uniforms, rng=0)  # fixed, to repeat
    return dict(zip(space.shown_names, np.ravel(found.total_order).clip(0, 1).round(4).tolist()))
