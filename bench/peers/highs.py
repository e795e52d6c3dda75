"""Karimi, Kunze and Longchamp's programme (22) for a PID, by HiGHS: whole, or by an exchange."""

import time

import highspy
import numpy as np

from .arrays import Array

# An exchange starts from so many frequencies of each plant.
FIRST_POINTS = 20


def largest_integral_gain(
    w: Array,
    G: Array,
    filter_time: float,
    margin: float,
    alpha_deg: float,
    cap: float,
    exchange: bool = False,
) -> tuple[float, Array] | None:
    """The seconds and kp, ki, kd; None at the cap. G has a row for each plant.

    With `exchange`, each plant's worst row is added until none is broken; the seconds then include
    looking for those. Building the rows is never timed.
    """
    s = 1j * w
    L = G[..., None] * np.stack([s**0, 1 / s, s / (filter_time * s + 1)], axis=-1)
    rows = L.imag / np.tan(np.radians(alpha_deg)) - L.real

    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("time_limit", cap)
    # Presolve finds nothing to remove from dense rows, and only adds time.
    solver.setOptionValue("presolve", "off")
    solver.addVars(3, np.full(3, -np.inf), np.full(3, np.inf))
    solver.changeColCost(1, -1.0)

    def add(more: Array) -> None:
        count = len(more)
        solver.addRows(
            count,
            np.full(count, -np.inf),
            np.full(count, 1 - margin),
            more.size,
            np.arange(0, more.size, 3, dtype=np.int32),
            np.tile(np.arange(3, dtype=np.int32), count),
            more.ravel(),
        )

    first = np.unique(np.geomspace(1, len(w), FIRST_POINTS).astype(int) - 1)
    add((rows[:, first] if exchange else rows).reshape(-1, 3))
    start = time.perf_counter()
    while True:
        solver.run()
        status = solver.getModelStatus()
        if status == highspy.HighsModelStatus.kTimeLimit:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS ended with {status}")
        gains = np.array(solver.getSolution().col_value)
        worst = (
            rows[np.arange(len(rows)), (rows @ gains).argmax(axis=1)] if exchange else rows[0, :0]
        )
        if not len(broken := worst[worst @ gains > 1 - margin + 1e-6]):
            return time.perf_counter() - start, gains
        add(broken)
