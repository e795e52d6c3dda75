"""two threads against one, with default options, on the cases that take one thread over a second.
Both must give the same controller.
"""

from functools import partial

from ..context import Context
from ..table import Table
from ..timing import Ratio, median_of

GOAL = 1.7
LEAST_SECONDS = 1


def run(context: Context) -> None:
    table = Table("case", "two threads", "one thread", "ratio", "goal")
    for case in context.cases():
        tune = partial(context.tune, case.path)
        one, alone = median_of(partial(tune, "--threads=1"), budget=1)
        if one.seconds < LEAST_SECONDS:
            continue
        two, together = median_of(partial(tune, "--threads=2"), budget=1)
        context.require(
            alone["status"] == "met" and alone["controller"] == together["controller"],
            f"threads, {case.name}: gamma is {alone['gamma']} on one, {together['gamma']} on two",
        )
        ratio = Ratio(two, one)
        table.add(case.name, two, one, ratio, ratio.against(GOAL))
