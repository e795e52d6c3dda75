"""two threads against one, on a fixed number of starts. Both must give the same controller."""

from functools import partial

import loopwright as lw

from ..context import Context
from ..table import Table
from ..timing import Ratio, median_of, timed

GOAL = 1.7
STARTS = {"ibaraki-disk": 256, "saeki-full": 64, "nicoletti-3": 16}


def run(context: Context) -> None:
    table = Table("case", "starts", "two threads", "one thread", "ratio", "goal")
    for name, starts in STARTS.items():
        if not (path := context.problem_file(name)):
            continue
        tune = partial(lw.tune, lw.load(path), starts=starts)
        (one, alone), (two, together) = (
            median_of(partial(timed, partial(tune, threads=threads)), budget=4, most=5)
            for threads in (1, 2)
        )
        context.require(
            alone.status == "met" and alone.controller.tf == together.controller.tf,
            f"threads, {name}: gamma is {alone.gamma} on one and {together.gamma} on two",
        )
        ratio = Ratio(two, one)
        table.add(name, starts, two, one, ratio, ratio.against(GOAL))
