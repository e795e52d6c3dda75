"""Whether a log can tell its plant from one on which the wanted controller is unstable."""

import math

import numpy as np

from .experiments import Experiment, simulate
from .plants import Gains, Plant, peak_of_s

DAMPING = 0.05
# Two standard deviations, as a chi-square: a twin that fits worse than this would have shown.
TOLD_APART = 4


def with_load(plant: Plant, w: float) -> Plant:
    """As if half of its inertia were on a spring, and rang at this frequency."""
    mode = np.array([1 / w**2, 2 * DAMPING / w, 1.0])
    numerator = np.convolve(plant.numerator, mode * [2, 1, 1])
    return Plant(plant.kind, numerator, np.convolve(plant.denominator, mode), plant.delay, 0)


def misfit(plant: Plant, experiment: Experiment) -> float:
    """Twice the negative log-likelihood of a log from rest with white noise, but for a constant."""
    t, u, y, r = experiment.log.T
    quiet = np.zeros(len(t))
    _, answer = simulate(plant, (t[1] - t[0]) / experiment.time_unit, r, quiet, quiet, None)
    return len(t) * math.log(np.var(y - experiment.gain * np.ptp(u) / np.ptp(r) * answer))


def has_unstable_twin(experiment: Experiment, gains: Gains) -> bool:
    """For a plain log. The gains are in the plant's own units."""
    plant = experiment.plant
    # The fastest mode that does the harm is the one that shows least.
    for w in np.geomspace(400, 2, 60) / plant.settling:
        twin = with_load(plant, w)
        if math.isinf(peak_of_s(twin, *gains)):
            return misfit(twin, experiment) < misfit(plant, experiment) + TOLD_APART
    return False
