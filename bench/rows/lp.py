"""81 plants by 8,000 frequencies: Karimi's G1 with its gain and delay varied by 10 %.
Loopwright's whole process, against the time of HiGHS alone on the full programme.
"""

import json
import tempfile
import tomllib
from itertools import product
from pathlib import Path

import numpy as np

from ..context import EXAMPLES, Context
from ..peers import highs
from ..peers.problem import evaluate
from ..table import Table
from ..timing import Ratio, median, median_of, repeat

GOAL = 50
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
    runs = repeat(lambda _: highs.largest_integral_gain(w, G, *settings), budget=12)
    ratio = Ratio(ours, median([each[0] if each else None for each in runs], cap))

    gains = result["controller"]["parameters"]
    context.require(result["status"] == "met", f"lp: the status is {result['status']}")
    if runs[0]:
        for name, theirs in zip(("kp", "ki", "kd"), runs[0][1], strict=True):
            context.require_close(f"lp, {name}", gains[name], theirs, 1e-4)
    table = Table("problem", "Loopwright", "HiGHS", "ratio", "goal", "ki", "peer's ki")
    theirs = runs[0][1][1] if runs[0] else "-"
    table.add(
        "karimi-g1, 9 by 9", ours, ratio.peer, ratio, ratio.against(GOAL), gains["ki"], theirs
    )
