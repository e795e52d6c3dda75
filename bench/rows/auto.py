"""time to reach each case's target, against SciPy's SLSQP from several starts.
Both are calls with the data in memory, and medians over seeds. `inside` leaves out Python's
conversion of the problem and the result. The verifier checks the peer's designs, off its clock;
`refused` counts those that fail, after which the peer goes on.
"""

import loopwright as lw

from ..context import Case, Context, figure_of
from ..peers import problem as peer_problem
from ..peers import slsqp
from ..peers.structures import Design
from ..table import Table
from ..timing import Ratio, geometric_means, median, repeat, timed
from ..verdicts import verified

GOAL = 15
CAP = 20
BUDGET = 6
# One unlucky seed must not stand for the median.
LEAST_SEEDS = 5


def _compare(context: Context, table: Table, case: Case) -> Ratio:
    problem = lw.load(case.path).with_data()
    sampled = peer_problem.load(case.path)
    cap = context.cap(CAP)
    inside: list[float | None] = []
    verdicts = []

    def ours(seed: int) -> float | None:
        seconds, result = timed(lambda: lw.tune(problem, target=case.target, threads=1, seed=seed))
        figure = figure_of(result.to_dict())
        context.require(
            case.reached_by(figure),
            f"auto, {case.name}: seed {seed} ends {result.status} at {figure}, not {case.target}",
        )
        inside.append(result.seconds)
        return seconds

    def accept(design: Design) -> bool:
        verdicts.append(case.reached_by(verified(problem, design)))
        return verdicts[-1]

    def peer(seed: int) -> float | None:
        return slsqp.seconds_to_reach(sampled, case.target, accept, seed, cap)

    our_runs, peer_runs = (repeat(run, BUDGET, least=LEAST_SEEDS) for run in (ours, peer))
    ratio = Ratio(median(our_runs), median(peer_runs, cap))
    seeds, refused = f"{len(our_runs)}, {len(peer_runs)}", verdicts.count(False)
    table.add(case.name, case.target, ratio.ours, median(inside), ratio.peer, ratio, seeds, refused)
    return ratio


def run(context: Context) -> None:
    cases = context.cases()
    table = Table("case", "target", "Loopwright", "inside", "SLSQP", "ratio", "seeds", "refused")
    print(geometric_means([_compare(context, table, case) for case in cases], GOAL))
