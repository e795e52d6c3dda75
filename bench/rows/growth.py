"""problems that grow, each the whole command with default options on one thread: a full PID on
coupled lags with delays, and a controller of order 3 on a dense flexible model. Beside them is the
program of an earlier release, if --release names one.
"""

import tempfile
from functools import partial
from pathlib import Path

from .. import models
from ..context import Context, figure_of
from ..table import Table
from ..timing import Ratio, median_of

CAP = 60
# Each with the ratio that it is to reach; or None, to converge within the cap.
PROBLEMS = {
    "pid-4x4": (partial(models.matrix_pid, 4), 5),
    "pid-8x8": (partial(models.matrix_pid, 8), None),
    "states-200": (partial(models.flexible, 200), 5),
    "states-800": (partial(models.flexible, 800), None),
}


def _compare(context: Context, table: Table, name: str, path: Path, goal: float | None) -> None:
    tune = partial(context.tune, path, "--threads=1", f"--time-limit={context.cap(CAP)}")
    ours, result = median_of(tune, budget=3, most=3)
    gamma = figure_of(result)
    context.require(gamma is not None, f"growth, {name}: the status is {result['status']}")
    cells: list[object] = ["-"] * 4
    if context.release and goal:
        theirs, earlier = median_of(partial(tune, program=context.release), budget=3, most=3)
        ratio, before = Ratio(ours, theirs), figure_of(earlier)
        cells = [theirs, ratio, ratio.against(goal), before or earlier["status"]]
        if gamma and before:
            context.require(gamma <= 1.01 * before, f"growth, {name}: {gamma}, and was {before}")
    table.add(name, ours, gamma, result["ending"], *cells)


def run(context: Context) -> None:
    table = Table("problem", "time", "gamma", "ending", "release", "ratio", "goal", "its gamma")
    for name, (make, goal) in PROBLEMS.items():
        if context.wants(name):
            with tempfile.TemporaryDirectory() as folder:
                _compare(context, table, name, models.write(make(), Path(folder)), goal)
