"""One problem, tuned over its box or checked over it, beside dense sampling."""

import itertools
import json
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .draw import Draw, draw
from .peer import Array, judge

SAMPLES = 1200
CLOSER_SAMPLES = 100
TOLERANCE = 0.01


@dataclass
class Outcome:
    seed: int
    kind: str
    is_tuned: bool
    status: str = ""
    is_proved: bool = False
    are_goals_proved: bool = False
    seconds: float = 0.0
    excess: float = 0.0
    faults: list[str] = field(default_factory=list)


def run(program: Path, command: str, problem: dict[str, Any], folder: Path, *more: str) -> Any:
    (folder / "problem.json").write_text(json.dumps(problem))
    arguments = [str(program), command, "problem.json", "--json", f"{command}.json", *more]
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)
    if not (folder / f"{command}.json").exists():
        raise RuntimeError(done.stderr)
    return json.loads((folder / f"{command}.json").read_text())


def answer(program: Path, d: Draw, is_tuned: bool) -> Any:
    """If not tuned for the box, the controller knows only two corners, so it is often marginal."""
    problem: dict[str, Any] = d.problem() | {"solve": {"threads": 1}}
    with tempfile.TemporaryDirectory() as name:
        if is_tuned:
            return run(program, "tune", problem, Path(name))
        ends = [{key: span[side] for key, span in d.ranges.items()} for side in (0, 1)]
        corners = [problem["plant"][0] | {"at": at} for at in ends]
        run(program, "tune", problem | {"plant": corners}, Path(name))
        loose = [{key: goal[key] for key in goal if key != "max"} for goal in problem["goal"]]
        more = ("--controller", "tune.json")
        return run(program, "check", problem | {"goal": loose}, Path(name), *more)


def compare(d: Draw, result: dict[str, Any], outcome: Outcome) -> None:
    low, high = np.array(list(d.ranges.values())).T
    crossover = result["plants"][0]["crossover_rad_s"] or 1 / max(high)

    def on(unit: Array) -> tuple[Array, dict[str, Array]]:
        return judge(
            d, result, dict(zip(d.ranges, (low + unit * (high - low)).T, strict=True)), crossover
        )

    def place(at: dict[str, float]) -> Array:
        return np.asarray((np.array([[at[name] for name in d.ranges]]) - low) / (high - low))

    box = result["box"]
    if box["growth"] is not None:
        lost = place(box["lost_at"])
        if on(lost)[0][0] and on(0.5 + 1.01 * (lost - 0.5))[0][0]:
            outcome.faults.append(f"the loop at {box['lost_at']} is stable")
    if result["status"] not in ("met", "unmet"):
        return
    shape = (SAMPLES // 2, len(low))
    on_faces = np.clip(d.random.uniform(-0.5, 1.5, shape), 0, 1)
    corners = list(itertools.product((0, 1), repeat=len(low)))
    unit = np.vstack([corners, d.random.random(shape), np.unique(on_faces, axis=0)])
    stable, peaks = on(unit)
    for width in (0.1, 0.02):
        centres = np.repeat(
            [unit[each.argmax()] for each in peaks.values()], CLOSER_SAMPLES, axis=0
        )
        closer = np.clip(d.random.normal(centres, width), 0, 1)
        more_stable, more = on(closer)
        unit, stable = np.vstack([unit, closer]), np.append(stable, more_stable)
        peaks = {name: np.append(peaks[name], more[name]) for name in peaks}
    if not stable.all():
        outcome.faults.append(f"unstable at {low + unit[stable.argmin()] * (high - low)}")
        return
    for goal in result["goals"]:
        name, value, highest = goal["name"], float(goal["value"]), peaks[goal["name"]].max()
        outcome.excess = max(outcome.excess, highest / value - 1)
        named = on(place(goal["at"]))[1][name][0]
        if not abs(named / value - 1) < TOLERANCE:
            outcome.faults.append(f"{name} is {named:.6g} at {goal['at']}, not {value:.6g}")
        if not highest <= value * (1 + TOLERANCE):
            outcome.faults.append(f"{name} reaches {highest:.6g}, not {value:.6g}")
        if highest > (goal["proved_bound"] or np.inf) * (1 + 1e-6):
            outcome.faults.append(f"{name} reaches {highest:.8g}, above its proved bound")


def run_trial(program: Path, seed: int) -> Outcome:
    d = draw(seed)
    outcome = Outcome(seed, d.kind, is_tuned=seed % 3 != 2)
    try:
        result = answer(program, d, outcome.is_tuned)
    except RuntimeError as error:
        outcome.faults.append(str(error))
        return outcome
    outcome.status, outcome.seconds = result["status"], result["seconds"]
    outcome.is_proved = result["box"]["stability_proved"]
    outcome.are_goals_proved = result["box"]["goals_proved"]
    compare(d, result, outcome)
    return outcome
