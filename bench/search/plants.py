"""Random plants, as the tables of a problem file. All are simulated."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = dict[str, Any]
Generator = np.random.Generator


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """To four digits, which keeps a problem readable."""
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.4g}")


@dataclass
class Process:
    """gain * numerator / denominator * exp(-delay s), and a crossover that suits it."""

    gain: float
    numerator: NDArray[np.float64]
    denominator: NDArray[np.float64]
    delay: float
    crossover: float

    def text(self, gain: float = 1, delay: float = 1) -> str:
        """With the gain and the delay times these factors."""
        top, bottom = (
            " + ".join(f"({c:.8g})*s^{k}" for k, c in enumerate(p[::-1].tolist()))
            for p in (self.numerator, self.denominator)
        )
        late = f"*exp(-{self.delay * delay:.6g}*s)" if self.delay else ""
        return f"({self.gain * gain:.6g})*({top})/({bottom}){late}"

    def response(self, w: NDArray[np.float64] | float) -> Any:
        s = 1j * np.asarray(w)
        ratio = np.polyval(self.numerator, s) / np.polyval(self.denominator, s)
        return self.gain * ratio * np.exp(-self.delay * s)

    @property
    def effort(self) -> float:
        """The gain of a controller at the crossover."""
        return float(1 / abs(self.response(self.crossover)))


def _product(*factors: list[float]) -> NDArray[np.float64]:
    result = np.ones(1)
    for factor in factors:
        result = np.convolve(result, factor)
    return result


def _gain(rng: Generator) -> float:
    return log_uniform(rng, 0.01, 100) * (1 if rng.random() < 0.8 else -1)


def process(rng: Generator, may_integrate: bool = True) -> Process:
    """Lags with a delay, and at times an integrator or an inverse response."""
    unit = log_uniform(rng, 0.01, 100)
    delay = unit * log_uniform(rng, 0.05, 2)
    lags = [unit * log_uniform(rng, 0.1, 5) for _ in range(rng.integers(1, 4))]
    inverse = unit * log_uniform(rng, 0.1, 1) if len(lags) > 1 and rng.random() < 0.25 else 0
    integrates = may_integrate and rng.random() < 0.2
    poles = [[lag, 1] for lag in lags] + [[unit, 0]] * integrates
    slowness = delay + inverse + 0.5 * (sum(lags) - (0 if integrates else max(lags)))
    top = _product([-inverse, 1] if inverse else [1])
    return Process(_gain(rng), top, _product(*poles), delay, 0.4 / slowness)


def rational(rng: Generator) -> Process:
    """Two to four poles, which may ring or be unstable, and no delay."""
    w = log_uniform(rng, 0.01, 100)
    poles = [[1 / (w * log_uniform(rng, 0.05, 1)), 1], [1 / (w * log_uniform(rng, 1, 10)), 1]]
    if rng.random() < 0.3:
        poles[0] = [-1 / (w * log_uniform(rng, 0.05, 0.4)), 1]
    if rng.random() < 0.5:
        mode = w * log_uniform(rng, 1, 8)
        poles.append([mode**-2, 2 * log_uniform(rng, 0.03, 0.7) / mode, 1])
    zero = [1 / (w * log_uniform(rng, 3, 20) * rng.choice([-1, 1])), 1]
    return Process(
        _gain(rng), _product(zero if rng.random() < 0.4 else [1]), _product(*poles), 0, w
    )


def drive(rng: Generator) -> Process:
    """Two masses and a spring, from force to the speed of either, with a short delay."""
    mode = log_uniform(rng, 10, 3000)
    damping = log_uniform(rng, 0.01, 0.08)
    dip = mode * rng.uniform(0.5, 0.9)
    top = [dip**-2, 2 * damping / dip, 1] if rng.random() < 0.5 else [1.0]
    bottom = _product([1 / mode, log_uniform(rng, 1e-3, 0.03)], [mode**-2, 2 * damping / mode, 1])
    return Process(_gain(rng), _product(top), bottom, log_uniform(rng, 0.1, 1) / mode, 0.15 * mode)


def measured(plant: Process, rng: Generator) -> Table:
    """150 samples with 0.5 % of noise."""
    w = plant.crossover * np.geomspace(0.003, 40, 150)
    G = plant.response(w) * (1 + 0.005 * (rng.normal(size=150) + 1j * rng.normal(size=150)))
    data = {"freq_rad_s": w.tolist(), "re": G.real.tolist(), "im": G.imag.tolist()}
    return {"data": data, "integrators": int(plant.denominator[-1] == 0)}


def coupled_lags(rng: Generator, size: int, coupling: float = 0.5) -> list[list[str]]:
    """First-order lags with delays. A crossover near 0.2 rad/s suits them."""

    def entry(is_diagonal: bool) -> str:
        gain = rng.uniform(1, 2) if is_diagonal else rng.uniform(-1, 1) * coupling
        return f"{gain:.3f}*exp(-{rng.uniform(0.3, 2):.2f}*s)/({rng.uniform(2, 10):.2f}*s + 1)"

    return [[entry(i == j) for j in range(size)] for i in range(size)]


def generalised(rng: Generator, controls: int, measurements: int) -> Table:
    """Three to six states, some perhaps unstable, with a cost on the controls and sensor noise."""
    n = int(rng.integers(3, 7))
    A = rng.normal(size=(n, n))
    A -= (np.linalg.eigvals(A).real.max() + rng.uniform(-0.2, 0.6)) * np.eye(n)
    B = np.hstack([rng.normal(size=(n, 2)), np.zeros((n, measurements))])
    C = np.vstack([rng.normal(size=(2, n)), np.zeros((controls, n))])
    B = np.hstack([B, rng.normal(size=(n, controls))])
    C = np.vstack([C, rng.normal(size=(measurements, n))])
    D = np.zeros((len(C), B.shape[1]))
    D[2 : 2 + controls, -controls:] = log_uniform(rng, 0.1, 1) * np.eye(controls)
    D[-measurements:, 2 : 2 + measurements] = log_uniform(rng, 0.1, 1) * np.eye(measurements)
    matrices = {name: M.round(4).tolist() for name, M in zip("ABCD", (A, B, C, D), strict=True)}
    return matrices | {"controls": controls, "measurements": measurements}
