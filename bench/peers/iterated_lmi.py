"""Saeki's iteration for a PID matrix, with CVXPY and Clarabel.

Each step changes K by D. With X = D S, a goal holds at one frequency when
R + L^H X + X^H L + X^H P X >= 0. The concave part of that is kept by a Schur complement, and the
convex part is replaced by a tangent.
"""

import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from .arrays import Array, batched, identity, product
from .loop import Loop, Site
from .problem import Goal, Problem
from .structures import Linear

MOST_MARGIN = 0.75
HARD_SHARE = 0.03
RADIUS = 10
RESOLVES = 3
MEMORY = 8
SOLVER_SETTINGS = {
    "max_threads": 1,
    "chordal_decomposition_enable": False,
    "tol_gap_abs": 1e-6,
    "tol_gap_rel": 1e-6,
    "tol_feas": 1e-6,
}


@dataclass(frozen=True)
class Outcome:
    """`seconds` is the solver's alone."""

    x: Array
    gamma: float
    seconds: float
    solves: int
    capped: bool


def _adjoint(a: Array) -> Array:
    return a.conj().swapaxes(-1, -2)


def _gram(a: Array) -> Array:
    return np.asarray(_adjoint(a) @ a)


def _quadratic(loop: Loop, goal: Goal, level: float) -> tuple[Array, Array, Array, Array]:
    """R, L, P and the sizes of the rows of X, by plant and frequency."""
    G, S = loop.problem.G, loop.S
    KS = product(loop.K[0], S)
    effort = identity(G.shape[1], G) + 0 * S[0, 0]
    now = {"S": S, "T": product(G, KS), "KS": KS, "L": product(G, KS)}
    slope = {"S": 0 * G, "T": G, "KS": effort, "L": G}
    z, Z = (
        batched(np.concatenate([W * maps[on] for on, W in goal.terms])) / level
        for maps in (now, slope)
    )
    G = batched(G)
    sizes = np.sqrt(np.diagonal(_gram(G) + _gram(Z), axis1=-2, axis2=-1).real)
    return np.eye(len(S)) - _gram(z), _adjoint(G) - _adjoint(Z) @ z, _gram(G) - _gram(Z), sizes


def _inequalities(
    loop: Loop, goal: Goal, level: float, share: float, aim: float
) -> tuple[Array, Array]:
    """Hermitian matrices by plant and frequency, and the orders of the corners that count.

    Along the first axis are one for each parameter, then the margin's, then the constant.
    """
    R, L, P, sizes = _quadratic(loop, goal, level)
    p, m = R.shape[-1], P.shape[-1]
    values, vectors = np.linalg.eigh(P / sizes[..., None] / sizes[..., None, :])
    values[abs(values) < 1e-12] = 0
    roots = np.sqrt(abs(values))[..., None]
    rows = roots * _adjoint(vectors) * sizes[..., None, :]
    convex = (values > 0)[..., None]
    centre = convex * -(_adjoint(vectors) @ (L / sizes[..., None])) / np.where(convex, roots, 1)

    room, axes = np.linalg.eigh(R - share * aim * np.eye(p))
    whitened = centre @ axes / np.sqrt(np.maximum(room, 1e-30))[..., None, :]
    reach = np.maximum(np.linalg.norm(whitened, 2, axis=(-2, -1)), 1)
    tangent = (1 - np.sqrt(1 - reach**-2))[..., None, None] * centre

    changes = np.moveaxis(loop.structure.derivatives(loop.x, loop.problem.w)[:, 0], -1, 1)
    X = changes[:, None] @ batched(loop.S)
    half = np.zeros((len(X) + 2, *R.shape[:2], p + m, p + m), complex)
    half[:-2, ..., :p, :p] = _adjoint(L + _adjoint(rows) @ tangent) @ X
    half[:-2, ..., p:, :p] = rows @ X
    half[-2, ..., :p, :p] = -share * np.eye(p) / 2
    half[-1, ..., :p, :p] = (R - _gram(tangent)) / 2
    half[-1, ..., p:, p:] = np.eye(m) / 2
    return half + _adjoint(half), p + (values < 0).sum(axis=-1)


def _step(loop: Loop, sites: set[Site], gamma: float, aim: float) -> tuple[Array, float, float]:
    """The change of x with the largest margin, that margin, and the solver's seconds."""
    by_goal = [
        _inequalities(loop, goal, goal.limit or gamma, HARD_SHARE if goal.limit else 1, aim)
        for goal in loop.problem.goals
    ]
    inequalities = []
    for goal, plant, w in sorted(sites):
        (matrices, orders), k = by_goal[goal], np.searchsorted(loop.problem.w, w)
        inequalities.append(matrices[:, plant, k, : orders[plant, k], : orders[plant, k]])
    scales = 1 / np.max([np.linalg.norm(F[:-2], axis=(1, 2)) for F in inequalities], axis=0)

    y = cp.Variable(len(scales) + 1)
    constraints = [y[-1] <= MOST_MARGIN, cp.norm(y[:-1]) <= RADIUS]
    for F in inequalities:
        real = np.block([[F.real, -F.imag], [F.imag, F.real]])
        columns = real[:-1].reshape(len(real) - 1, -1).T * np.append(scales, 1)
        constraints.append(cp.reshape(columns @ y, real[-1].shape, order="C") + real[-1] >> 0)
    problem = cp.Problem(cp.Maximize(y[-1]), constraints)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # Every step is checked.
        problem.solve(solver=cp.CLARABEL, **SOLVER_SETTINGS)
    return scales * y.value[:-1], y.value[-1], problem.solver_stats.solve_time


def descend(
    problem: Problem, structure: Linear, iterations: int, points: int, cap: float
) -> Outcome:
    """From the structure's start, which must be stable and meet the hard goals.

    The inequalities stand at so many frequencies, and at the peaks of the latest trials.
    """
    current = Loop(problem, structure, structure.start)
    coarse = problem.w[problem.log_spaced(points)]
    permanent = {
        (k, plant, w)
        for k, goal in enumerate(problem.goals)
        for plant in range(problem.G.shape[2])
        for w in coarse[goal.span(coarse)]
    }
    peaks = [current.peaks(0.8)]
    seconds, solves, aim = 0.0, 0, MOST_MARGIN

    def improves(trial: Loop) -> bool:
        return trial.stable and trial.hard_ratio <= 1 + 1e-6 and trial.gamma < current.gamma

    for _ in range(iterations):
        if seconds > cap:
            return Outcome(current.x, current.gamma, seconds, solves, True)
        for _ in range(RESOLVES):
            sites = permanent.union(*peaks[-MEMORY:])
            grid = problem.at(np.searchsorted(problem.w, sorted({w for _, _, w in sites})))
            loop = Loop(grid, structure, current.x)
            change, margin, spent = _step(loop, sites, current.gamma, aim)
            seconds, solves = seconds + spent, solves + 1
            trial = Loop(problem, structure, current.x + change)
            peaks.append(trial.peaks(0.99))
            if improves(trial):
                break
        while not improves(trial) and np.any(abs(change) > 1e-6 * abs(current.x).max()):
            change /= 2
            trial = Loop(problem, structure, current.x + change)
        if improves(trial):
            current, aim = trial, margin
    return Outcome(current.x, current.gamma, seconds, solves, False)
