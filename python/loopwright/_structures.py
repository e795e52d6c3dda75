"""The structures of controller that can be tuned."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ._documents import Document
from ._systems import expressions, systems_in
from ._varying import Schedule


@dataclass(kw_only=True)
class Parameter:
    """Settings of one parameter. `fixed` holds it at `start`."""

    start: float | None = None
    min: float | None = None
    max: float | None = None
    fixed: bool = False


@dataclass(kw_only=True, eq=False)
class Structure:
    """What every structure takes.

    Attributes:
        factor: a fixed scalar system in series.
        pattern: "full", "diagonal", or rows of 0 and 1, controls by measurements.
        parameters: by name; "kp" stands for all entries such as "kp_1_2".
        stable: no unstable pole in the controller, integrators aside.
        schedule: makes the free parameters follow the operating point.
    """

    _type: ClassVar[str]
    factor: Any = None
    pattern: str | ArrayLike | None = None
    parameters: dict[str, Parameter] = field(default_factory=dict)
    stable: bool | None = None
    schedule: Schedule | None = None

    def _systems(self) -> list[Any]:
        return systems_in([vars(self).get(key) for key in _SYSTEM_KEYS])

    def _document(self) -> Document:
        document = vars(self) | {"type": self._type}
        document |= {key: expressions(document.get(key)) for key in _SYSTEM_KEYS}
        if isinstance(self.pattern, np.ndarray) and self.pattern.dtype == bool:
            document["pattern"] = self.pattern.astype(int)
        if isinstance(self.schedule, Schedule):
            document["schedule"] = vars(self.schedule)
        document["parameters"] = {
            name: vars(each) if isinstance(each, Parameter) else each
            for name, each in self.parameters.items()
        }
        return document

    @staticmethod
    def _from_document(document: Document) -> "Structure":
        keys = dict(document)
        kind = {each._type: each for each in Structure.__subclasses__()}[keys.pop("type")]
        parameters = {name: Parameter(**each) for name, each in keys.pop("parameters", {}).items()}
        if "schedule" in keys:
            keys["schedule"] = Schedule(**keys["schedule"])
        return kind(**keys, parameters=parameters)


_SYSTEM_KEYS = ("factor", "functions", "tf")


@dataclass(eq=False)
class PID(Structure):
    """kp + ki/(s + leak) + kd s/(filter s + 1), with matrix gains for MIMO.

    `terms` is "pid", "pi", "pd", "i" or "p". The `filter`, in seconds, is 0 for no filter;
    `n` makes it Td / n. With neither it is tuned, or Td / 10 if a figure is maximised and no goal
    limits noise. `setpoint_weights` also tunes b and c, and `notches` so many notches in series.
    """

    _type = "pid"
    terms: str = "pid"
    _: KW_ONLY
    filter: float | None = None
    leak: float | str | None = None
    n: float | None = None
    setpoint_weights: bool | None = None
    notches: int | None = None


@dataclass(eq=False)
class Notch(Structure):
    """(s^2 + depth width w s + w^2) / (s^2 + width w s + w^2), where w is `frequency`."""

    _type = "notch"


@dataclass(eq=False)
class Lead(Structure):
    """gain (s/zero + 1) / (s/pole + 1); `frequency` is sqrt(zero pole), and `ratio` pole / zero."""

    _type = "lead"


@dataclass(eq=False)
class Lowpass(Structure):
    """A `gain` that rolls off from `frequency`: of order 1, or of order 2 with a `damping`."""

    _type = "lowpass"
    order: int | None = None


@dataclass(eq=False)
class Gain(Structure):
    """Static feedback."""

    _type = "gain"


@dataclass(eq=False)
class StateSpace(Structure):
    """A free state space with `order` states."""

    _type = "ss"
    order: int


@dataclass(eq=False)
class TransferFunction(Structure):
    """A free numerator and denominator. `order` includes `integrators`; rows of both for MIMO."""

    _type = "tf"
    order: ArrayLike
    integrators: ArrayLike | None = None


@dataclass(eq=False)
class Basis(Structure):
    """A linear combination of `functions`, or of `laguerre={"order": 4, "pole": 10}`."""

    _type = "basis"
    functions: list[Any] | None = None
    laguerre: dict[str, float] | None = None


@dataclass(eq=False)
class RST(Structure):
    """R u = T r - S y in powers of 1/z, with `r` fixed. T = S if `t_terms` is left out."""

    _type = "rst"
    r: Sequence[float]
    s_terms: int
    t_terms: int | None = None


@dataclass(eq=False)
class Expression(Structure):
    """Any transfer function with named parameters, such as "k * (1 + wi/s)", or rows of them."""

    _type = "expression"
    tf: str | list[list[str]]
