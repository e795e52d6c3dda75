"""What every row is given: the options, the cases, the command, and a list of failures."""

import csv
import json
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


class Skipped(Exception):
    """A row lacks its data or its program."""


@dataclass(frozen=True)
class Case:
    """A problem with a target for gamma, or for the figure that it maximises."""

    name: str
    path: Path
    target: float
    maximizes: bool

    def reached_by(self, figure: float | None) -> bool:
        if figure is None:
            return False
        return figure >= self.target if self.maximizes else figure <= self.target


@dataclass
class Context:
    build: Path
    shared: Path
    chosen_cap: float | None
    only: list[str]
    release: Path | None = None
    failures: list[str] = field(default_factory=list)

    def cap(self, default: float) -> float:
        """The seconds that a peer gets for one problem."""
        return self.chosen_cap or default

    def wants(self, name: str) -> bool:
        return not self.only or name in self.only

    def require(self, holds: bool, failure: str) -> None:
        if not holds:
            self.failures.append(failure)

    def require_close(self, name: str, ours: float, theirs: float, tolerance: float) -> None:
        self.require(
            abs(ours - theirs) <= tolerance * abs(theirs),
            f"{name}: {ours:.9g} and {theirs:.9g} differ by more than {tolerance:g} of the latter",
        )

    def table(self, relative: str) -> list[dict[str, str]]:
        """The rows of a CSV file in the shared folder."""
        path = self.shared / relative
        if not path.is_file():
            raise Skipped(f"it needs {path}; see --shared")
        with path.open(newline="") as rows:
            return list(csv.DictReader(rows))

    def problem_file(self, name: str) -> Path | None:
        """The example of that name, or else the shared case. None if it is not to be run."""
        if not self.wants(name):
            return None
        for folder in (EXAMPLES, EXAMPLES / "papers", self.shared / "cases"):
            if (path := folder / f"{name}.toml").is_file():
                return path
        print(f"{name} is skipped: it needs {path} and its data; see --shared")
        return None

    def cases(self) -> list[Case]:
        return [
            Case(row["case"], path, float(row["target"]), row["figure"] != "gamma")
            for row in self.table("cases/targets.csv")
            if (path := self.problem_file(row["case"]))
        ]

    def program(self, name: str) -> Path:
        if not (path := self.build / name).is_file():
            raise Skipped(f"it needs {path}; see --build")
        return path

    def tune_command(self, problem: Path, *options: str, program: Path | None = None) -> list[str]:
        program = program or self.program("loopwright")
        return [str(program), "tune", str(problem), "--quiet", "--json", "-", *options]

    def tune(
        self, problem: Path, *options: str, program: Path | None = None
    ) -> tuple[float, dict[str, Any]]:
        """The seconds of the whole process, and its result."""
        command = self.tune_command(problem, *options, program=program)
        start = time.perf_counter()
        run = subprocess.run(command, stdout=subprocess.PIPE, check=False)
        seconds = time.perf_counter() - start
        if run.returncode not in (0, 1):
            sys.exit(f"{problem}: loopwright exited with status {run.returncode}")
        return seconds, json.loads(run.stdout)


def figure_of(result: dict[str, Any]) -> float | None:
    """Gamma or the maximised figure in a result file, if its hard goals are met."""
    if result["status"] != "met":
        return None
    return float(result["maximized_value"] or result["gamma"])
