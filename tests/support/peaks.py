"""Peak gains that are evaluated, not taken on a peer's word.

slycot's search can stop short, by an amount that depends on the BLAS kernel. So it only suggests a
frequency, and every figure here is a gain computed from the matrices.
"""

import control
import numpy as np
from scipy import optimize


def gain(system, rad_s):
    """The largest singular value at one frequency, which may be infinite."""
    A, B, C, D = control.ssdata(system)
    if np.isinf(rad_s):
        return np.linalg.norm(D, 2)
    x = np.exp(1j * rad_s * system.dt) if system.dt else 1j * rad_s
    return np.linalg.norm(C @ np.linalg.solve(x * np.eye(len(A)) - A, B) + D, 2)


def peak(system):
    """The highest gain round slycot's frequency and round each maximum on a grid."""
    system = control.ss(system)
    top = np.pi / system.dt if system.dt else np.inf
    suggested = control.linfnorm(system, tol=1e-9)[1]
    w = np.unique(np.r_[0, suggested, np.geomspace(1e-4, min(top, 1e4), 200), top])
    gains = np.array([gain(system, each) for each in w])
    best = gains.max()
    for k in range(1, len(w) - 1):
        if gains[k] >= max(gains[k - 1], gains[k + 1], 0.5 * best) and np.isfinite(w[k + 1]):
            found = optimize.minimize_scalar(
                lambda each: -gain(system, each),
                bounds=(w[k - 1], w[k + 1]),
                options={"xatol": 1e-9 * w[k]},
            )
            best = max(best, -found.fun)
    return best
