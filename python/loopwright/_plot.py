"""A result as a matplotlib figure."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ._records import GoalResult, LoopResponse, PlantResult


def _decibels(matrices: NDArray[Any]) -> NDArray[Any]:
    """Each singular value."""
    finite = np.where(np.isfinite(matrices), matrices, 0)
    sizes = np.linalg.svd(finite, compute_uv=False)
    return np.asarray(20 * np.log10(np.where(sizes > 0, sizes, np.nan)))


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def _draw_loop(axes: dict[str, Axes], loop: LoopResponse, scale: float, is_worst: bool) -> None:
    style: dict[str, Any] = {"lw": 1.6} if is_worst else {"lw": 0.6, "alpha": 0.35}
    x = scale * loop.rad_s
    L = loop.G @ loop.K if loop.G.shape[1] <= loop.G.shape[2] else loop.K @ loop.G
    S = np.linalg.pinv(np.eye(L.shape[1]) + np.nan_to_num(L))
    axes["gain"].semilogx(x, _decibels(L), "C0", **style)
    for name, matrix, colour in (("S", S, "C0"), ("T", L @ S, "C1")):
        label = name if is_worst else None
        axes["closed"].semilogx(x, _decibels(matrix)[:, 0], colour, label=label, **style)
    if L.shape[1] == 1:
        axes["phase"].semilogx(x, np.degrees(np.unwrap(np.angle(L.ravel()))), "C0", **style)
        axes["nyquist"].plot(L.real.ravel(), L.imag.ravel(), "C0", **style)
    else:
        eigenvalues = np.linalg.eigvals(np.nan_to_num(L))
        axes["phase"].semilogx(x, np.degrees(np.angle(eigenvalues)), "C0.", ms=1, **style)
        axes["nyquist"].plot(eigenvalues.real, eigenvalues.imag, "C0.", ms=1, **style)
    for index, gains in enumerate(loop.goals):
        axes["goals"].loglog(x, gains, f"C{index % 10}", **style)


def _draw_limits(axes: dict[str, Axes], goals: list[GoalResult], peak_s: float) -> None:
    circle = -1 + np.exp(1j * np.linspace(0, 2 * np.pi, 200)) / peak_s
    axes["nyquist"].plot(circle.real, circle.imag, "C3--", [-1], [0], "C3+", lw=1)
    axes["nyquist"].set(xlim=(-2.5, 1.5), ylim=(-2, 2), aspect="equal")
    axes["gain"].axhline(0, color="grey", lw=0.8)
    axes["closed"].set_ylim(bottom=-40)
    axes["closed"].legend()
    levels = []
    for index, goal in enumerate(goals):
        level = goal.value if goal.limit is None else goal.limit
        if goal.measure in ("peak", "mu") and 0 < level < np.inf:
            levels.append(level)
            axes["goals"].axhline(level, color=f"C{index % 10}", ls="--", label=_literal(goal.name))
    if levels:
        axes["goals"].set_ylim(min(levels) / 30, 3 * max(levels))
        axes["goals"].legend()


def plot(
    status: str,
    goals: list[GoalResult],
    plants: list[PlantResult],
    loops: list[LoopResponse],
    hz: bool,
) -> Figure:
    layout: Any = [["gain", "nyquist", "closed"], ["phase", "nyquist", "goals"]]
    figure = plt.figure(figsize=(13, 6), layout="constrained")
    axes: dict[str, Axes] = figure.subplot_mosaic(layout)
    worst = max(plants, key=lambda plant: (not plant.stable, plant.peak_s))
    for loop, plant in zip(loops, plants, strict=True):
        _draw_loop(axes, loop, 1 / (2 * np.pi) if hz else 1, plant is worst)
    _draw_limits(axes, goals, worst.peak_s)

    titles = {"gain": "Loop gain (dB)", "phase": "Loop phase (degrees)", "nyquist": "Nyquist"}
    titles |= {"closed": "S and T (dB)", "goals": "Goals"}
    for name, each in axes.items():
        each.set_title(titles[name])
        each.grid(alpha=0.3)
        if name != "nyquist":
            each.set_xlabel("Hz" if hz else "rad/s")
    figure.suptitle(_literal(f"{status}; the worst plant, in bold, is {worst.name}"))
    return figure
