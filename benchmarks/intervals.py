"""How often the 95% intervals of a fit cover the truth, over many synthetic data sets."""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import hopspy
from hopspy.vectors import Array

TRUTH = {"height": 3.0, "rate": 0.4, "floor": 1.0}
Errors = Callable[[Generator, Array], Array]  # from the true curve


def curve(v: dict[str, Any], count: int) -> Array:
    """The response to a pulse every 5 units of time."""
    return np.asarray(
        v["height"] * np.exp(-v["rate"] * (np.linspace(0, 19.9, count) % 5)) + v["floor"]
    )


def independent(random: Generator, exact: Array) -> Array:
    return 0.1 * random.normal(size=len(exact))


def series(rho: float, random: Generator, exact: Array) -> Array:
    """AR(1) errors, with one long gap and some single ones."""
    errors = lfilter([0.1 * np.sqrt(1 - rho**2)], [1, -rho], random.normal(size=len(exact) + 200))[
        200:
    ]
    errors[random.random(len(exact)) < 0.05] = np.nan
    errors[(first := random.integers(len(exact))) : first + len(exact) // 10] = np.nan
    return np.asarray(errors)


def like_a_river(random: Generator, exact: Array) -> Array:
    """Errors that grow with the signal, and have a short and a long memory."""
    return (series(0.5, random, exact) + series(0.95, random, exact)) * (exact / 3) ** 2


def of_two_sensors(random: Generator, exact: Array) -> Array:
    """Two series whose rows take turns."""
    return np.column_stack([series(0.8, random, exact[::2]) for _ in range(2)]).ravel()


def drifting(random: Generator, exact: Array) -> Array:
    """A slow drift that independent errors all but hide."""
    return independent(random, exact) + 0.4 * series(0.98, random, exact)


# Each kind's number of rows, errors, further arguments, and whether its variables have log scales.
KINDS: dict[str, tuple[int, Errors, dict[str, Any], bool]] = {
    "independent": (40, independent, {}, False),
    "known": (8, independent, {"errors": "known"}, False),
    "log scale": (40, lambda random, exact: 1.5 * independent(random, exact), {}, True),
    "lag-one 0.8, gaps": (200, lambda *given: series(0.8, *given), {}, False),
    "the same, 60 rows": (60, lambda *given: series(0.8, *given), {}, False),
    "the same, stated": (60, lambda *given: series(0.8, *given), {"errors": "correlated"}, False),
    "two sensors in turn": (200, of_two_sensors, {}, False),
    "a drift under noise": (1000, drifting, {}, False),
    "like a river": (1000, like_a_river, {}, False),
}


def covered(kind: str, seed: int, **changes: Any) -> list[bool]:
    """Whether each variable's interval has its true value; one without an interval has not."""
    count, errors, more, is_log = KINDS[kind]
    measured = (exact := curve(TRUTH, count)) + errors(np.random.default_rng(seed), exact)
    variables = [
        hopspy.real(n, 1.2 * v, 1e-3 if is_log else None, log=is_log) for n, v in TRUTH.items()
    ]
    found = hopspy.optimize(
        lambda v: {"level": curve(v, count)},
        variables,
        fit="(level - gauge) / 0.1",
        data={"gauge": measured},
        **more | changes,
    )
    ends = (found.intervals[name] or (np.nan, np.nan) for name in TRUTH)
    return [low <= value <= high for (low, high), value in zip(ends, TRUTH.values())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500, help="of data sets for each kind")
    seeds = range(1000, 1000 + parser.parse_args().count)
    print(f"{'':20}", *(f"{name:>7}" for name in TRUTH), " as if independent")
    for kind, (count, *_) in KINDS.items():
        shares = np.mean([covered(kind, seed) for seed in seeds], axis=0)
        plain = [covered(kind, seed, errors="estimated") for seed in seeds[::5] if count > 50]
        print(
            f"{kind:20}",
            *(f"{each:7.1%}" for each in shares),
            f"{np.mean(plain):8.0%}" if plain else "",
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
