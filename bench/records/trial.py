"""One experiment through the command, and what its answer is worth."""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .experiments import Experiment, draw_experiment
from .plants import Plant, peak_of_s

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


def best_integral_gain(program: Path, plant: Plant, folder: Path, pid: bool) -> float:
    lag = filter_of(plant)
    controller = f"filter = {lag}" if lag else "" if pid else 'terms = "pi"'
    goals = "".join(f'[[goal]]\non = "{on}"\nmax = {ASKED_PEAK}\n' for on in "ST")
    path = folder / "true.toml"
    path.write_text(
        f'[[plant]]\ntf = "{plant.formula()}"\n[controller]\ntype = "pid"\n{controller}\n{goals}'
    )
    return abs(float(tune(program, path)["controller"]["parameters"]["ki"]))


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
    plant, unit = experiment.plant, experiment.time_unit
    peak = share = np.nan
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        result = tune(program, path, *write_log(experiment, path, pid))
        if result["status"] == "met":
            found = {"kd": 0.0, "filter": 0.0} | result["controller"]["parameters"]
            kp, ki, kd = (experiment.gain * found[name] for name in ("kp", "ki", "kd"))
            peak = peak_of_s(plant, kp, ki * unit, kd / unit, found["filter"] / unit)
            if experiment.is_plain:
                share = ki * unit / best_integral_gain(program, plant, Path(folder), pid)
    return Outcome(
        seed,
        plant.kind,
        experiment.excitation,
        experiment.troubles,
        experiment.noise,
        experiment.is_plain,
        result["status"],
        peak,
        share,
    )
