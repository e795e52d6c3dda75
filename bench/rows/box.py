"""eight uncertain parameters against their 256 corners as a list of plants, each the whole command.
The box is also searched inside and proved, so its gain may only be the lower.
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


def run(context: Context) -> None:
    rest = {"controller": {"type": "pid"}, "goal": [{"on": "S", "max": 1.6}]}
    ends = {name: [share * middle for share in SHARES] for name, middle in MIDDLES.items()}
    ranges = {name: {"min": low, "max": high} for name, (low, high) in ends.items()}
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
    (ours, ki), (listed, listed_ki) = measured
    context.require_close("box", ki, listed_ki, 0.01)
    ratio = Ratio(ours, listed)
    table = Table("problem", "box", "corners", "ratio", "goal", "ki", "corners' ki")
    table.add("PID, 8 ranges", ours, listed, ratio, ratio.against(GOAL), ki, listed_ki)
