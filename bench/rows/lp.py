"""81 plants by 8,000 frequencies: Karimi's G1 with its gain and delay varied by 10 %.
Loopwright's whole process, against HiGHS alone: on the full programme, and on the exchange of
constraints that Loopwright uses.
"""

import json
import tempfile
import tomllib
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from ..context import EXAMPLES, Context
from ..peers import highs
from ..peers.problem import evaluate
from ..table import Table
from ..timing import Ratio, median, median_of, repeat

CAP = 60


def run(context: Context) -> None:
    problem = tomllib.loads((EXAMPLES / "papers/karimi-g1-lp.toml").read_text())
    shares = np.linspace(0.9, 1.1, 9)
    plants = [f"{gain} * exp(-{5 * delay}*s) / (s+1)^3" for gain, delay in product(shares, shares)]
    problem["plant"] = [{"tf": plant} for plant in plants]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.json"
        path.write_text(json.dumps(problem))
        ours, result = median_of(lambda: context.tune(path, "--threads=1"), budget=3)

    grid, line = problem["solve"]["grid"], problem["solve"]["lp"]
    w = np.linspace(grid["from"], grid["to"], grid["points"])
    G = np.array([evaluate(plant, s=1j * w) for plant in plants])
    cap = context.cap(CAP)
    settings = problem["controller"]["filter"], line["margin"], line["alpha_deg"], cap
    gains = result["controller"]["parameters"]
    context.require(result["status"] == "met", f"lp: the status is {result['status']}")
    table = Table("HiGHS is given", "Loopwright", "HiGHS", "ratio", "ki", "peer's ki")
    for name, exchange in (("all rows", False), ("an exchange", True)):
        solve = partial(highs.largest_integral_gain, w, G, *settings, exchange=exchange)
        runs = repeat(lambda _, solve=solve: solve(), budget=8)  # type: ignore[misc]
        ratio = Ratio(ours, median([each[0] if each else None for each in runs], cap))
        if runs[0]:
            for gain, theirs in zip(("kp", "ki", "kd"), runs[0][1], strict=True):
                context.require_close(f"lp, {name}, {gain}", gains[gain], theirs, 1e-4)
        table.add(name, ours, ratio.peer, ratio, gains["ki"], runs[0][1][1] if runs[0] else "-")
