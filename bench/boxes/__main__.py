"""python -m bench.boxes [--first SEED] [--count N]: the campaign of docs/varying-plants.md."""

import argparse
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from .draw import KINDS
from .trial import Outcome, run_trial

COLUMNS = (
    "plants",
    "all",
    "met",
    "unmet",
    "unstable",
    "stability proved",
    "goals proved",
    "largest excess",
    "faults",
    "median seconds",
)


def row(label: str, outcomes: list[Outcome]) -> str:
    statuses = [each.status for each in outcomes]
    cells = [
        len(outcomes),
        *(statuses.count(status) for status in ("met", "unmet", "unstable")),
        sum(each.is_proved for each in outcomes),
        sum(each.are_goals_proved for each in outcomes),
        f"{100 * max(each.excess for each in outcomes):.2f} %",
        sum(bool(each.faults) for each in outcomes),
        f"{statistics.median(each.seconds for each in outcomes):.2f}",
    ]
    return f"| {label} | {' | '.join(map(str, cells))} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/loopwright"))
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=None)
    parser.add_argument("--all", action="store_true", help="list every outcome")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        outcomes = list(pool.map(partial(run_trial, arguments.program.resolve()), seeds))
    for each in outcomes:
        if each.faults or arguments.all:
            print(each)
    print(f"| {' | '.join(COLUMNS)} |\n" + "| --- " * len(COLUMNS) + "|")
    for kind in KINDS:
        if of_kind := [each for each in outcomes if each.kind == kind]:
            print(row(kind, of_kind))
    print(row("all", outcomes))
    return 1 if any(each.faults for each in outcomes) else 0


if __name__ == "__main__":
    sys.exit(main())
