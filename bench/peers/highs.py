"""Karimi, Kunze and Longchamp's programme (22) for a PID, whole, by HiGHS."""

import time

import highspy
import numpy as np

from .arrays import Array


def largest_integral_gain(
    w: Array, G: Array, filter_time: float, margin: float, alpha_deg: float, cap: float
) -> tuple[float, Array] | None:
    """The solver's seconds and kp, ki, kd; None at the cap. G has a row for each plant."""
    s = 1j * w
    L = G[..., None] * np.stack([s**0, 1 / s, s / (filter_time * s + 1)], axis=-1)
    rows = (L.imag / np.tan(np.radians(alpha_deg)) - L.real).reshape(-1, 3)
    count = len(rows)

    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("time_limit", cap)
    # Presolve finds nothing to remove from dense rows, and only adds time.
    solver.setOptionValue("presolve", "off")
    solver.addVars(3, np.full(3, -np.inf), np.full(3, np.inf))
    solver.changeColCost(1, -1.0)
    solver.addRows(
        count,
        np.full(count, -np.inf),
        np.full(count, 1 - margin),
        rows.size,
        np.arange(0, rows.size, 3, dtype=np.int32),
        np.tile(np.arange(3, dtype=np.int32), count),
        rows.ravel(),
    )
    start = time.perf_counter()
    solver.run()
    seconds = time.perf_counter() - start
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with {status}")
    return seconds, np.array(solver.getSolution().col_value)
