"""Blocks that are joined by the names of their signals."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ._documents import Document
from ._errors import InputError
from ._structures import Expression, Structure

Signals = str | Sequence[str]


def _listed(signals: Signals) -> list[str]:
    return [signals] if isinstance(signals, str) else list(signals)


@dataclass(eq=False)
class Block:
    """One part of a control system. Give a list of them in place of a controller's structure.

    As in `control.interconnect`, signals of one name are joined, to the plant's too. A signal that
    nothing drives comes from outside.

    Attributes:
        system: a structure to tune, such as `PID()`; or a fixed system: an expression, which may
            hold delays, or a model of python-control or SciPy.
        inputs: a signed sum such as "r - y", or a list of them.
        outputs: the name of the signal that it drives, or a list.
        name: its parameters are then "name.kp". For a python-control system, all three default to
            its own.
        same_as: parameters that take the value of another block's: {"kp": "other.kp"}.
    """

    system: Any
    _: KW_ONLY
    inputs: Signals | None = None
    outputs: Signals | None = None
    name: str | None = None
    same_as: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.name = self.name or getattr(self.system, "name", None)
        self.inputs = self.inputs or getattr(self.system, "input_labels", None)
        self.outputs = self.outputs or getattr(self.system, "output_labels", None)

    def _structure(self) -> Structure:
        return self.system if isinstance(self.system, Structure) else Expression(self.system)

    def _systems(self) -> list[Any]:
        return self._structure()._systems()

    def _document(self) -> Document:
        name, inputs, outputs = self.name, self.inputs, self.outputs
        if not (name and inputs and outputs):
            raise InputError(f"a block needs name=, inputs= and outputs=: {self!r:.120}")
        document = self._structure()._document()
        document["parameters"] |= {own: {"same_as": other} for own, other in self.same_as.items()}
        return {"name": name, "input": _listed(inputs), "output": _listed(outputs)} | document

    @staticmethod
    def _from_document(document: Document) -> "Block":
        keys = dict(document)
        name, inputs, outputs = (keys.pop(key) for key in ("name", "input", "output"))
        settings = keys.get("parameters", {})
        same_as = {own: each["same_as"] for own, each in settings.items() if "same_as" in each}
        keys["parameters"] = {own: each for own, each in settings.items() if own not in same_as}
        system = Structure._from_document(keys)
        return Block(system, inputs=inputs, outputs=outputs, name=name, same_as=same_as)
