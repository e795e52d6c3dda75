"""the H-infinity norm of random stable 3 by 3 systems with dense matrices, against slycot's ab13dd.
Each time is the median over three systems.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import block_diag

import loopwright as lw

from ..context import Context
from ..peers import norm
from ..peers.norm import System
from ..table import Table
from ..timing import Ratio, median, median_of, timed

GOAL = 1
STATES = (10, 30, 100, 300)
DAMPINGS = {"well damped": (0.2, 0.9), "lightly damped": (1e-3, 1e-2)}
CHANNELS = 3
SYSTEMS = 3


def random_system(states: int, damping: tuple[float, float], seed: int) -> System:
    """Modes over three decades, in a random orthogonal basis."""
    random = np.random.default_rng([states, seed])
    w = 10 ** random.uniform(-1, 2, states // 2)
    zeta = random.uniform(*damping, len(w))
    poles = w * (-zeta + 1j * np.sqrt(1 - zeta**2))
    modes = block_diag(*([[p.real, p.imag], [-p.imag, p.real]] for p in poles))
    basis = np.linalg.qr(random.standard_normal((states, states)))[0]
    B = np.repeat(w, 2)[:, None] * random.standard_normal((states, CHANNELS))
    C = random.standard_normal((CHANNELS, states))
    D = random.standard_normal((CHANNELS, CHANNELS))
    return basis @ modes @ basis.T, basis @ B, C @ basis.T, D


def _measure(
    function: Callable[[System], tuple[float, float]], system: System
) -> tuple[float, float]:
    timing, (peak, _) = median_of(partial(timed, partial(function, system)), budget=0.2, most=101)
    return timing.seconds, peak


def run(context: Context) -> None:
    table = Table("system", "states", "Loopwright", "ab13dd", "ratio", "goal", "difference")
    for name, damping in DAMPINGS.items():
        for states in STATES:
            systems = [random_system(states, damping, seed) for seed in range(SYSTEMS)]
            ours = np.array([_measure(lw.hinf_norm, system) for system in systems])
            theirs = np.array([_measure(norm.hinf_norm, system) for system in systems])
            difference = abs(ours[:, 1] / theirs[:, 1] - 1).max()
            context.require(difference <= 1e-6, f"norm, {name}, {states}: off by {difference:.1e}")
            ratio = Ratio(median(ours[:, 0].tolist()), median(theirs[:, 0].tolist()))
            cells = ratio.ours, ratio.peer, ratio, ratio.against(GOAL), f"{difference:.0e}"
            table.add(name, states, *cells)
