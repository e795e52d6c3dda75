"""eight uncertain parameters against their 256 corners as a list of plants, each the whole command.
The box is also searched inside and proved, so its figure may be a little worse.
"""

import itertools
import tempfile
from functools import partial
from pathlib import Path

from .. import models
from ..context import Context, figure_of
from ..table import Table
from ..timing import Ratio, median_of

GOAL = 5
PLANT = "k * (1 - a*s) * exp(-L*s) / ((b*s + 1) * (c*s + 1) * (d*s + 1) * (s^2/v^2 + 2*q*s/v + 1))"
MIDDLES = {"k": 2, "a": 0.2, "L": 0.5, "b": 5, "c": 1, "d": 0.3, "v": 6, "q": 0.5}
SHARES = (0.85, 1.15)
MORE_GOALS: dict[str, list[models.Document]] = {
    "integral gain": [],
    "load and noise": [{"on": "GS", "weight": "1/s"}, {"on": "KS", "max": 20}],
}


def _compare(context: Context, table: Table, name: str) -> None:
    rest = {"controller": {"type": "pid"}, "goal": [{"on": "S", "max": 1.6}, *MORE_GOALS[name]]}
    ends = {key: [share * middle for share in SHARES] for key, middle in MIDDLES.items()}
    ranges = {key: {"min": low, "max": high} for key, (low, high) in ends.items()}
    corners = [
        {"tf": PLANT.translate(str.maketrans(dict(zip(ends, map(str, values), strict=True))))}
        for values in itertools.product(*ends.values())
    ]
    measured = []
    for plants in ({"uncertain": ranges, "plant": [{"tf": PLANT}]}, {"plant": corners}):
        with tempfile.TemporaryDirectory() as folder:
            path = models.write(plants | rest, Path(folder))
            timing, result = median_of(partial(context.tune, path, "--threads=1"), budget=3)
        measured.append((timing, figure_of(result) or 0.0))
    (ours, figure), (listed, listed_figure) = measured
    context.require_close(f"box, {name}", figure, listed_figure, 0.01)
    ratio = Ratio(ours, listed)
    table.add(name, ours, listed, ratio, ratio.against(GOAL), figure, listed_figure)


def run(context: Context) -> None:
    table = Table("a PID for", "box", "corners", "ratio", "goal", "figure", "corners'")
    for name in MORE_GOALS:
        _compare(context, table, name)
