"""The space: where one may evaluate.

A point `x` has an index for each category or standard size, and else the variable's value.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from hopspy.space.conditions import Conditions
from hopspy.space.coordinates import Coordinates
from hopspy.space.ladders import ladder_of
from hopspy.space.linear.integers import fix, nearest_whole_point
from hopspy.space.linear.interior import keeps_inequalities
from hopspy.space.linear.region import Region
from hopspy.space.sizes import Sizes, sizes_of
from hopspy.space.switches import Switches
from hopspy.variables import Variable, by_arrays, named_values
from hopspy.vectors import Array, Vector

# A variable has run away at this many times its size, or at a bound that only stands for none.
_RUNAWAY, _LEAST_RUNAWAY = 1e19, 1e15
OPEN_LOG_BOUNDS = 1e-300, 1e300  # what stands for no bound on a log scale
_OPEN_FACTOR = 100.0  # from the start to the end of a sample on a log scale, for want of a bound


def numbered_names(size: int) -> tuple[str, ...]:
    """The names x1, x2, ... for variables that have none of their own."""
    return tuple(f"x{number}" for number in range(1, size + 1))


@dataclass(frozen=True)
class Space:
    """A linear region, the variables in it, and the conditions on them. Distances go by sizes."""

    region: Region
    start: Vector | None = None  # inside the region
    variable_types: str = ""  # C, I (whole, but may be relaxed) or O (always whole) for each
    names: tuple[str, ...] = ()  # of the variables, if the user has given any
    declared: Sequence[Variable] = ()  # as the user lists them, if by more than names and types
    conditions: Conditions = field(default_factory=Conditions)
    rounding: Callable[[Vector], Vector] | None = None  # to the point that the simulator sees
    start_was_moved: bool = False  # from where the user put it
    scaling_given: bool = True  # if not, GSS takes its first step from the bounds
    scaling_is_default: bool = False
    known_sizes: Sizes | None = None  # by default they follow from the start and the bounds
    is_surveyed: bool = False  # a parent has probed round the start, and has measured the sizes
    # Near 0, two points are equal within the rounding error of this share of a variable's size.
    twin_share: float = 0.0
    open_reach: float = 10.0  # sizes from the start that a sample covers, for want of a bound

    is_classic: ClassVar[bool] = False

    # The variables.

    @property
    def size(self) -> int:
        """The number of variables."""
        return self.region.size

    @property
    def lower(self) -> Array:
        """The lower bounds, minus infinity where there is none."""
        return self.region.lower

    @property
    def upper(self) -> Array:
        """The upper bounds, infinity where there is none."""
        return self.region.upper

    @property
    def switches(self) -> Switches:
        """The "Only If" conditions, which say when a variable is inactive."""
        return self.conditions.switches

    @cached_property
    def variables(self) -> Sequence[Variable]:
        """The variables as they are searched: an index in x is one into their values."""
        if self.switches.variables:
            return self.switches.variables
        types = self.variable_types or "C" * self.size
        pairs = zip(self.shown_names, types)
        return [Variable(name, "real" if kind == "C" else "integer", None) for name, kind in pairs]

    @property
    def shown_names(self) -> tuple[str, ...]:
        """The user's names for the variables, or else x1, x2, ..."""
        return self.names or numbered_names(self.size)

    @cached_property
    def integers(self) -> tuple[int, ...]:
        """The indices of the variables that must be whole in a solution."""
        return tuple(i for i, kind in enumerate(self.variable_types) if kind != "C")

    @cached_property
    def free_integers(self) -> tuple[int, ...]:
        """The integer variables that their bounds do not fix."""
        return tuple(i for i in self.integers if self.lower[i] < self.upper[i])

    @cached_property
    def categories(self) -> tuple[int, ...]:
        """The variables whose values have no order, and that their bounds do not fix."""
        return tuple(i for i in self.free_integers if self.variables[i].is_unordered)

    @cached_property
    def sizes(self) -> Sizes:
        """The typical size of each variable, and whether it is searched on a log scale."""
        return self.known_sizes or sizes_of(self.region, self.start, self.integers)

    # Points, as the user and the simulator know them.

    def values(self, x: Vector) -> dict[str, Any]:
        """The user's values at a point, by name."""
        return named_values(self.variables, x)

    def gathered(self, x: Vector) -> dict[str, Any]:
        """The values at a point as a result has them, with each array as a list."""
        return by_arrays(self.values(x))

    def point(self, values: Mapping[str, Any]) -> Vector | None:
        """The point with these values; None if one of them is missing or not listed."""
        try:
            return tuple(each.stored(values[each.name]) for each in self.variables)
        except (LookupError, TypeError, ValueError):
            return None

    def numbers(self, x: Vector) -> Vector:
        """A point as it is reported: a standard size by value, a category by its declared index."""
        listed = list(x)
        for i, each in enumerate(self.declared):
            value = self.variables[i].value(x[i])
            listed[i] = each.stored(value) if each.kind == "categorical" else float(value)
        return tuple(listed)

    def point_of_numbers(self, numbers: Vector) -> Vector | None:
        """The point that `numbers` reports so; None if a value is not listed."""
        pairs = zip(self.declared or self.variables, numbers)
        return self.point({v.name: v.value(n) if v.kind == "categorical" else n for v, n in pairs})

    def canonical(self, x: Vector) -> Vector:
        """The point with every inactive variable at its start."""
        return tuple(self.switches.reset(x).tolist()) if self.switches.formulas else x

    def as_simulated(self, x: Vector) -> Vector:
        """The point that the simulator sees, with inactive variables reset and formats applied."""
        x = self.canonical(x)
        return x if self.rounding is None else self.rounding(x)

    def grain(self, x: Vector) -> Array:
        """For each real variable, the spacing at x of the values that the simulator can get."""
        steps = getattr(self.rounding, "grain", None)
        return steps(x) if steps else np.zeros(self.size)

    # What is allowed.

    def is_integral(self, x: Vector) -> bool:
        """Whether every integer variable is whole."""
        return all(x[i].is_integer() for i in self.integers)

    def allows(self, x: Vector) -> bool:
        """Whether a point keeps the bounds, the whole numbers and all constraints on variables."""
        is_inside = self.is_integral(x) and self.region.contains(x)
        return is_inside and bool(self.conditions.hold(np.array([x]))[0])

    def nearest_allowed(self, x: Array | Vector) -> Vector | None:
        """An allowed point near x; None if none is found."""
        if not self.declared:
            return self.nearest_in_region(x)
        from hopspy.space.restoration import restored

        return restored(self, x)

    def nearest_in_region(self, x: Array | Vector) -> Vector | None:
        """The point nearest to x that keeps the bounds, linear constraints and whole numbers.

        None if there is none, or if rounding error hides it.
        """
        if self.region.has_rows or self.integers:
            return self._projected(x)
        clipped = self.region.clip(x)
        return tuple(clipped.tolist()) if np.isfinite(clipped).all() else None

    def within(self, lower: Array, upper: Array) -> "Space":
        """The space with other bounds and no start. Variables that they make inactive are fixed."""
        lower, upper, switches = lower.copy(), upper.copy(), self.switches.formulas
        for i, switch in [*switches.items()] * len(switches):
            free = {name for name, low, high in zip(self.names, lower, upper) if low < high}
            x = np.clip(0.0, lower, upper)
            if free.isdisjoint(switch.variables) and self.switches.inactive(x)[i]:
                lower[i] = upper[i] = self.variables[i].stored_default
        region = self.region.with_bounds(lower, upper)
        return replace(self, region=region, start=None, known_sizes=self.sizes)

    def holding(self, variables: tuple[int, ...], values: Vector) -> "Space":
        """The space with these variables fixed, and with no start."""
        return self.within(*fix(self.region, variables, values))

    # Distances, in which a classic space differs.

    def sized(self) -> "Space":
        """The space with distances that go by the variables' sizes, even if it is a classic one."""
        return Space(**{each.name: getattr(self, each.name) for each in fields(self)})

    def coordinates(self, reference: Array | Vector) -> Coordinates:
        """The coordinates in which the function is modelled round a reference point."""
        listed = {i: self.variables[i].sizes for i in self.integers}
        ladders = {i: ladder_of(sizes) for i, sizes in listed.items() if len(sizes) > 1}
        return Coordinates(self.region, self.sizes.is_log, reference, ladders)

    @property
    def units(self) -> Array:
        """For each variable, the length in which distances are measured."""
        return self.sizes.lengths

    @property
    def is_log(self) -> Array:
        """For each variable, whether distances along it are factors."""
        return self.sizes.is_log

    @cached_property
    def _sized_region(self) -> Region:
        return replace(self.region, scaling=self.units)

    def _projected(self, x: Array | Vector) -> Vector | None:
        return nearest_whole_point(self._sized_region, self.integers, x, True)

    def middle(self) -> Array:
        """The point at which a search begins if there is no start."""
        return self.region.clip(self.sizes.middle())

    def keeps_start(self) -> bool:
        """Whether the start is allowed exactly, and so needs no margin from a linear inequality."""
        if self.start is None or not keeps_inequalities(self.region, self.start):
            return False
        return replace(self, region=self._sized_region).allows(self.start)

    def finite_bounds(self) -> tuple[Array, Array]:
        """The bounds for a sample: a missing one lies some sizes or a factor from the start."""
        sizes, centre = self.sizes, np.array(self.start or self.middle())
        reach = self.open_reach * sizes.lengths
        low = np.where(np.isfinite(sizes.lower), sizes.lower, centre - reach)
        high = np.where(np.isfinite(sizes.upper), sizes.upper, centre + reach)
        factors = np.where(sizes.is_log, _OPEN_FACTOR, 1.0)
        low = np.where(sizes.is_log & (sizes.lower <= OPEN_LOG_BOUNDS[0]), centre / factors, low)
        high = np.where(sizes.is_log & np.isinf(sizes.upper), centre * factors, high)
        return self.region.clip(low), self.region.clip(high)

    def rounding_units(self) -> Array:
        """For each variable, the magnitude whose rounding error may part two equal points.

        The scaling is no measure of that where it is a range that dwarfs the variable.
        """
        least = np.abs(self.start or np.zeros(self.size))
        least = np.maximum(least, self.twin_share * self.sizes.lengths)
        return np.minimum(self.region.scaling, np.where(self.is_log, self.lower, least))

    def runaway(self, first: Vector, x: Vector, has_plunged: bool) -> int | None:
        """The index of a variable that has diverged from `first` with no bound ahead, or None.

        Once the objective `has_plunged`, the one that has moved farthest counts as such.
        """
        sizes, far_x = self.sizes, np.array(x)
        is_open = np.where(far_x < first, sizes.lower == -np.inf, sizes.upper == np.inf)
        far = np.maximum(_RUNAWAY * np.minimum(sizes.lengths, 1e200), _LEAST_RUNAWAY)
        is_on_bound = (np.abs(far_x) >= _RUNAWAY) & (self.region.clip(2 * far_x) == far_x)
        is_out = (np.abs(far_x) >= far) | is_on_bound
        if has_plunged and not is_out.any():
            moves = np.abs(far_x - first) / sizes.lengths * is_open
            is_out = (moves == moves.max()) & (moves > 0)
        return next(iter(np.flatnonzero(is_open & is_out).tolist()), None)


class ClassicSpace(Space):
    """The space as HOPSPACK and APPSPACK have it: distances go by the scaling alone."""

    is_classic = True

    @property
    def units(self) -> Array:
        return self.region.scaling

    @property
    def is_log(self) -> Array:
        return np.zeros(self.size, dtype=bool)

    def _projected(self, x: Array | Vector) -> Vector | None:
        return nearest_whole_point(self.region, self.integers, x, False)

    def middle(self) -> Array:
        return self.region.middle()

    def keeps_start(self) -> bool:
        return False  # the originals project every start

    def finite_bounds(self) -> tuple[Array, Array]:
        """The bounds, a missing one a unit of scaling from the other; with neither, -1 and 1."""
        lower, upper, scaling = self.lower, self.upper, self.units
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        low = np.where(has_lower, lower, np.where(has_upper, upper - scaling, -1.0))
        return low, np.where(has_upper, upper, np.where(has_lower, lower + scaling, 1.0))

    def rounding_units(self) -> Array:
        return self.units

    def runaway(self, first: Vector, x: Vector, has_plunged: bool) -> None:
        """None: the originals go on until their steps or their budget end."""


def space_class(is_classic: bool) -> type[Space]:
    """The kind of space that a search needs."""
    return ClassicSpace if is_classic else Space
