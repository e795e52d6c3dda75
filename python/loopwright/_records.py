"""The plain records in a result."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._documents import Document

Record = TypeVar("Record", "GoalResult", "MarginResult", "PlantResult")


@dataclass(frozen=True)
class GoalResult:
    """A goal's value, with the plant and frequency at which it lies.

    For a binding limit, `slack_gain_percent` is what the objective gains from 1 % more room.
    With ranges, `at` is where that plant lies, and no plant in the box exceeds a `proved_bound`.
    The value of mu is an upper bound, and `lower_bound` the other.
    """

    name: str
    value: float
    limit: float | None
    met: bool
    plant: str
    frequency_rad_s: float
    slack_gain_percent: float | None
    measure: str = "peak"
    estimated: bool = False
    note: str = ""
    _: KW_ONLY
    at: dict[str, float] | None = None
    proved_bound: float | None = None
    lower_bound: float | None = None


@dataclass(frozen=True)
class MarginResult(GoalResult):
    """The worst of one margin over the plants, against its minimum."""

    loop: str = ""


@dataclass(frozen=True)
class PlantResult:
    """One plant's loop. A margin that is None is unlimited; gain margins are ratios."""

    name: str
    stable: bool
    inconclusive: bool
    reason: str
    peak_s: float
    peak_t: float
    modulus_margin: float
    gain_margin_up: float | None
    gain_margin_down: float | None
    phase_margin_deg: float | None
    crossover_rad_s: float | None
    bandwidth_rad_s: float | None
    delay_margin_s: float | None
    disk_margin: float
    loop_disk_margin: float
    gain_crossovers: list[dict[str, float]]
    phase_crossovers: list[dict[str, float]]
    integrators: int | None
    unstable_poles: int | None
    setpoint_step: dict[str, Any] | None
    load_step: dict[str, Any] | None
    step_note: str
    experiment: str = ""
    sign_unknown: bool = False
    noise_gain: float | None = None
    at: dict[str, float] | None = None


@dataclass(frozen=True)
class LoopResult:
    """A diagram's loop, broken `at` one signal with the signals `open` cut, on each plant."""

    at: str
    open: list[str]
    plants: list[PlantResult]


def loop_record(document: Document) -> LoopResult:
    plants = [record(PlantResult, plant) for plant in document["plants"]]
    return LoopResult(document["at"], document["open"], plants)


@dataclass(frozen=True, eq=False)
class LoopResponse:
    """G and K, of shape (N, rows, columns), and each goal's gain, at the frequencies `rad_s`."""

    plant: str
    rad_s: NDArray[np.float64]
    G: NDArray[np.complex128]
    K: NDArray[np.complex128]
    goals: NDArray[np.float64]


# Whether each field is a number.
_NUMERIC = {
    kind: {each.name: str(each.type).startswith("float") for each in fields(kind)}
    for kind in (GoalResult, MarginResult, PlantResult)
}


def record(kind: type[Record], document: Document) -> Record:
    numeric = _NUMERIC[kind]
    # JSON writes an infinity as text.
    values: Document = {
        key: float(value) if numeric[key] and value is not None else value
        for key, value in document.items()
        if key in numeric
    }
    return kind(**values)
