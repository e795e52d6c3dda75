"""Nicoletti and Karimi's convex problem, by bisection on gamma with CVXPY and Clarabel."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from .arrays import Array

# An exchange starts from so many frequencies of each plant and goal.
FIRST_POINTS = 20


@dataclass(frozen=True)
class Bracket:
    """The optimum lies from `low` to `high`. `seconds` is the solver's alone."""

    low: float
    high: float
    seconds: float
    solves: int
    capped: bool


def _laguerre(s: Array, pole: float, order: int) -> Array:
    powers = ((s - pole) / (s + pole))[:, None] ** np.arange(order)
    return np.column_stack([s**0, (2 * pole / (s + pole))[:, None] * powers])


def least_gamma(
    w: Array,
    factors: tuple[Array, Array],
    weights: tuple[Array, Array],
    order: int,
    pole: float,
    tolerance: float,
    cap: float,
    exchange: bool = False,
) -> Bracket:
    """For plants N / M, a row each, weights on S and T, and a controller X / Y that integrates.

    With `exchange`, the solver gets a few cones, and then each curve's worst until none is broken.
    """
    s = 1j * w
    N, M = (factor[..., None] for factor in factors)
    Y = _laguerre(s, pole, order - 1) * (s / (s + pole))[:, None]
    X = _laguerre(s, pole, order)
    MY, NX = M * np.hstack([Y, 0 * X]), N * np.hstack([0 * Y, X])
    unknowns = MY.shape[-1]
    numerators = np.stack([weights[0][:, None] * MY, weights[1][:, None] * NX])
    psi = np.broadcast_to((MY + NX).real, numerators.shape).reshape(-1, unknowns)
    numerators = numerators.reshape(-1, unknowns)
    sizes = np.linalg.norm(np.hstack([psi, numerators]), axis=1, keepdims=True)
    psi, numerators = psi / sizes, numerators / sizes

    x = cp.Variable(unknowns)
    used = np.zeros((len(psi) // len(w), len(w)), bool)
    used[:, :: len(w) // FIRST_POINTS if exchange else 1] = True
    low, high, seconds, solves = 0.0, 2.0, 0.0, 0
    while high - low > tolerance * high and seconds < cap:
        gamma = (low + high) / 2
        # Plain feasibility, without iterative refinement, is quicker than maximising a margin.
        held = used.ravel()
        parts = cp.vstack([numerators[held].real @ x, numerators[held].imag @ x])
        cones = cp.SOC(gamma * psi[held] @ x, parts, axis=0)
        problem = cp.Problem(cp.Minimize(0), [cones, psi.mean(axis=0) @ x == 1])
        problem.solve(solver=cp.CLARABEL, max_threads=1, iterative_refinement_enable=False)
        seconds += problem.solver_stats.solve_time
        solves += 1
        if x.value is None:
            low = gamma
            continue
        excess = (abs(numerators @ x.value) - gamma * psi @ x.value).reshape(used.shape)
        excess[used] = 0
        broken = excess.max(axis=1) > 0
        used[broken, excess.argmax(axis=1)[broken]] = True
        if not broken.any():
            high = min(gamma, np.max(abs(numerators @ x.value) / (psi @ x.value)))
    return Bracket(low, high, seconds, solves, high - low > tolerance * high)
