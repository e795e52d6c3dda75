"""Static feedback by BFGS on slycot's H-infinity norm, with gradients.

Each start first lowers the spectral abscissa until the loop is stable. BFGS then lowers the
logarithm of the norm, and begins again where its line search fails at a kink.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.linalg import eig
from slycot.exceptions import SlycotError

from .arrays import Array
from .minimisers import Function, Minimiser
from .norm import System, hinf_norm
from .stopwatch import OutOfTime, Stopwatch

PENALTY = 100.0


@dataclass(frozen=True)
class Plant:
    """u = +K y, and D22 = 0."""

    A: Array
    B1: Array
    B2: Array
    C1: Array
    C2: Array
    D11: Array
    D12: Array
    D21: Array

    @classmethod
    def load(cls, path: Path) -> "Plant":
        document = json.loads(path.read_text())
        return cls(*(np.array(document[name], dtype=float) for name in cls.__annotations__))

    @property
    def gain_shape(self) -> tuple[int, int]:
        return self.B2.shape[1], len(self.C2)

    def closed(self, K: Array) -> System:
        BK, DK = self.B2 @ K, self.D12 @ K
        return (
            self.A + BK @ self.C2,
            self.B1 + BK @ self.D21,
            self.C1 + DK @ self.C2,
            self.D11 + DK @ self.D21,
        )


def abscissa(plant: Plant, K: Array) -> tuple[float, Array]:
    """The largest real part of a closed-loop pole, and its gradient."""
    poles, left, right = eig(plant.A + plant.B2 @ K @ plant.C2, left=True)
    k = poles.real.argmax()
    u, v = left[:, k].conj(), right[:, k]
    return poles[k].real, (np.outer(u @ plant.B2, plant.C2 @ v) / (u @ v)).real


def norm(plant: Plant, K: Array) -> tuple[float, Array]:
    """The closed loop's norm, infinite unless it is stable, and its gradient."""
    A, B, C, D = system = plant.closed(K)
    if np.linalg.eigvals(A).real.max() >= 0:
        return np.inf, 0 * K
    peak, w = hinf_norm(system)
    T, left, right = D, plant.D12, plant.D21
    if np.isfinite(peak) and np.isfinite(w):
        states = np.linalg.solve(1j * w * np.eye(len(A)) - A, np.hstack([B, plant.B2]))
        from_w, from_u = np.hsplit(states, [B.shape[1]])
        T, left, right = D + C @ from_w, left + C @ from_u, right + plant.C2 @ from_w
    U, _, Vh = np.linalg.svd(T, full_matrices=False)
    return peak, np.outer(U[:, 0].conj() @ left, right @ Vh[0].conj()).real


class _Reached(Exception):
    pass


def _lower(
    minimiser: Minimiser, function: Function, K: Array, goal: float, clock: Stopwatch
) -> tuple[float, Array]:
    """The least value seen and its gain. It ends at the goal, or when progress does."""
    least, best = np.inf, K

    def objective(x: Array) -> tuple[float, Array]:
        nonlocal least, best
        clock.enforce_cap()
        try:
            value, gradient = function(unit * x.reshape(K.shape))
        except (ValueError, SlycotError):
            value = np.inf
        if value < least:
            least, best = value, unit * x.reshape(K.shape)
        if value <= goal:
            raise _Reached
        if not np.isfinite(value):
            return least + PENALTY, 0 * x
        return value, unit * gradient.ravel()

    with suppress(_Reached):
        while True:
            before, unit = least, float(np.linalg.norm(best)) or 1.0
            minimiser(objective, best.ravel() / unit)
            if not least < before - 1e-4:
                break
    return least, best


def seconds_to_reach(
    minimiser: Minimiser,
    plant: Plant,
    target: float,
    accept: Callable[[Array], bool],
    seed: int,
    cap: float,
) -> float | None:
    """None if the cap comes first. The time in `accept` does not count."""

    def log_norm(K: Array) -> tuple[float, Array]:
        peak, gradient = norm(plant, K)
        return np.log(peak), gradient / peak

    clock = Stopwatch(cap)
    random = np.random.default_rng(seed)
    start = np.zeros(plant.gain_shape)
    with suppress(OutOfTime), np.errstate(all="ignore"):
        while True:
            decay, K = _lower(minimiser, lambda K: abscissa(plant, K), start, -1e-8, clock)
            if decay < 0:
                value, K = _lower(minimiser, log_norm, K, np.log(target), clock)
                with clock.paused():
                    accepted = value <= np.log(target) and accept(K)
                if accepted:
                    return clock.seconds
            start = 10 ** random.uniform(-2, 2) * random.standard_normal(plant.gain_shape)
    return None
