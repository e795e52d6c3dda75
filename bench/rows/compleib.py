"""time for static feedback to come within 0.1 % of HIFOO's gamma, or under 1e-6.
The peers are SciPy's BFGS on slycot's norm, and BFGS with the weak Wolfe line search that suits
kinks. All are calls with the same cap, and medians over seeds. Each side's norm checks the other's
answer, off the clock; `refused` counts the peers' failures, after which they go on.
"""

import math
from functools import partial
from pathlib import Path

import loopwright as lw

from ..context import Context
from ..peers import bfgs
from ..peers.arrays import Array
from ..peers.minimisers import Minimiser, scipy_bfgs, weak_wolfe_bfgs
from ..peers.norm import gain_at
from ..table import Table
from ..timing import Ratio, Timing, geometric_means, median, repeat, timed

GOAL = 30
CAP = 2
BUDGET = 0.4
SEEDS = 5
ZERO = 1e-6
PEERS = {"SciPy": scipy_bfgs, "weak Wolfe": weak_wolfe_bfgs}


def _compare(context: Context, table: Table, path: Path, target: float) -> list[Ratio]:
    problem = lw.Problem(path, lw.Gain(), lw.Goal("Tzw")).with_data()
    plant = bfgs.Plant.load(path)
    cap = context.cap(CAP)
    verdicts = []

    def ours(seed: int) -> float | None:
        seconds, result = timed(
            lambda: lw.tune(problem, target=target, threads=1, seed=seed, time_limit=cap)
        )
        if result.gamma is None or result.gamma > target:
            return None
        K = result.controller.D
        # At very high gain ab13dd can pass over a peak, so the one that we claim is evaluated too.
        at_peak = gain_at(plant.closed(K), result.goals[0].frequency_rad_s)
        theirs = max(bfgs.norm(plant, K)[0], at_peak)
        context.require(
            math.isclose(result.gamma, theirs, rel_tol=1e-4, abs_tol=ZERO),
            f"compleib, {path.stem}: seed {seed} gives {result.gamma}, but slycot finds {theirs}",
        )
        return seconds if seconds <= cap else None

    def accept(K: Array) -> bool:
        gamma = lw.check(problem, K).gamma
        verdicts.append(gamma is not None and gamma <= target * (1 + 1e-6))
        return verdicts[-1]

    def peer(minimiser: Minimiser) -> Timing:
        search = partial(bfgs.seconds_to_reach, minimiser, plant, target, accept, cap=cap)
        return median(repeat(search, BUDGET, SEEDS), cap)

    timing = median(repeat(ours, BUDGET, SEEDS), cap)
    ratios = [Ratio(timing, peer(minimiser)) for minimiser in PEERS.values()]
    cells = [cell for ratio in ratios for cell in (ratio.peer, ratio)]
    table.add(path.stem, len(plant.A), target, timing, *cells, verdicts.count(False))
    return ratios


def run(context: Context) -> None:
    rows = [row for row in context.table("data/compleib/hifoo.csv") if context.wants(row["plant"])]
    gammas = {row["plant"]: float(row["gamma"]) for row in rows}
    headings = [heading for name in PEERS for heading in (name, "ratio")]
    table = Table("plant", "states", "target", "Loopwright", *headings, "refused")
    folder = context.shared / "data" / "compleib"
    ratios = [
        _compare(context, table, folder / f"{name}.json", max(1.001 * gamma, ZERO))
        for name, gamma in gammas.items()
        if math.isfinite(gamma)
    ]
    for k, name in enumerate(PEERS):
        print(f"against {name}:\n{geometric_means([pair[k] for pair in ratios], GOAL)}")
    if unstable := [name for name, gamma in gammas.items() if math.isinf(gamma)]:
        print(f"left out, since HIFOO found no stable loop: {', '.join(unstable)}")
