"""Puts one diagram to both programs."""

import json
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import control
import numpy as np

from . import peer
from .draw import Diagram, draw_diagram

TABLE = np.geomspace(1e-3, 300, 1500)
GRID = np.geomspace(1e-2, 4, 150)  # Pade's approximation is exact to 1e-8 up to here.
TOLERANCE = 1e-5


@dataclass
class Outcome:
    seed: int
    kind: str
    status: str
    stable: bool | None  # The peer's verdict, on the opened diagram too.
    figures: int = 0  # Compared.
    faults: list[str] = field(default_factory=list)

    def compare(self, name: str, ours: float, theirs: float) -> None:
        self.figures += 1
        if not abs(ours - theirs) <= TOLERANCE * max(abs(theirs), 1e-6):
            self.faults.append(f"{name}: {ours:.9g}, but the peer has {theirs:.9g}")


def plant_table(diagram: Diagram) -> dict[str, Any]:
    keys = {"input_names": diagram.inputs, "output_names": diagram.outputs, "delay": diagram.delay}
    if "table" not in diagram.kind:
        matrices = {name: getattr(diagram, name).tolist() for name in "ABC"}
        return keys | matrices | ({"continuous": True} if diagram.sample_time else {})
    resolvent = 1j * TABLE[:, None, None] * np.eye(len(diagram.A)) - diagram.A
    values = (diagram.C @ np.linalg.solve(resolvent, diagram.B[None])).ravel()
    data = {"freq_rad_s": TABLE.tolist(), "re": values.real.tolist(), "im": values.imag.tolist()}
    sizes = {"outputs": len(diagram.outputs), "inputs": len(diagram.inputs)}
    return keys | {"integrators": 0, "data": data | sizes}


def problem_of(diagram: Diagram) -> dict[str, Any]:
    blocks = [
        {
            "name": f"b_{block.output}",
            "type": "expression",
            "tf": block.part.text(diagram.sample_time),
            "input": " ".join(f"{'+-'[sign < 0]} {name}" for name, sign in block.input.items()),
            "output": block.output,
        }
        for block in diagram.blocks
    ]
    band = {"band": [GRID[0], GRID[-1]]}
    goals: list[dict[str, Any]] = [
        {"from": "r", "to": "r - y1"},
        {"from": "u1", "to": "x1"},
        {"on": "T", "at": "x1"},
    ]
    goals += [{"on": "S", "at": "y2", "open": diagram.open}] if diagram.open else []
    return {
        "sample_time": diagram.sample_time or None,
        "plant": [plant_table(diagram)],
        "block": blocks,
        "goal": [goal | band for goal in goals],
    }


def compare_transfers(diagram: Diagram, closed: peer.Closed, result: Any, outcome: Outcome) -> None:
    """Each peak must be the peer's value at its frequency, and no less than any on a grid."""
    systems = [
        1 - closed.channel("r", "y1"),
        closed.channel("u1", "x1"),
        1 - closed.channel("x1", "x1"),
    ]
    if diagram.open:
        systems.append(peer.Closed(diagram, diagram.open).channel("y2", "y2"))
    grid = TABLE[(GRID[0] <= TABLE) & (GRID[-1] >= TABLE)][::5] if "table" in diagram.kind else GRID
    for goal, system in zip(result["goals"], systems, strict=True):
        gains = abs(peer.response(system, [goal["frequency_rad_s"], *grid]))
        outcome.compare(goal["name"], goal["value"], gains.max())


def gain_margins_near(S: Any, at: float) -> list[float]:
    """`stability_margins` reads a spline, which moves or invents crossings at a sharp resonance."""
    L = 1 / peer.response(S, at * np.linspace(0.99, 1.01, 201)) - 1
    crosses = np.diff(L.imag > 0) & (L.real[:-1] < 0) & (L.real[1:] < 0)
    return [float(-2 / (L[k] + L[k + 1]).real) for k in np.flatnonzero(crosses)]


def compare_margins(closed: peer.Closed, result: Any, outcome: Outcome) -> None:
    """The loop at a signal is 1 / S - 1. Its margins are found among the peer's own crossovers."""
    for loop in (each for each in result["loops"] if not each["open"]):
        ours = loop["plants"][0]
        S = closed.channel(loop["at"], loop["at"])
        w = np.geomspace(1e-4, 1e3, 1500)
        _, phases, _, at_gains, at_phases, _ = control.stability_margins(
            control.frd(1 / peer.response(S, w) - 1, w, smooth=True), returnall=True
        )
        name = f"at {loop['at']}"
        if len(phases) and min(at_phases) > 10 * w[0]:
            margin = abs(ours["phase_margin_deg"] or np.inf)
            L = 1 / peer.response(S, ours["crossover_rad_s"] or 1)[0] - 1
            outcome.compare(f"{name}, gain at the crossover", 1, abs(L))
            outcome.compare(f"{name}, phase margin", margin, abs(np.angle(-L, deg=True)))
            if margin > 1.01 * min(abs(phases)) + 0.1:
                outcome.faults.append(f"{name}: the phase margin {min(abs(phases))} is missed")
        gains = [g for at in at_gains if at < w[-1] for g in gain_margins_near(S, at)]
        upward = [gain for gain in gains if 1 < gain < 100]
        if upward and not float(ours["gain_margin_up"] or np.inf) < 1.01 * min(upward):
            outcome.faults.append(f"{name}: the gain margin {min(upward)} is missed")
        for crossing in ours["phase_crossovers"]:
            if w[0] < float(crossing["frequency_rad_s"]) < w[-1] and crossing["gain_margin"] < 100:
                L = 1 / peer.response(S, crossing["frequency_rad_s"])[0] - 1
                outcome.compare(f"{name}, gain margin", crossing["gain_margin"], -1 / L.real)


def run_trial(program: Path, seed: int) -> Outcome:
    diagram = draw_diagram(seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "diagram.json"
        path.write_text(json.dumps(problem_of(diagram)))
        command = [str(program), "check", str(path), "--json", "-"]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    closed = peer.Closed(diagram)
    stable = closed.is_stable()
    if stable and diagram.open:
        stable = peer.Closed(diagram, diagram.open).is_stable()
    if not run.stdout:
        return Outcome(seed, diagram.kind, "refused", stable, faults=[run.stderr.strip()])
    result = json.loads(run.stdout)
    outcome = Outcome(seed, diagram.kind, result["status"], stable)
    if (outcome.status, stable) in (("met", False), ("unstable", True)):
        outcome.faults.append("the verdicts differ")
    if outcome.status == "met" and stable:
        compare_transfers(diagram, closed, result, outcome)
        if diagram.kind == "rational":
            compare_margins(closed, result, outcome)
    return outcome
