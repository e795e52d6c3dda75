"""The H-infinity norm."""

from typing import Any

import numpy as np

from . import _native
from ._errors import InputError
from ._systems import is_discrete, matrices_of, sample_time_of


def hinf_norm(system: Any, sample_time: float | None = None) -> tuple[float, float]:
    """The peak gain and its frequency in rad/s. An unstable system gives infinity and NaN.

    Args:
        system: a state space of python-control or SciPy, or a tuple (A, B, C, D).
        sample_time: makes a tuple discrete. By default, the system's own.
    """
    matrices = matrices_of(system)
    if matrices is None or any(m.dtype.kind not in "fiub" or m.ndim != 2 for m in matrices):
        raise InputError("hinf_norm takes a state space, or a tuple of real (A, B, C, D)")
    time = sample_time or sample_time_of(system)
    if is_discrete(system) and not time:
        raise InputError("the discrete system has no sample time; give sample_time=")
    a, b, c, d = (np.asarray(matrix, dtype=float) for matrix in matrices)
    if a.size == 0:
        a = b = c = np.empty((0, 0))
    elif d.size == 1 and not d.any():
        d = np.empty((0, 0))
    return _native.hinf_norm(a, b, c, d, time or 0.0)
