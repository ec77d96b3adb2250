"""The Lotka-Volterra equations of prey and predators, and their misfit to yearly counts."""

from pathlib import Path

import numpy as np
from scipy.integrate import odeint

TABLE = np.loadtxt(Path(__file__).with_name("counts.txt"))
YEARS, COUNTS = TABLE[:, 0], TABLE[:, 1:]


def rates(populations, _year, birth, predation, death, growth):
    prey, predators = populations
    return [prey * (birth - predation * predators), predators * (growth * prey - death)]


def residuals(x):
    """The differences between the logarithms of the model and the counts."""
    model = odeint(rates, COUNTS[0], YEARS, args=tuple(x))
    return np.log(model / COUNTS)[1:].ravel()  # the first year is the start
