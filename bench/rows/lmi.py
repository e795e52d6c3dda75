"""the same number of iterations from the same low-gain start, on 60 frequencies and the peaks.
Loopwright's call, against the time of Clarabel alone through CVXPY.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import loopwright as lw

from ..context import Context
from ..peers import iterated_lmi
from ..peers import problem as peer_problem
from ..peers.loop import Loop
from ..peers.structures import Linear
from ..table import Table
from ..timing import Ratio, Timing, median_of, timed
from ..verdicts import verified

GOAL = 20
CAP = 60
POINTS = 60
# The two take their steps on different frequencies, so their paths differ a little.
TOLERANCE = 0.02
# The crossover of the start, and about the iterations that bring both near the optimum.
CASES = {"saeki-full": (1.0, 8), "mirror-pi": (100.0, 20)}


def _started(problem: lw.Problem, structure: Linear) -> lw.Problem:
    gains = structure.gains(structure.start)[:, 0]
    starts = {
        f"k{'ipd'[term]}_{row + 1}_{column + 1}": lw.Parameter(start=float(gain))
        for (term, row, column), gain in np.ndenumerate(gains)
    }
    assert isinstance(problem.controller, lw.PID)
    return replace(problem, controller=replace(problem.controller, parameters=starts))


def _compare(context: Context, table: Table, path: Path) -> None:
    sampled = peer_problem.load(path)
    crossover, iterations = CASES[path.stem]
    structure = Linear(sampled, crossover, shape=np.array([1, 0.01, 0]))
    start = Loop(sampled, structure, structure.start)
    assert start.stable
    assert start.hard_ratio <= 1

    problem = _started(lw.load(path).with_data(), structure)
    settings = {"iterations": iterations, "points": POINTS, "tolerance": 1e-8}
    ours, result = median_of(
        lambda: timed(lambda: lw.tune(problem, method="lmi", threads=1, lmi=settings)), budget=3
    )
    iterations = round(result.details["iterations"])
    peer = iterated_lmi.descend(sampled, structure, iterations, POINTS, context.cap(CAP))

    name = f"lmi, {path.stem}"
    checked = verified(problem, structure.design(peer.x))
    context.require_close(f"{name}, the peer's design", checked or np.inf, peer.gamma, 1e-3)
    context.require(result.status == "met", f"{name}: the status is {result.status}")
    if not peer.capped:
        context.require_close(name, result.gamma or np.inf, peer.gamma, TOLERANCE)
    ratio = Ratio(ours, Timing(peer.seconds, peer.capped))
    figures = result.gamma, peer.gamma, iterations, peer.solves
    table.add(path.stem, ours, ratio.peer, ratio, ratio.against(GOAL), *figures)


def run(context: Context) -> None:
    paths = [path for name in CASES if (path := context.problem_file(name))]
    table = Table(
        "case", "Loopwright", "Clarabel", "ratio", "goal", "gamma", "peer's", "iterations", "solves"
    )
    for path in paths:
        _compare(context, table, path)
