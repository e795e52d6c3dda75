"""the whole command on a simulated PRBS test, from the log to a PI, beside SciPy's fit alone of a
model whose order it is told. Ten times the samples are to cost about ten times as much.
"""

import json
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, signal

from ..context import Context, figure_of
from ..table import Table
from ..timing import Ratio, median_of, timed, times

SIZES = (5000, 50_000)
TRUE = np.array([2.0, 40.0, 9.0, 6.0, 20.0])  # Gain, two lags, delay and offset.
Array = NDArray[np.float64]


def simulate(parameters: Array, u: Array) -> Array:
    gain, slow, fast, delay, offset = parameters
    top, bottom, _ = signal.cont2discrete(([gain], np.convolve([slow, 1], [fast, 1])), 1.0)
    k = np.arange(len(u))
    return np.asarray(offset + np.interp(k - delay, k, signal.lfilter(top[0], bottom, u)))


def peer_fit(u: Array, y: Array) -> Array:
    start = np.array([1.0, 20.0, 5.0, 2.0, y[0]])
    return np.asarray(optimize.least_squares(lambda x: simulate(x, u) - y, start).x)


def integral_gain(command: list[str]) -> float:
    run = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    return figure_of(json.loads(run.stdout)) or np.nan


def run(context: Context) -> None:
    context.program("loopwright")
    table = Table("samples", "time", "growth", "SciPy's fit", "ratio", "ki")
    measured = []
    for count in SIZES:
        rng = np.random.default_rng(0)
        u = np.repeat(rng.choice([-1.0, 1.0], count // 10), 10)
        y = simulate(TRUE, u) + signal.lfilter([0.01], [1, -0.8], rng.standard_normal(count))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "simulated.csv"
            log = np.column_stack([np.arange(count), u, y])
            np.savetxt(path, log, "%.7g", ",", header="time_s,u,y", comments="")
            command = context.tune_command(path, "--input=u", "--output=y", "--pi", "--threads=1")
            ours, ki = median_of(partial(timed, partial(integral_gain, command)), budget=4, most=5)
        peer, fitted = median_of(partial(timed, partial(peer_fit, u, y)), budget=2, most=5)
        measured.append((ours.seconds, ki))
        context.require_close(f"records, SciPy's gain at {count}", fitted[0], TRUE[0], 0.02)
        context.require_close(f"records, ki at {count}", ki, measured[0][1], 0.05)
        table.add(
            str(count), ours, times(ours.seconds / measured[0][0]), peer, Ratio(ours, peer), ki
        )
