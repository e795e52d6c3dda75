"""Tunes one drawn problem on several seeds, and the structures that it contains."""

import json
import math
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .draw import draw, kind_of
from .plants import Table

# The default run may be this much worse than the best seed.
NEAR_BEST = 0.01
# And than a contained structure: the accuracy to which a search's estimate of a step is corrected.
NEAR_CONTAINED = 0.001
STATUSES = ("met", "unmet", "inconclusive", "unstable")


@dataclass(frozen=True, order=True)
class Answer:
    """In the order of answers: the status, then what is minimised or else the worst ratio."""

    rank: int
    cost: float
    warned: bool = False

    def is_within(self, share: float, other: "Answer") -> bool:
        return (self.rank, self.cost) <= (other.rank, other.cost * (1 + share))

    def __str__(self) -> str:
        return f"{STATUSES[self.rank]} {self.cost:.6g}"


def answer_of(result: Table) -> Answer:
    warned = any("starts disagree" in warning for warning in result["warnings"])
    rank = STATUSES.index(result["status"])
    if rank > 1:
        return Answer(rank, math.inf, warned)
    if rank == 0 and result["gamma"] is not None:
        return Answer(rank, float(result["gamma"]), warned)
    if rank == 0 and result["maximized_value"]:
        return Answer(rank, 1 / float(result["maximized_value"]), warned)
    ratios = [float(goal["value"]) / goal["limit"] for goal in result["goals"] if goal["limit"]]
    ratios += [each["limit"] / max(float(each["value"]), 1e-300) for each in result["margins"]]
    return Answer(rank, max(ratios), warned)


def tune(program: Path, problem: Table, *options: str) -> Table:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.json"
        path.write_text(json.dumps(problem))
        command = [str(program), "tune", str(path), "--quiet", "--json", "-", *options]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    if not run.stdout:
        raise RuntimeError(f"status {run.returncode}: {run.stderr}")
    result: Table = json.loads(run.stdout)
    return result


@dataclass
class Outcome:
    seed: int
    kind: str
    default: Answer
    best: Answer
    contained: list[Answer]

    @property
    def is_near_best(self) -> bool:
        return self.default.is_within(NEAR_BEST, self.best)

    @property
    def keeps_the_rule(self) -> bool:
        return all(self.default.is_within(NEAR_CONTAINED, each) for each in self.contained)

    def __str__(self) -> str:
        contained = ", ".join(map(str, self.contained))
        return f"{self.seed} ({self.kind}): {self.default}; best {self.best}; contained {contained}"


def run_trial(program: Path, seed: int, seeds: int = 10) -> Outcome:
    def answer(problem: Table, own_seed: int = 0) -> Answer:
        return answer_of(tune(program, problem, "--threads=1", f"--seed={own_seed}"))

    drawn = draw(seed)
    answers = [answer(drawn.problem, each) for each in range(seeds)]
    contained = [answer(drawn.problem | each) for each in drawn.contained]
    return Outcome(seed, kind_of(seed), answers[0], min(answers), contained)
