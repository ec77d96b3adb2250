"""The models of k functions round a centre, as functions of a step u (d,).

Each is c + E(g @ v + v @ H @ v / 2). A plain model has v = u and E(q) = q. A *shaped* one has a
warped step v (see powers.py), and may have E(q) = (exp(a q) - 1) / a, which makes the logarithm of
its response a quadratic. Either way, c and g are the value and the gradient at the centre.
"""

from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np

from hopspy.models.quadratic.powers import PLAIN, Warp
from hopspy.vectors import Array

_LARGEST_EXPONENT = 30.0  # keeps a model finite far from its points


class Shapes(NamedTuple):
    """The transformations of k functions."""

    warp: Warp
    powers: Array  # (k,): indices of the warped steps
    rates: Array  # (k,): a, the reciprocal of the response at the centre; 0 for no logarithm

    def grown(self, rises: Array) -> Array:
        """E(q) for the values q (..., k) of the quadratics."""
        grown = np.expm1(np.minimum(self.rates * rises, _LARGEST_EXPONENT))
        return np.asarray(np.divide(grown, self.rates, out=rises, where=self.rates != 0))


class Quadratics(NamedTuple):
    """Several models, the objective's first."""

    constants: Array  # (k,)
    gradients: Array  # (k, d)
    hessians: Array  # (k, d, d)
    noises: Array = np.zeros(1)  # the standard deviations of their noise, as far as fitted
    shapes: Shapes | None = None

    @staticmethod
    def of(arrays: Iterable[Array]) -> "Quadratics":
        """The plain models with these constants, gradients and Hessians, and any noises."""
        return Quadratics(*cast("tuple[Array, Array, Array]", arrays))

    @staticmethod
    def joined(*parts: "Quadratics") -> "Quadratics":
        """The functions of all the parts, in order. Those that are shaped share one warp."""
        models = Quadratics.of(map(np.concatenate, zip(*(part[:3] for part in parts))))
        if (warp := next((part.shapes.warp for part in parts if part.shapes), None)) is None:
            return models
        counts = [len(part.constants) for part in parts]
        plain = [Shapes(warp, np.full(count, PLAIN), np.zeros(count)) for count in counts]
        _, *fields = zip(*(part.shapes or each for part, each in zip(parts, plain)))
        return models._replace(shapes=Shapes(warp, *map(np.concatenate, fields)))

    def at(self, u: Array) -> Array:
        """The functions' values after a step, shape (k,)."""
        if self.shapes is None:
            return np.asarray(self.constants + (self.gradients + self.hessians @ u / 2) @ u)
        return np.asarray(self.at_each(u[None])[0])

    def at_each(self, steps: Array) -> Array:
        """The functions' values at each of m steps, shape (m, k)."""
        v = steps if self.shapes is None else self.shapes.warp.steps(steps)[self.shapes.powers]
        rises = ((self.gradients[:, None] + v @ self.hessians / 2) * v).sum(axis=2).T
        return np.asarray(self.constants + (self.shapes.grown(rises) if self.shapes else rises))

    def with_slopes(self, u: Array) -> tuple[Array, Array]:
        """The functions' values (k,) and gradients (k, d) after a step."""
        if self.shapes is None:
            bends = self.hessians @ u
            return self.constants + (self.gradients + bends / 2) @ u, self.gradients + bends
        warp, powers, rates = self.shapes
        v = warp.steps(u)[powers]
        bends = (self.hessians @ v[:, :, None])[:, :, 0]
        rises = self.shapes.grown(((self.gradients + bends / 2) * v).sum(axis=1))
        slopes = self.gradients + bends
        slopes += (slopes @ warp.units * (warp.stretches(u)[powers] - 1)) @ warp.moves
        return self.constants + rises, slopes * (1 + rates * rises)[:, None]

    def slopes(self, u: Array) -> Array:
        """The functions' gradients after a step, shape (k, d)."""
        return self.with_slopes(u)[1]

    def curvature(self, weights: Array) -> Array:
        """The Hessian by u at the centre of a weighted sum of the functions, shape (d, d)."""
        hessian = np.tensordot(weights, self.hessians, 1)
        if self.shapes is not None:
            (warp, powers, rates), gradients = self.shapes, self.gradients
            along = weights @ (gradients @ warp.units * warp.bends[powers])
            hessian += (warp.moves.T * along) @ warp.moves
            hessian += (gradients.T * (weights * rates)) @ gradients
        return hessian

    def sizes(self) -> Array:
        """For each function, about how much it changes within the unit ball."""
        slopes = np.linalg.norm(self.gradients, axis=1)
        return np.asarray(slopes + np.linalg.norm(self.hessians, axis=(1, 2)))

    def part(self, rows: slice | Array, units: Array | float = 1.0) -> "Quadratics":
        """Some of the functions, each divided by its unit."""
        models = Quadratics.of((each[rows].T / units).T for each in self[:3])
        if self.shapes is None:
            return models
        warp, powers, rates = self.shapes
        if (powers[rows] == PLAIN).all() and not rates[rows].any():
            return models
        return models._replace(shapes=Shapes(warp, powers[rows], rates[rows] * units))

    def widened(self, slopes: Array) -> "Quadratics":
        """The functions with one more variable, in which they have these slopes (k,)."""
        gradients = np.column_stack([self.gradients, slopes])
        wider = Quadratics(
            self.constants, gradients, np.pad(self.hessians, ((0, 0), (0, 1), (0, 1)))
        )
        if self.shapes is None:
            return wider
        moves, units, is_log = self.shapes.warp
        warp = Warp(np.pad(moves, ((0, 0), (0, 1))), np.pad(units, ((0, 1), (0, 0))), is_log)
        return wider._replace(shapes=self.shapes._replace(warp=warp))

    def stretched(self, radius: float) -> "Quadratics":
        """The functions in terms of u / radius."""
        shapes = self.shapes and self.shapes._replace(warp=self.shapes.warp.stretched(radius))
        gradients, hessians = self.gradients * radius, self.hessians * radius**2
        return self._replace(gradients=gradients, hessians=hessians, shapes=shapes)
