"""The H-infinity norm by SLICOT's AB13DD."""

import numpy as np
from slycot import ab13dd

from .arrays import Array

System = tuple[Array, Array, Array, Array]


def hinf_norm(system: System, tolerance: float = 1e-8) -> tuple[float, float]:
    """The peak of a continuous system, and its frequency in rad/s."""
    A, B, C, D = system
    sizes = len(A), B.shape[1], len(C)
    direct = "D" if D.any() else "Z"
    peak, frequency = ab13dd("C", "I", "S", direct, *sizes, A, np.eye(len(A)), B, C, D, tolerance)
    return float(peak), float(frequency)


def gain_at(system: System, w: float) -> float:
    A, B, C, D = system
    response = D + C @ np.linalg.solve(1j * w * np.eye(len(A)) - A, B) if np.isfinite(w) else D
    return float(np.linalg.norm(response, 2))
