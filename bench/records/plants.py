"""Random plants, and the judgement of a controller on them, in NumPy alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Gains = tuple[float, float, float, float]  # kp, ki, kd and the filter.
KINDS = ("lag", "lags", "integrator", "mass", "resonance", "inverse")


@dataclass(frozen=True)
class Plant:
    """numerator / denominator * exp(-delay s), in units in which its main time constant is 1."""

    kind: str
    numerator: Array
    denominator: Array
    delay: float
    settling: float  # Or, with an integrator, the time that a loop round it takes to settle.

    @property
    def integrators(self) -> int:
        return len(self.denominator) - len(np.trim_zeros(self.denominator, "b"))

    def formula(self) -> str:
        def text(coefficients: Array) -> str:
            return " + ".join(f"{c:.17g}*s^{k}" for k, c in enumerate(coefficients[::-1]) if c)

        return f"({text(self.numerator)}) / ({text(self.denominator)}) * exp(-{self.delay:.17g}*s)"


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_plant(rng: np.random.Generator) -> Plant:
    kind = str(rng.choice(KINDS, p=[0.2, 0.2, 0.15, 0.1, 0.2, 0.15]))
    top, bottom = np.ones(1), np.ones(1)
    lags, delay, ringing = [1.0], log_uniform(rng, 0.05, 0.7), 0.0
    if kind == "lag":
        delay = log_uniform(rng, 0.05, 3)
    elif kind == "lags":
        lags += [log_uniform(rng, 0.05, 1) for _ in range(rng.integers(1, 4))]
    elif kind in ("integrator", "mass"):
        lags = [log_uniform(rng, 0.05, 1)] if rng.random() < 0.6 else []
        delay = log_uniform(rng, 0.2, 1)
        friction = 0.0 if rng.random() < 0.5 else log_uniform(rng, 0.01, 0.1)
        bottom = np.array([1.0, 0.0] if kind == "integrator" else [1.0, friction, 0.0])
    elif kind == "inverse":
        lags.append(log_uniform(rng, 0.1, 1))
        top = np.array([-log_uniform(rng, 0.1, 2), 1.0])
    else:
        w, damping = log_uniform(rng, 1, 6), log_uniform(rng, 0.05, 0.6)
        bottom, ringing = np.array([1 / w**2, 2 * damping / w, 1.0]), 1 / (damping * w)
        if rng.random() < 0.4:
            lags = []
        elif rng.random() < 0.4:
            w *= rng.uniform(0.5, 0.85)
            top = np.array([1 / w**2, 2 * damping / w, 1.0])
    for lag in lags:
        bottom = np.convolve(bottom, [lag, 1.0])
    settling = delay + 4 * max(sum(lags), ringing)
    if kind in ("integrator", "mass"):
        settling = 8 * (delay + sum(lags))
    return Plant(kind, top, bottom, delay, settling)


def peak_of_s(plant: Plant, kp: float, ki: float, kd: float = 0.0, lag: float = 0.0) -> float:
    """Under kp + ki/s + kd s/(lag s + 1); infinite if the loop is unstable."""
    top = np.convolve([kp * lag + kd, kp + ki * lag, ki], plant.numerator)
    bottom = np.convolve([lag, 1.0, 0.0], plant.denominator)
    w = np.geomspace(1e-7, 1e5, 6000)
    gain = np.abs(np.polyval(top, 1j * w) / np.polyval(bottom, 1j * w))
    # Up to where the loop gain stays small, the delay's turns are followed closely.
    end = 2 * w[np.flatnonzero(gain > 0.05)[-1]] if np.any(gain > 0.05) else 1.0
    end = min(end, 2e3 / plant.delay)
    if np.any(gain[w > end] >= 1):
        return np.inf
    s = 1j * np.union1d(w[w < end], np.arange(1e-3, end, 0.05 / plant.delay))
    opened = np.polyval(bottom, s)
    closed = opened + np.polyval(top, s) * np.exp(-plant.delay * s)
    # Mikhailov: without unstable roots, the phase gains as much as that of the open denominator,
    # whose integrators have their quarter turns from the start.
    turned = np.unwrap(np.angle(closed))
    reference = np.unwrap(np.angle(opened))
    quarters = (plant.integrators + 1) * np.pi / 2
    missing = (reference[-1] - reference[0] + quarters) - (turned[-1] - turned[0])
    return float(np.max(np.abs(opened / closed))) if abs(missing) < np.pi / 2 else np.inf
