"""the whole command on simulated frequency data, a CSV file for each plant: the stiffest PID.
Time and memory are to grow no faster than the samples, and the largest is to fit in 1 GB.
That one is also run by the program of an earlier release, if --release names one.
"""

import json
import math
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from .. import peak_memory
from ..context import Context, figure_of
from ..table import Table
from ..timing import Ratio, Timing, median_of, times

SIZES = ((100, 1000), (1000, 1000), (100, 10_000), (1000, 10_000))
MOST_BYTES = 1e9
GOAL = 3
PROBLEM = {
    "plant": [{"file": "simulated-*.csv", "integrators": 1}],
    "controller": {"type": "pid", "filter": 0.002},
    "goal": [{"on": "S", "max": 1.6}],
    "solve": {"maximize": "integral_gain"},
}


def write_problem(folder: Path, plants: int, frequencies: int) -> Path:
    """Motors with a delay and a resonance. The corners come first, so all sizes share an answer."""
    hz = np.geomspace(0.1, 1000, frequencies)
    s = 2j * np.pi * hz
    lines = "freq_hz,g_re,g_im\n" + "".join(f"{f:.8g},%.7g,%.7g\n" for f in hz)
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    shares = 0.9 + 0.2 * np.vstack([corners, np.random.default_rng(0).random((plants - 8, 3))])
    for k, (gain, delay, resonance) in enumerate(shares * [40, 0.002, 2500]):
        mode = 1 + 0.2 * s / resonance + (s / resonance) ** 2
        G = gain * np.exp(-delay * s) / (s * (0.05 * s + 1) * mode)
        (folder / f"simulated-{k}.csv").write_text(lines % tuple(G.view(float).tolist()))
    path = folder / "problem.json"
    path.write_text(json.dumps(PROBLEM))
    return path


def _measure(command: list[str]) -> tuple[float, tuple[float, float]]:
    """The seconds, then the peak bytes and the integral gain."""
    launcher = [sys.executable, "-I", "-S", peak_memory.__file__]
    run = subprocess.run(launcher + command, stdout=subprocess.PIPE, text=True, check=False)
    result, _, usage = run.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, usage.split())
    figure = figure_of(json.loads(result)) if run.returncode == 0 else None
    return seconds, (peak, figure or math.nan)


def run(context: Context) -> None:
    context.program("loopwright")
    table = Table("plants x frequencies", "samples", "time", "growth", "memory", "growth", "ki")
    measured, earlier = [], None
    for plants, frequencies in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            path = write_problem(Path(folder), plants, frequencies)
            command = context.tune_command(path, "--threads=1")
            timing, (peak, ki) = median_of(partial(_measure, command), budget=4, most=5)
            if context.release and (plants, frequencies) == SIZES[-1]:
                earlier = _measure(
                    context.tune_command(path, "--threads=1", program=context.release)
                )
        measured.append((plants * frequencies, timing.seconds, peak, ki))
        samples, longer, larger, _ = np.divide(measured[-1], measured[0])
        name = f"{plants} x {frequencies}"
        context.require_close(f"scaling, {name}", ki, measured[0][-1], 0.01)
        memory = f"{peak / 1e6:.0f} MB"
        table.add(name, times(samples), timing, times(longer), memory, times(larger), ki)
    growth = np.divide(measured, measured[0])
    for what, met in (
        ("time at most linear", np.all(growth[:, 1] <= growth[:, 0])),
        ("memory at most linear", np.all(growth[:, 2] <= growth[:, 0])),
        ("under 1 GB", peak < MOST_BYTES),
    ):
        print(f"goal, {what}: {'met' if met else 'missed'}")
    if earlier:
        seconds, (its_peak, its_ki) = earlier
        context.require_close("scaling, the release", ki, its_ki, 0.01)
        ratio = Ratio(timing, Timing(seconds))
        print(
            f"the release: {ratio.peer} and {its_peak / 1e6:.0f} MB; {ratio}, {ratio.against(GOAL)}"
        )
