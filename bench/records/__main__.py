"""python -m bench.records [--first SEED] [--count N]: the campaign of docs/time-records.md."""

import argparse
import math
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from .experiments import EXCITATIONS, is_hardest
from .plants import KINDS
from .trial import ASKED_PEAK, Outcome, run_trial


def soundness(label: str, outcomes: list[Outcome]) -> str:
    met = [each for each in outcomes if each.status == "met"]
    unstable = sum(math.isinf(each.peak) for each in met)
    fragile = sum(each.peak >= 2 * ASKED_PEAK for each in met)
    return f"| {label} | {len(outcomes)} | {len(met)} | {unstable} | {fragile} |"


def usefulness(label: str, outcomes: list[Outcome]) -> str:
    met = sum(each.status == "met" for each in outcomes)
    useful = sum(each.is_useful for each in outcomes)
    twins = sum(each.has_twin for each in outcomes)
    share = f"{100 * useful / max(len(outcomes), 1):.1f} %"
    return f"| {label} | {len(outcomes)} | {met} | {share} | {len(outcomes) - useful} | {twins} |"


def report(outcomes: list[Outcome]) -> None:
    print(dict(Counter(each.status for each in outcomes)))
    print(
        "\n| experiments | all | `met` | unstable | peak of S doubled |" + "\n" + "| --- " * 5 + "|"
    )
    print(soundness("all", outcomes))
    for trouble in sorted({trouble for each in outcomes for trouble in each.troubles}):
        print(soundness(trouble, [each for each in outcomes if trouble in each.troubles]))
    print(soundness("noise over 10 %", [each for each in outcomes if each.noise > 0.1]))
    plain = [each for each in outcomes if each.is_plain]
    print("\n| open loop, 1 % noise | all | `met` | useful | misses | of those, with a twin |")
    print("| --- " * 6 + "|")
    for name in (*EXCITATIONS, *KINDS):
        print(usefulness(name, [each for each in plain if name in (each.excitation, each.kind)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/loopwright"))
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=None)
    parser.add_argument("--pid", action="store_true", help="a PID with a tuned filter, not a PI")
    parser.add_argument("--list", action="store_true", help="name each disappointing experiment")
    parser.add_argument("--hardest", action="store_true", help="only poor logs of ringing plants")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    trial = partial(run_trial, arguments.program.resolve(), pid=arguments.pid)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        outcomes = list(pool.map(trial, filter(is_hardest, seeds) if arguments.hardest else seeds))
    for each in outcomes if arguments.list else []:
        if each.peak >= 2 * ASKED_PEAK or (each.is_plain and not each.is_useful):
            print(each)
    report(outcomes)


if __name__ == "__main__":
    main()
