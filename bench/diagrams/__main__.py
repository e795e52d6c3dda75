"""python -m bench.diagrams [--first SEED] [--count N]: the campaign of docs/diagrams.md."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from .draw import KINDS
from .trial import Outcome, run_trial

COLUMNS = (
    "diagrams",
    "all",
    "stable",
    "called stable",
    "unstable",
    "called stable",
    "inconclusive",
    "figures compared",
    "disagreements",
)


def row(label: str, outcomes: list[Outcome]) -> str:
    counts = [len(outcomes)]
    for truth in (True, False):
        statuses = [each.status for each in outcomes if each.stable is truth]
        counts += [len(statuses), statuses.count("met")]
    counts.append(sum(each.status == "inconclusive" for each in outcomes))
    counts.append(sum(each.figures for each in outcomes))
    counts.append(sum(len(each.faults) for each in outcomes))
    return f"| {label} | {' | '.join(map(str, counts))} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/loopwright"))
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=None)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        outcomes = list(pool.map(partial(run_trial, arguments.program.resolve()), seeds))
    faulty = [each for each in outcomes if each.faults]
    for each in faulty:
        print(each)
    print(f"| {' | '.join(COLUMNS)} |\n" + "| --- " * len(COLUMNS) + "|")
    for kind in dict.fromkeys(KINDS):
        print(row(kind, [each for each in outcomes if each.kind == kind]))
    print(row("all", outcomes))
    return 1 if faulty else 0


if __name__ == "__main__":
    sys.exit(main())
