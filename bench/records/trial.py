"""One experiment through the command, and what its answer is worth."""

import json
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .experiments import Experiment, draw_experiment
from .plants import Gains, Plant, peak_of_s
from .twin import has_unstable_twin

ASKED_PEAK = 1.6
USEFUL_PEAK = 1.8
USEFUL_SHARE = 0.7


@dataclass(frozen=True)
class Outcome:
    seed: int
    kind: str
    excitation: str
    troubles: tuple[str, ...]
    noise: float
    is_plain: bool
    status: str  # Or "refused".
    peak: float = np.nan  # Of S on the true plant, if `met`; infinite if that loop is unstable.
    share: float = np.nan  # Of the integral gain that the true model allows, for a plain test.
    # Of a plain test that is not useful: a plant on which that share is unstable fits as well.
    has_twin: bool = False

    @property
    def is_useful(self) -> bool:
        return self.peak < USEFUL_PEAK and self.share >= USEFUL_SHARE


def tune(program: Path, *arguments: str | Path) -> dict[str, Any]:
    command = [program, "tune", *arguments, "--threads", "1", "--quiet", "--json", "-"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode not in (0, 1, 2):
        raise RuntimeError(f"{command} ended with {run.returncode}: {run.stderr}")
    return dict(json.loads(run.stdout)) if run.stdout else {"status": "refused"}


def filter_of(plant: Plant) -> float | None:
    """No PI stabilises a mass, so that gets a PID with this filter."""
    return plant.settling / 32 if plant.kind == "mass" else None


def gains_of(result: dict[str, Any], gain: float = 1, unit: float = 1) -> Gains:
    """For the plant in its own units, given those of the log."""
    found = {"kd": 0.0, "filter": 0.0} | result["controller"]["parameters"]
    kp, ki, kd = (gain * found[name] for name in ("kp", "ki", "kd"))
    return kp, ki * unit, kd / unit, found["filter"] / unit


def best_on_true_model(program: Path, plant: Plant, folder: Path, pid: bool) -> dict[str, Any]:
    lag = filter_of(plant)
    controller = f"filter = {lag}" if lag else "" if pid else 'terms = "pi"'
    goals = "".join(f'[[goal]]\non = "{on}"\nmax = {ASKED_PEAK}\n' for on in "ST")
    path = folder / "true.toml"
    path.write_text(
        f'[[plant]]\ntf = "{plant.formula()}"\n[controller]\ntype = "pid"\n{controller}\n{goals}'
    )
    return tune(program, path)


def write_log(experiment: Experiment, path: Path, pid: bool) -> list[str]:
    """Returns the options that a user would give."""
    formats = ["%.10g", "%.7g", "%.7g", "%.7g"]
    np.savetxt(path, experiment.log, formats, ",", header="Time (s),u,y,r", comments="")
    lag = filter_of(experiment.plant)
    options = ["--input", "u", "--output", "y", "--ms", str(ASKED_PEAK)]
    options += ["--reference", "r"] if "reference" in experiment.troubles else []
    if lag:
        return [*options, "--pid", "--filter", str(lag * experiment.time_unit)]
    return [*options, "--pid" if pid else "--pi"]


def run_trial(program: Path, seed: int, pid: bool = False) -> Outcome:
    experiment = draw_experiment(seed)
    plant = experiment.plant
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        result = tune(program, path, *write_log(experiment, path, pid))
        best = best_on_true_model(program, plant, Path(folder), pid) if experiment.is_plain else {}
    outcome = Outcome(
        seed,
        plant.kind,
        experiment.excitation,
        experiment.troubles,
        experiment.noise,
        experiment.is_plain,
        result["status"],
    )
    if result["status"] == "met":
        gains = gains_of(result, experiment.gain, experiment.time_unit)
        share = gains[1] / abs(gains_of(best)[1]) if best else np.nan
        outcome = replace(outcome, peak=peak_of_s(plant, *gains), share=share)
    if best and not outcome.is_useful:
        wanted = gains_of(best, USEFUL_SHARE)
        outcome = replace(outcome, has_twin=has_unstable_twin(experiment, wanted))
    return outcome
