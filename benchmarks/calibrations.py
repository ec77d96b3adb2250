"""Generated calibrations of the kinds that modellers meet, for `fits.py`. The data are made up."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.integrate import odeint
from scipy.linalg import expm
from scipy.signal import lfilter

from hopspy.vectors import Array


class Calibration(NamedTuple):
    """Residuals, and where they may be evaluated."""

    residuals: Callable[[Array], Array]
    start: Array
    truth: Array  # the parameters from which the data were made
    lower: Array
    upper: Array
    is_log: bool = False


def _discharge(p: Array, rain: list[float], demand: list[float], has_threshold: bool) -> Array:
    """A soil store that spills into three quick reservoirs in a row, and a slow one."""
    capacity, shape, quick_share, slow_rate, quick_rate = p.tolist()
    largest, store, spills = capacity / (1 + shape), 0.0, []
    for wet, dry in zip(rain, demand):
        if has_threshold:
            spill = wet * (store / capacity) ** shape
            spill += max(store + wet - spill - capacity, 0.0)
            store += wet - spill
            store -= min(store, dry * min(store / (0.6 * capacity), 1.0))
        else:
            level = capacity * (1 - max(1 - store / largest, 0.0) ** (1 / (1 + shape)))
            filled = largest * (1 - (1 - min((level + wet) / capacity, 1.0)) ** (1 + shape))
            spill, store = wet - (filled - store), max(filled * (1 - dry / largest), 0.0)
        spills.append(spill)
    quick = quick_share * np.array(spills)
    for _ in range(3):
        quick = lfilter([quick_rate], [1, quick_rate - 1], quick)
    return quick + lfilter([slow_rate], [1, slow_rate - 1], (1 - quick_share) * np.array(spills))


def runoff(random: Generator) -> Calibration:
    """Five bounded parameters. As with a real gauge, no values reproduce the flows closely."""
    days, warm_up, has_threshold = 900, 170, random.random() < 0.5
    rain = random.gamma(0.7, 9, days) * (random.random(days) < 0.4)
    demand = (1.8 - 1.6 * np.cos(2 * np.pi * np.arange(days) / 365)).tolist()
    lower, upper = np.array([[1, 0.1, 0.1, 0.001, 0.1], [500, 2, 0.99, 0.1, 0.99]])
    truth = lower + (upper - lower) * random.uniform(0.15, 0.75, 5)
    true_rain = (rain * random.lognormal(0, 0.4, days)).tolist()
    drift = lfilter([0.1], [1, -0.9], random.normal(size=days))
    gauge = _discharge(truth, true_rain, demand, not has_threshold) * np.exp(drift)
    measured_rain = rain.tolist()

    def residuals(p: Array) -> Array:
        return (_discharge(p, measured_rain, demand, has_threshold) - gauge)[warm_up:]

    start = lower + (upper - lower) * random.uniform(0.2, 0.8, 5)
    return Calibration(residuals, start, truth, lower, upper)


def _cascade(y: Array, _: float, k: list[float], dose: float) -> list[float]:
    """A receptor that is taken up, a kinase, a dimer, and an inhibitor that the dimer induces."""
    free, bound, kinase, dimer, nuclear, inhibitor = y.tolist()
    binding = k[0] * dose * free - k[1] * bound
    pairing = k[5] * kinase**2
    activation = k[3] * bound * (1 - kinase - 2 * dimer - 2 * nuclear) / (1 + k[10] * inhibitor)
    return [
        k[11] * (1 - free) - binding,
        binding - k[2] * bound,
        activation - k[4] * kinase - 2 * pairing,
        pairing - k[6] * dimer,
        k[6] * dimer - k[7] * nuclear,
        k[8] * nuclear - k[9] * inhibitor,
    ]


def _on_log_scales(
    courses: Callable[[Array], Array], usual: Array, random: Generator
) -> Calibration:
    """Rates from 1e-5 to 1e3, which start up to 30 times too high or too low. The scatter is 5%."""
    truth = usual * 10 ** random.uniform(-0.5, 0.5, len(usual))
    scatter = 0.05 * (exact := courses(truth)).max(axis=0)
    measured = exact + scatter * random.normal(size=exact.shape)

    def residuals(k: Array) -> Array:
        return np.ravel((courses(k) - measured) / scatter)

    start, ones = truth * 10 ** random.uniform(-1.5, 1.5, len(usual)), np.ones(len(usual))
    return Calibration(residuals, start, truth, 1e-5 * ones, 1e3 * ones, is_log=True)


def cleavage(random: Generator) -> Calibration:
    """Six rates of a first-order network, and an amount or an enzyme's activity for each assay."""
    times = np.array([5, 10, 20, 40, 80, 160])[:, None, None]

    def courses(k: Array) -> Array:
        flows = np.zeros((6, 6))
        flows[[1, 3, 1, 2, 4, 3], [0, 1, 2, 5, 2, 4]] = k[:6]
        flows -= np.diag(flows.sum(axis=0))
        assays = zip([0, 1, 2, 5], k[6:10], [1, *k[10:]])
        runs = [
            amount * expm(activity * flows * times)[:, :, fed] for fed, amount, activity in assays
        ]
        runs.append(k[6] * expm(flows * times)[:, :, 5])
        return np.vstack(runs)

    usual = np.array([0.02, 0.01, 0.008, 0.03, 0.015, 0.005, 5, 3, 8, 4, 0.5, 1.5, 0.7])
    return _on_log_scales(courses, usual, random)


def signalling(random: Generator) -> Calibration:
    """Twelve rates of a pathway, from three doses. An ODE solver's tolerance is in the values."""
    times = np.array([0, 1, 2.5, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240])
    usual = np.array([0.3, 0.05, 0.03, 1.5, 0.1, 2, 0.2, 0.05, 0.1, 0.01, 8, 0.003])

    def courses(k: Array) -> Array:
        runs = (
            odeint(_cascade, np.eye(6)[0], times, (k.tolist(), dose), rtol=1e-8, atol=1e-11)
            for dose in (0.1, 1.0, 10.0)
        )
        return np.vstack([each[1:, [1, 2, 4, 5]] for each in runs])

    return _on_log_scales(courses, usual, random)


def exponentials(random: Generator) -> Calibration:
    """Three decays of like rates, measured to four to six digits, with no bounds."""
    times = np.linspace(0, 1.2, 30)
    speeds = np.cumsum(random.uniform([0.6, 1.5, 1.5], [1.5, 3, 4]))
    truth = np.append(10 ** random.uniform(-0.8, 0.3, 3), speeds)

    def curve(p: Array) -> Array:
        return np.asarray(p[:3] @ np.exp(-p[3:, None] * times))

    measured = curve(truth) + 10 ** random.uniform(-6, -4) * random.normal(size=len(times))
    start = truth * 2 ** random.uniform(-1.5, 1.5, 6)
    start[3:] = np.sort(speeds * 2 ** random.uniform(-0.6, 0.6, 3))
    everywhere = np.full(6, math.inf)
    return Calibration(lambda p: curve(p) - measured, start, truth, -everywhere, everywhere)


KINDS = {each.__name__: each for each in (runoff, signalling, cleavage, exponentials)}
