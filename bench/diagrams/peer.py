"""The same diagram in python-control."""

from collections.abc import Sequence
from typing import Any

import control
import numpy as np
from numpy.typing import NDArray
from scipy import linalg, signal

from .draw import Block, Diagram, Part

# Of the poles that decide stability, Pade's approximations of these orders must agree.
PADE_ORDERS = (8, 12)
BOUNDARY = 1e-6  # A pole nearer the boundary than this may be on it.


def delay_system(delay: float, order: int, T: float) -> Any:
    if T:
        n = round(delay / T)
        return control.ss(np.eye(n, k=-1), np.eye(n, 1), np.eye(1, n, n - 1), 0, T)
    # Realised for a delay as long as its order, where the coefficients are of one size.
    unit = control.ss(*signal.tf2ss(*control.pade(order, order)))
    A, (scale, _) = linalg.matrix_balance(unit.A, permute=False, separate=True)
    rate = order / delay
    return control.ss(A * rate, unit.B / scale[:, None] * rate, unit.C * scale, unit.D)


def rational_system(part: Part, T: float) -> Any:
    if len(part.denominator) == 1:
        return control.ss([], [], [], part.numerator, T)
    # SciPy's realisation keeps a pole that a zero hides.
    system = control.ss(*signal.tf2ss(part.numerator, part.denominator))
    return system.sample(T, "euler") if T else system


def in_a_loop(diagram: Diagram, block: Block, cut: Sequence[str]) -> bool:
    feeds = {each.output: list(each.input) for each in diagram.blocks}
    feeds |= dict.fromkeys(diagram.outputs, diagram.inputs)
    reached: set[str] = set()
    pending = list(block.input)
    while pending:
        if (name := pending.pop()) not in reached and name not in cut:
            reached.add(name)
            pending += feeds.get(name, [])
    return block.output in reached


class Closed:
    """The diagram from what is added at each signal to each signal.

    `interconnect` is slow with many states, so the delays are closed round its result.
    """

    def __init__(self, diagram: Diagram, cut: Sequence[str] = ()) -> None:
        self.T = T = diagram.sample_time
        self.may_drift = bool(cut)
        self.signals = ["r", *diagram.outputs, *(block.output for block in diagram.blocks)]
        self.delays: dict[str, float] = {}
        plant = control.ss(diagram.A, diagram.B, diagram.C, 0)
        inputs = [self._late(name, diagram.delay) for name in diagram.inputs]
        outputs = [f"{name}_own" for name in diagram.outputs]
        systems = [control.ss(plant.sample(T) if T else plant, inputs=inputs, outputs=outputs)]
        drivers = {name: [f"{name}_own"] for name in diagram.outputs}
        for block in diagram.blocks:
            if cut and not in_a_loop(diagram, block, cut):
                continue
            row = control.ss([], [], [], [list(block.input.values())], T)
            own = f"{block.output}_own"
            system = rational_system(block.part, T) * row
            systems.append(control.ss(system, inputs=list(block.input), outputs=own))
            drivers[block.output] = [
                "-" * (gain < 0) + self._late(own, delay) for gain, delay in block.part.echoes
            ]
        for name in self.signals:
            terms = [f"{name}_added", *([] if name in cut else drivers.get(name, []))]
            systems.append(control.summing_junction(terms, name, dt=T))
        self.undelayed = control.interconnect(
            [control.ss(system, name=f"part{k}") for k, system in enumerate(systems)],
            inplist=[f"{name}_added" for name in self.signals] + [f"{n}_late" for n in self.delays],
            outlist=self.signals + list(self.delays),
            check_unused=False,
        )

    def _late(self, name: str, delay: float) -> str:
        if delay:
            self.delays[name] = delay
        return f"{name}_late" if delay else name

    def system(self, order: int = PADE_ORDERS[-1]) -> Any:
        if not self.delays:
            return self.undelayed
        delays = [delay_system(delay, order, self.T) for delay in self.delays.values()]
        return self.undelayed.lft(control.append(*delays), len(delays), len(delays))

    def channel(self, source: str, target: str) -> Any:
        return self.system()[self.signals.index(target), self.signals.index(source)]

    def is_stable(self) -> bool | None:
        """None if the approximations disagree, or a pole is too near the boundary to tell."""
        verdicts: set[bool | None] = set()
        for order in PADE_ORDERS if self.delays and not self.T else PADE_ORDERS[:1]:
            poles = np.linalg.eigvals(self.system(order).A)
            at_rest = abs(poles - (1 if self.T else 0)) < 1e-9
            growth = (abs(poles[~at_rest]) - 1) / self.T if self.T else poles[~at_rest].real
            if growth.max() > BOUNDARY or (at_rest.any() and not self.may_drift):
                verdicts.add(False)
            else:
                verdicts.add(True if growth.max() < -BOUNDARY else None)
        return verdicts.pop() if len(verdicts) == 1 else None


def response(system: Any, w: Any) -> NDArray[np.complex128]:
    s = 1j * np.atleast_1d(np.asarray(w, float))
    return np.atleast_1d(system(np.exp(s * system.dt) if system.dt else s))
