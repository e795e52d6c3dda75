"""Any of the cases by SciPy's SLSQP, from several starts.

It works on the logarithms of the gains, with analytic gradients. Each start is the best of a batch
of random loop shapes. An unstable trial gets a penalty, so that the line search backs off. The grid
is coarse, and gains the peaks that a dense grid shows.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from .arrays import Array
from .loop import Loop
from .problem import Problem
from .stopwatch import OutOfTime, Stopwatch
from .structures import Design, Structure, draw

POINTS = 300
ALL_SAMPLES_UP_TO = 30_000
BANDS = 12
DRAWS = 20
ITERATIONS = 300
ROUNDS = 8
HARD_TOLERANCE = 1.0009
PENALTY = 100.0


class _Reached(Exception):
    pass


def _band_maxima(gains: Array) -> tuple[Array, Array, Array]:
    """Where the even and the odd samples of each band peak, so that a peak has both its sides."""
    count = gains.shape[-1]
    width = -(-count // (2 * BANDS))
    bands = -(-count // (2 * width))
    places = np.minimum(np.arange(2 * width * bands), count - 1).reshape(bands, width, 2)
    best = gains[..., places].argmax(axis=-2)
    which, plants, band, side = np.indices(best.shape).reshape(4, -1)
    return which, plants, places[band, best.ravel(), side]


def _near_zero(problem: Problem) -> Array:
    return 1e-7 * problem.w[:1]


def _cost(loop: Loop) -> float:
    """Gamma, or the inverse of the integral gain."""
    if not loop.problem.maximizes:
        return loop.gamma
    w = _near_zero(loop.problem)
    return float(1 / abs(w * loop.structure.response(loop.x, w)).item())


def _meets(loop: Loop, cost: float) -> bool:
    return loop.stable and loop.hard_ratio <= HARD_TOLERANCE and _cost(loop) <= cost


class Epigraph:
    """The constraints on y = (x, t), where t bounds the logarithm of the cost."""

    def __init__(self, loop: Loop) -> None:
        self._adopt(loop)

    def _adopt(self, loop: Loop) -> None:
        self.loop = loop
        self._picks = [_band_maxima(gains) for gains in loop.gains]

    def move(self, y: Array) -> Loop:
        if not np.array_equal(y[:-1], self.loop.x):
            self._adopt(Loop(self.loop.problem, self.loop.structure, y[:-1].copy()))
        return self.loop

    def slacks(self, y: Array) -> Array:
        loop = self.move(y)
        slacks = [
            (np.log(goal.limit) if goal.limit else y[-1]) - np.log(gains[picks])
            for goal, gains, picks in zip(loop.problem.goals, loop.gains, self._picks, strict=True)
        ]
        if loop.problem.maximizes:
            slacks.append([y[-1] - np.log(_cost(loop))])
        return np.concatenate(slacks)

    def jacobian(self, y: Array) -> Array:
        loop = self.move(y)
        blocks = []
        for goal, gains, picks in zip(loop.problem.goals, loop.gains, self._picks, strict=True):
            by_x = -loop.gradients(goal, *picks) / gains[picks][:, None]
            blocks.append(np.column_stack([by_x, np.full(len(by_x), not goal.limit)]))
        if loop.problem.maximizes:
            w = _near_zero(loop.problem)
            by_x = loop.structure.derivatives(loop.x, w) / loop.structure.response(loop.x, w)
            blocks.append(np.append(by_x.real, 1))
        return np.vstack(blocks)


def _merit(loop: Loop) -> float:
    return _cost(loop) * max(loop.hard_ratio, 1) ** 4


def _descend(start: Loop, cost: float, clock: Stopwatch) -> Loop:
    """The first loop that reaches the cost on its grid, or else the best that was seen."""
    epigraph = Epigraph(start)
    best, least = start, _merit(start)

    def objective(y: Array) -> float:
        nonlocal best, least
        clock.enforce_cap()
        loop = epigraph.move(y)
        if not loop.stable:
            return PENALTY + abs(float(y[-1]))
        if _meets(loop, cost):
            best = loop
            raise _Reached
        if (merit := _merit(loop)) < least:
            best, least = loop, merit
        return float(y[-1])

    y = np.append(start.x, np.log(_cost(start)))
    upwards = np.eye(len(y))[-1]
    with suppress(_Reached, np.linalg.LinAlgError):
        minimize(
            objective,
            y,
            jac=lambda _: upwards.copy(),
            method="SLSQP",
            bounds=[*start.structure.bounds, (-np.inf, np.inf)],
            constraints={"type": "ineq", "fun": epigraph.slacks, "jac": epigraph.jacobian},
            options={"maxiter": ITERATIONS, "ftol": 1e-6},
        )
    return best


def _start(grid: Problem, random: np.random.Generator, clock: Stopwatch) -> Structure:
    while True:
        clock.enforce_cap()
        drawn = [draw(grid, random) for _ in range(DRAWS)]
        loops = [Loop(grid, structure, structure.start) for structure in drawn]
        if stable := [loop for loop in loops if loop.stable]:
            return min(stable, key=_merit).structure


def seconds_to_reach(
    problem: Problem, target: float, accept: Callable[[Design], bool], seed: int, cap: float
) -> float | None:
    """None if the cap comes first. The time in `accept` does not count."""
    clock = Stopwatch(cap)
    random = np.random.default_rng(seed)
    cost = 1 / target if problem.maximizes else target
    whole = problem.is_data and problem.G.size <= ALL_SAMPLES_UP_TO
    coarse = np.arange(len(problem.w)) if whole else problem.log_spaced(POINTS)
    first_grid = problem.at(coarse)
    with suppress(OutOfTime), np.errstate(all="ignore"):
        while True:
            structure = _start(first_grid, random, clock)
            x, indices = structure.start, coarse
            for _ in range(ROUNDS):
                start = Loop(problem.at(indices), structure, x)
                end = _descend(start, cost, clock)
                x = end.x
                if not _meets(end, cost):
                    if _merit(end) < 0.99 * _merit(start):
                        continue
                    break
                dense = end if whole else Loop(problem, structure, x)
                if _meets(dense, cost):
                    with clock.paused():
                        accepted = accept(structure.design(x))
                    if accepted:
                        return clock.seconds
                    break
                peaks = [w for _, _, w in dense.peaks(0.98)]
                indices = np.union1d(indices, np.searchsorted(problem.w, peaks))
    return None
