"""the convex problem of nicoletti-3 on 2,000 frequencies, to a tolerance of 1e-5.
Loopwright's call, against the time of Clarabel alone over a bisection through CVXPY: on all
cones, and on the exchange of constraints that Loopwright uses.
"""

import tomllib

import numpy as np

import loopwright as lw

from ..context import EXAMPLES, Context
from ..peers import bisection
from ..peers.problem import evaluate, poles_and_zeros
from ..table import Table
from ..timing import Ratio, Timing, median_of, timed

CAP = 90
TOLERANCE = 1e-5
POLE, PLANT_POLE = 20, 100
LOW, HIGH, POINTS = 1e-3, 1e4, 2000


def run(context: Context) -> None:
    path = EXAMPLES / "papers/nicoletti-3.toml"
    problem = lw.load(path)
    problem.options = {
        "method": "coprime",
        "threads": 1,
        "grid": {"from": LOW, "to": HIGH, "points": POINTS},
        "coprime": {
            "pole": POLE,
            "plant_pole": PLANT_POLE,
            "multiplier_order": 0,
            "factors": "unstable",
        },
    }
    ours, result = median_of(lambda: timed(lambda: lw.tune(problem)), budget=3)

    document = tomllib.loads(path.read_text())
    w = np.geomspace(LOW, HIGH, POINTS)
    s = 1j * w
    plants = [plant["tf"] for plant in document["plant"]]
    unstable = [poles[poles.real >= 0, None] for poles, _ in map(poles_and_zeros, plants)]
    M = np.array([np.prod((s - poles) / (s + PLANT_POLE), axis=0) for poles in unstable])
    N = M * np.array([evaluate(plant, s=s) for plant in plants])
    on_s, on_t = (evaluate(goal["weight"], s=s) for goal in document["goal"])
    order = document["controller"]["order"]
    bound = result.details["bound"]
    table = Table(
        "Clarabel is given", "Loopwright", "Clarabel", "ratio", "bound", "peer's", "solves"
    )
    for name, exchange in (("all cones", False), ("an exchange", True)):
        peer = bisection.least_gamma(
            w, (N, M), (on_s, on_t), order, POLE, TOLERANCE, context.cap(CAP), exchange
        )
        context.require(
            result.status == "met" and peer.low * (1 - 1e-4) <= bound <= peer.high * (1 + 1e-4),
            f"coprime, {name}: {result.status} at {bound}, against {peer.low} to {peer.high}",
        )
        ratio = Ratio(ours, Timing(peer.seconds, peer.capped))
        table.add(name, ours, ratio.peer, ratio, bound, peer.high, peer.solves)
