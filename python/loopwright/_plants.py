"""Plants."""

import os
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ._documents import Document
from ._systems import as_response, expressions, is_discrete, matrices_of, matrix_of
from ._time_records import FittedResponse, Record, as_record, response_of


@dataclass(eq=False)
class Plant:
    """A system with what it cannot say of itself. Where a plant is wanted, a bare system will do.

    Attributes:
        model: an expression in s or z, or rows of them; a python-control `TransferFunction`,
            `StateSpace` or `FrequencyResponseData`; a `scipy.signal` system; a tuple (A, B, C, D);
            a matrix of gains; a `Response`; a `Record`, or a data frame of t, u and y; or a
            `pathlib.Path` of a data file, or a glob.
            Expressions, and entries of (A, B, C, D) that are text, may name the problem's ranges.
        delay: a further delay in seconds, or a formula in ranges.
        integrators, unstable_poles: for data. By default estimated, and 0.
        uncertainty: a multiplicative weight, or "measured" for the data's error discs.
        input_uncertainty: a multiplicative weight on each input apart, or a list of them.
        at: the operating point at which it holds, such as {"load": 2.5}.
        measurements, controls: mark a generalised plant: its last outputs and inputs, closed with
            u = +K y.
        continuous: whether bare matrices, in a problem with a sample time, need a zero-order hold.
        measured: what the data is of: "plant", "loop" (G K), "closed_loop" (T), "sensitivity" (S)
            or "load" (G S).
        measured_with: the controller that was in place, as a system, an expression or a result.
        input_names, output_names: its signals, for blocks and goals. By default those of a
            python-control model, or else "u" and "y", numbered from 1 if there are several.
        channels: of a file: a name, or rows of names.
        reading: a file's further keys, such as {"freq_unit": "Hz"} or a time record's signals.
    """

    model: Any
    _: KW_ONLY
    name: str | None = None
    delay: float | str | None = None
    integrators: int | None = None
    unstable_poles: int | None = None
    uncertainty: Any = None
    measurements: int | None = None
    controls: int | None = None
    continuous: bool | None = None
    channels: str | list[list[str]] | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    measured: str | None = None
    measured_with: Any = None
    input_names: list[str] | None = None
    output_names: list[str] | None = None
    input_uncertainty: Any = None
    at: dict[str, float] | None = None

    def _with_labels(self) -> "Plant":
        """With the names that a python-control model was given for its signals."""
        names: dict[str, Any] = {}
        for side in ("input", "output"):
            labels = getattr(self.model, f"{side}_labels", [])
            if labels and all(map(str.isidentifier, labels)):
                names[f"{side}_names"] = getattr(self, f"{side}_names") or labels
        return replace(self, **names) if names else self

    def _document(self) -> Document:
        keys = {key: getattr(self, key) for key in _PLAIN_KEYS}
        keys |= {key: expressions(keys[key]) for key in ("uncertainty", "input_uncertainty")}
        old = getattr(self.measured_with, "controller", self.measured_with)
        keys["measured_with"] = expressions(old.tf if hasattr(old, "parameters") else old)
        if (record := as_record(self.model)) is not None:
            return keys | {"data": self._identified(record)}
        return keys | self.reading | _model_keys(self.model)

    def _identified(self, record: Record) -> Document:
        # What is declared is about the plant, and not about a loop that was measured in its place.
        measured = (self.measured or "plant").lower()
        declared = {
            "integrators": self.integrators if measured == "plant" else None,
            "unstable_poles": self.unstable_poles if measured in ("plant", "loop") else None,
        }
        return record._document(self.reading | declared)

    @classmethod
    def _from_document(cls, document: Document) -> "Plant":
        rest = dict(document)
        keys = {key: rest.pop(key) for key in _PLAIN_KEYS if key in rest}
        return cls(_pop_model(rest), **keys, reading=rest)


_PLAIN_KEYS = [each.name for each in fields(Plant) if each.name not in ("model", "reading")]


def _model_keys(model: Any) -> Document:
    if isinstance(model, os.PathLike):
        return {"file": model}
    if isinstance(model, FittedResponse):
        return {"data": model._document() | {"fit": model.fit}}
    if (response := as_response(model)) is not None:
        return {"data": response._document()}
    if (matrices := matrices_of(model)) is None:
        return {"tf": expressions(model)}
    keys: Document = {name: M for name, M in zip("ABCD", matrices, strict=True) if M.size > 0}
    if "A" in keys and not np.any(keys.get("D", 0) != 0):
        keys.pop("D", None)
    if hasattr(model, "dt"):
        keys["continuous"] = not is_discrete(model)
    return keys


def _pop_model(document: Document) -> Any:
    if "file" in document:
        return Path(document.pop("file"))
    if "tf" in document:
        return document.pop("tf")
    if "data" not in document:
        return tuple(matrix_of(document.pop(name, []), float) for name in "ABCD")
    return response_of(document.pop("data"))
