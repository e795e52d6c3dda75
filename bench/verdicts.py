"""Loopwright's verifier on the design of a peer."""

import numpy as np
from scipy import signal

import loopwright as lw

from .peers.structures import Design

# The targets of the cases allow a hard goal this much over its limit.
HARD_TOLERANCE = 1.001


def _rst(design: Design, sample_time: float | None) -> lw.Controller:
    assert design.rst
    R, S = design.rst["R"], design.rst["S"]
    matrices = signal.tf2ss(S, np.pad(R, (0, len(S) - len(R))))
    feedback = {name: matrix.tolist() for name, matrix in zip("ABCD", matrices, strict=True)}
    keys = {"type": "rst", "sample_time": sample_time, "tf": design.rows}
    return lw.Controller({**keys, "parameters": {}, **feedback, **design.rst})


def verified(problem: lw.Problem, design: Design) -> float | None:
    """Gamma or the maximised figure, if the loop is stable and within its hard goals."""
    result = lw.check(problem, _rst(design, problem.sample_time) if design.rst else design.rows)
    within = all(goal.value <= HARD_TOLERANCE * goal.limit for goal in result.goals if goal.limit)
    return (result.maximized_value or result.gamma) if result.stable and within else None
