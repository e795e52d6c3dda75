"""a PID for the least load IAE under limits on S and T, against SciPy's SLSQP on the same goal."""

import time
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, signal

from ..context import Context
from ..peers import tuning_rules
from ..table import Table
from .process import load_iae, result_of

PLANTS = ("exp(-s)/(1+1*s)", "exp(-s)/(1+10*s)", "exp(-s)/(1+2*s)^2", "1/(s+1)^3")
LIMIT = 1.4
STEP = 0.02  # Of the peer's simulation, in seconds; the IAE is then right to about 0.01 %.


def tustin(order: int) -> Any:
    """Takes a polynomial in s to its coefficients in z, times (z + 1)^order."""
    powers = range(order, -1, -1)
    return np.array([(2 / STEP) ** k * np.poly([1] * k + [-1] * (order - k)) for k in powers]).T


def slsqp(plant: str) -> tuple[float, str]:
    """Seconds and the PID: from the AMIGO rule, with lfilter and 400 frequencies."""
    top, bottom, delay = tuning_rules.split(plant)
    start = np.log(tuning_rules.amigo_gains(plant))
    begun = time.perf_counter()
    s = 1j * np.geomspace(0.01, 30, 400)
    G = np.polyval(top, s) / np.polyval(bottom, s) * np.exp(-delay * s)
    to_z, pid_to_z = tustin(len(bottom) - 1), tustin(2)
    b, a = to_z @ np.pad(top, (len(bottom) - len(top), 0)), to_z @ bottom
    b = np.concatenate([np.zeros(round(delay / STEP)), b])
    a = np.pad(a, (0, len(b) - len(a)))
    load = np.ones(round(100 / STEP))

    def pid(x: Any) -> tuple[Any, Any]:
        kp, ti, td = np.exp(x)
        return kp * np.array([1.1 * ti * td, ti + td / 10, 1]), np.array([ti * td / 10, ti, 0])

    def log_iae(x: Any) -> float:
        n, d = (pid_to_z @ each for each in pid(x))
        y = signal.lfilter(np.convolve(b, d), np.convolve(a, d) + np.convolve(b, n), load)
        return float(np.log(np.nan_to_num(STEP * np.abs(y).sum(), nan=1e300)))

    def room(x: Any) -> Any:
        n, d = pid(x)
        S = 1 / (1 + G * np.polyval(n, s) / np.polyval(d, s))
        return LIMIT - np.array([np.abs(S).max(), np.abs(1 - S).max()])

    found = optimize.minimize(
        log_iae, start, method="SLSQP", constraints={"type": "ineq", "fun": room}
    )
    return time.perf_counter() - begun, tuning_rules.pid_text(*np.exp(found.x))


def run(context: Context) -> None:
    table = Table(
        "plant", "ours, ms", "SLSQP, ms", "ratio", "to its IAE, ms", "our IAE", "its IAE", "its Ms"
    )
    for plant in filter(context.wants, PLANTS):
        options = ("--ms", str(LIMIT), "--aim", "load", "--threads", "1")
        tune = partial(result_of, context, "tune", plant, *options)
        ours = sorted((tune() for _ in range(5)), key=lambda result: result["seconds"])[2]
        seconds, controller = sorted(slsqp(plant) for _ in range(5))[2]
        theirs = result_of(context, "check", plant, "--controller", controller)
        iae = load_iae(ours), load_iae(theirs)
        context.require(iae[0] <= 1.005 * iae[1], f"steps, {plant}: IAE {iae[0]} against {iae[1]}")
        target = ("--target", str(1.005 * iae[1]))
        to_target = sorted(tune(*target)["seconds"] for _ in range(5))[2]
        times = (1e3 * ours["seconds"], 1e3 * seconds, seconds / ours["seconds"], 1e3 * to_target)
        table.add(plant, *(f"{each:.3g}" for each in times), *iae, theirs["plants"][0]["peak_s"])
