"""python -m bench.search [--first SEED] [--count N]: the campaign of docs/search.md."""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from .draw import draw
from .trial import Outcome, run_trial

COLUMNS = (
    "kind",
    "problems",
    "met",
    "within 1 % of the best seed",
    "worse than a contained structure",
    "warned",
)
LEAST_SHARE = 0.99


def row(label: str, outcomes: list[Outcome]) -> str:
    counts = [
        len(outcomes),
        sum(each.default.rank == 0 for each in outcomes),
        sum(each.is_near_best for each in outcomes),
        sum(not each.keeps_the_rule for each in outcomes),
        sum(each.default.warned for each in outcomes),
    ]
    return f"| {label} | {' | '.join(map(str, counts))} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/loopwright"))
    parser.add_argument("--first", type=int, default=0, help="the first problem's seed")
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=None)
    parser.add_argument("--show", type=int, help="print this seed's problem file, and stop")
    arguments = parser.parse_args()
    if arguments.show is not None:
        print(json.dumps(draw(arguments.show).problem))
        return 0
    seeds = range(arguments.first, arguments.first + arguments.count)
    outcomes = []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for each in pool.map(partial(run_trial, arguments.program.resolve()), seeds):
            outcomes.append(each)
            if not (each.is_near_best and each.keeps_the_rule):
                print(each, "(warned)" if each.default.warned else "", flush=True)
    print(f"| {' | '.join(COLUMNS)} |\n" + "| --- " * len(COLUMNS) + "|")
    for kind in dict.fromkeys(each.kind for each in outcomes):
        print(row(kind, [each for each in outcomes if each.kind == kind]))
    print(row("all", outcomes))
    is_reliable = sum(each.is_near_best for each in outcomes) >= LEAST_SHARE * len(outcomes)
    return 0 if is_reliable and all(each.keeps_the_rule for each in outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
