"""the whole command with default options, on all threads, against each case's target."""

from functools import partial

from ..context import Context, figure_of
from ..table import Table
from ..timing import median_of


def run(context: Context) -> None:
    cases = context.cases()
    table = Table("case", "time", "figure", "target", "reached")
    for case in cases:
        timing, result = median_of(partial(context.tune, case.path), budget=2, most=5)
        figure = figure_of(result)
        reached = case.reached_by(figure)
        context.require(reached, f"defaults, {case.name}: {figure} misses {case.target}")
        target = f"{'>=' if case.maximizes else '<='} {case.target:g}"
        table.add(case.name, timing, figure or result["status"], target, "yes" if reached else "NO")
