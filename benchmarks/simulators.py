"""Small simulators with the defects of real ones. Each seed gives other data."""

import math

import numpy as np
from families import Task, printed
from numpy.random import Generator
from scipy.spatial.distance import cdist, pdist

from hopspy.vectors import Array


def depots(random: Generator) -> Task:
    """Sites and sizes of five depots. Sites are plots of 50 m, and an empty depot is not built.

    Four can meet the demand. The run fails if two are within 120 m.
    """
    towns = random.uniform(0, 1000, (25, 2))

    def cost(x: Array) -> float:
        built = x.reshape(5, 3)[x[2::3] > 1]
        sites = 50 * (built[:, :2] // 50) + 25
        if not len(built) or pdist(sites).min(initial=math.inf) < 120:
            return math.nan
        haulage = cdist(towns, sites).min(axis=1).sum()
        return float(4000 * len(built) + 3 * built[:, 2].sum() + haulage)

    sites = np.array([(200, 200), (800, 200), (500, 500), (200, 800), (800, 800)])
    start = np.column_stack([sites + random.uniform(-90, 90, (5, 2)), np.full(5, 230)]).ravel()
    demand = np.tile([0, 0, -1.0], (1, 5)), np.array([-1000.0])
    return printed(Task(cost, start, 0, np.array([1000, 1000, 260] * 5), rows=demand), 6)


def low_pass(random: Generator) -> Task:
    """The worst error in decibels of a symmetric filter's seven taps; five digits."""
    edge = random.uniform(0.25, 0.45)
    bands = np.pi * np.r_[np.linspace(0, edge, 30), np.linspace(edge + 0.17, 1, 40)]
    waves, wanted = np.cos(np.outer(bands, np.arange(7))), np.arange(70) < 30
    start = np.r_[0.4, 0.4, random.uniform(-0.1, 0.1, 5)]
    task = Task(lambda x: 20 * np.log10(np.abs(waves @ x - wanted).max()), start, -1, 1)
    return printed(task, 5)


def absorbers(random: Generator) -> Task:
    """The highest resonance of a machine with two tuned dampers, in SI units."""
    masses, pulses = random.uniform(8, 25, 2), np.linspace(50, 150, 120)[:, None]

    def peak(x: Array) -> float:
        links = x[:2] + 1j * pulses * x[2:]
        loads = masses * pulses**2 * links / (links - masses * pulses**2)
        return float(np.abs(1 / (4e6 - 400 * pulses[:, 0] ** 2 - loads.sum(axis=1))).max())

    start = np.r_[masses * random.uniform(5e3, 1.5e4, 2), random.uniform(200, 900, 2)]
    return Task(peak, start, np.array([1e4, 1e4, 10, 10]), np.array([5e5, 5e5, 2e3, 2e3]))


def cantilever(random: Generator) -> Task:
    """The mass of a beam of five segments, with its worst stress (Pa) and its deflection (m)."""
    load, arms = random.uniform(3e4, 6e4), np.arange(5, 0, -1.0)

    def outputs(x: Array) -> list[float]:
        widths, heights = x[:5], x[5:]
        stress = np.max(6 * load * arms / (widths * heights**2))
        sag = np.sum(4 * load * (arms**3 - (arms - 1) ** 3) / (2e11 * widths * heights**3))
        return [7850 * widths @ heights, stress - 1.4e8, sag - 0.027]

    start = np.r_[random.uniform(0.04, 0.06, 5), random.uniform(0.45, 0.6, 5)]
    slender = np.hstack([-20 * np.eye(5), np.eye(5)]), np.zeros(5)
    lower, upper = np.repeat([0.01, 0.1], 5), np.repeat([0.1, 0.8], 5)
    return printed(Task(outputs, start, lower, upper, (1e8, 0.03), rows=slender), 7)


def battery(random: Generator) -> Task:
    """The bill for ten periods of charging (W), with a peak charge. An empty battery fails."""
    prices = 0.25 + 0.15 * np.sin(np.arange(10) * 0.7 + random.uniform(0, 6))
    demand = random.uniform(-1e3, 5e3, 10)

    def bill(x: Array) -> float:
        stored = 4e3 + np.cumsum(np.where(x > 0, 0.92 * x, x / 0.92))
        if stored.min() < 0 or stored.max() > 1e4:
            return math.nan
        bought = (demand + x) / 1e3
        energy = prices @ np.maximum(bought, 0.3 * bought)
        return float(energy + 0.3 * bought.max() + 2e-8 * x @ x - 2e-4 * stored[-1])

    return Task(bill, np.zeros(10), -3e3, 3e3)


def sensors(random: Generator) -> Task:
    """How much of a field four sensors miss. The run fails if two are within 25 m."""
    spots = random.normal(50, 17, (40, 2))

    def missed(x: Array) -> float:
        places = x.reshape(4, 2)
        if pdist(places).min() < 25:
            return math.nan
        return float(np.prod(1 - 0.9 * np.exp(-(cdist(spots, places) ** 2) / 900), axis=1).mean())

    start = np.array([15, 15, 85, 15, 15, 85, 85, 85]) + random.uniform(-10, 10, 8)
    return Task(missed, start, 0, 100)


def epidemic(random: Generator) -> Task:
    """Four rates from case counts, with a loose step control that gives up on stiff ones."""
    truth = np.array([4e-7, 0.3, 0.15, 40]) * 2 ** random.uniform(-0.5, 0.5, 4)

    def cases(x: Array) -> Array:
        contact, onset, recovery, seeds = x.tolist()
        well, latent, ill, found = 1e6, seeds, 0.0, []
        for _ in range(16):
            steps = 2 + int(12 * max(contact * well, contact * ill, onset, recovery))
            if steps > 40:
                return np.full(16, np.nan)
            for h in [8 / steps] * steps:
                new = contact * well * ill
                well, ill = well - h * new, ill + h * (onset * latent - recovery * ill)
                latent += h * (new - onset * latent)
            found.append(ill)
        return np.sqrt(np.abs(found))

    seen = cases(truth) * (1 + 0.03 * random.normal(size=16))
    start = truth * 2 ** random.uniform(-1, 1, 4)
    return Task(lambda x: np.sum((cases(x) - seen) ** 2), start, truth / 100, truth * 30)


def exchanger(random: Generator) -> Task:
    """The yearly cost of a heat exchanger, whose tubes are counted whole; four digits."""
    flow, duty = random.uniform(8, 20), random.uniform(1.5, 3)

    def cost(x: Array) -> float:
        shell, tube, length, pitch = x
        tubes = math.floor(0.75 * (shell / (pitch * tube)) ** 2)
        if tubes < 4:
            return math.nan
        speed = flow / (250 * math.pi * tube**2 * tubes)
        reynolds = speed * tube * 1e6
        nusselt = 4.4 if reynolds < 2300 else 0.05 * reynolds**0.8
        friction = 64 / reynolds if reynolds < 2300 else 0.316 / reynolds**0.25
        area = math.pi * tube * length * tubes
        transfer = area / (tube / (0.6 * nusselt) + 4e-4 * (pitch - 1) ** 0.6) / (4200 * flow)
        pumping = flow * speed**2 * (friction * length / tube + 4) + 9 * length / (pitch - 1) ** 2
        return 300 * area**0.8 + 9e3 * shell**2 * length + 2 * pumping + 4e4 * duty / (1 + transfer)

    start = np.array([0.5, 0.025, 3, 1.6]) * random.uniform(0.8, 1.2, 4)
    lower, upper = np.array([0.1, 0.008, 1, 1.1]), np.array([1.2, 0.05, 12, 2.5])
    return printed(Task(cost, start, lower, upper), 4)


def lander(random: Generator) -> Task:
    """The fuel (kg) for twelve thrusts (N) that end at rest on the ground; idling burns too."""
    height, speed = random.uniform(1500, 2500), random.uniform(-60, -30)

    def outputs(x: Array) -> list[float]:
        mass, z, v = 1000.0, height, speed
        for thrust in x.tolist():
            gain = 5 * (thrust / mass - 1.62)
            z, v = z + 5 * (v + gain / 2), v + gain
            mass -= 5 * (max(thrust, 800) / 3000 + 2e-8 * thrust**2)
        return [1000 - mass, z, v]

    return Task(outputs, np.full(12, 2000.0), 0, 6000, equalities=(1e3, 50))


def suspension(random: Generator) -> Task:
    """Settling time and jolt of a sampled active suspension; 1e10 if it is unstable."""
    mass, delay = random.uniform(250, 400), int(random.integers(2, 5))

    def discomfort(x: Array) -> float:
        spring, damper, integral = x.tolist()
        z, v, total, forces, heights = 0.05, 0.0, 0.0, [0.0] * delay, []
        for _ in range(200):
            total += 0.01 * z
            forces.append(-spring * z - damper * v - integral * total)
            v += 0.01 * (forces[-1 - delay] - 8e3 * z - 300) / mass
            z += 0.01 * v
            heights.append(abs(z))
        if not max(heights[150:]) < 0.06:
            return 1e10
        settled = max(i for i, each in enumerate(heights) if each > 0.002) / 100
        return settled + 0.3 * sum(heights) + 2e-4 * max(map(abs, forces))

    return Task(discomfort, np.array([4e3, 1500, 4e3]), 0, np.array([1e5, 2e4, 5e5]))


SIMULATORS = (
    depots, low_pass, absorbers, cantilever, battery, sensors, epidemic, exchanger, lander,
    suspension,
)  # fmt: skip
