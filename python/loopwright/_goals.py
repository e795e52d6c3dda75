"""Goals and margins."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ._diagram import Signals
from ._documents import Document
from ._systems import expressions, systems_in

Frequency = float | str
Terms = Sequence[tuple[str | tuple[Signals, Signals], Any]]

_SYSTEM_KEYS = ("weight", "reference", "right_weight", "loop_shape")


def _map_keys(on: Any) -> Document:
    return {"from": on[0], "to": on[1]} if isinstance(on, tuple) else {"on": on}


@dataclass(eq=False)
class Goal:
    """A measure of a weighted map, on the plant where it is worst.

    Attributes:
        on: "S", "T", "KS", "GS", "L", "Si", "Ti", "Tyr", "Tur", "Ter" or "Tzw".
        weight: a number, an expression, a system or rows of them, applied from the left. Of a
            `Response` or `FrequencyResponseData` only the size counts.
        max: makes it a hard limit. Without, it is soft, and the worst soft goal is minimised.
        band: (from, to).
        stack, sum: in place of `on`, pairs (on, weight): one above the other, or their gains added.
        measure: "peak" (the default), "h2" or "mu"; or, of the unit step, "iae", "ise",
            "itae", "overshoot" in percent, "rise_time", "settling_time" or "step_peak".
        reference: a model that is subtracted from the map.
        right_weight: a weight on the map's inputs.
        loop_shape: in place of `on`, a desired loop gain.
        from_, to: in place of `on`, from what is added at a signal to a signal or signed sum. In a
            `stack` or `sum`, write the pair (from_, to) for `on`.
        at: `on` is for the loop broken at this signal.
        open: these signals are cut; what remains must be stable too.
    """

    on: str | None = None
    weight: Any = None
    _: KW_ONLY
    max: float | None = None
    band: Sequence[Frequency] | None = None
    stack: Terms | None = None
    sum: Terms | None = None
    name: str | None = None
    measure: str | None = None
    reference: Any = None
    right_weight: Any = None
    loop_shape: Any = None
    from_: Signals | None = None
    to: Signals | None = None
    at: Signals | None = None
    open: Signals | None = None

    def _systems(self) -> list[Any]:
        terms = [*(self.stack or []), *(self.sum or [])]
        return systems_in(
            [*(getattr(self, key) for key in _SYSTEM_KEYS), *(weight for _, weight in terms)]
        )

    def _document(self) -> Document:
        document = vars(self) | {key: expressions(getattr(self, key)) for key in _SYSTEM_KEYS}
        for key in ("stack", "sum"):
            if document[key] is not None:
                document[key] = [
                    _map_keys(on) | {"weight": expressions(w)} for on, w in document[key]
                ]
        document["from"] = document.pop("from_", None)
        return document

    @classmethod
    def _from_document(cls, document: Document) -> "Goal":
        keys = dict(document)
        for key in keys.keys() & {"stack", "sum"}:
            keys[key] = [
                (term.get("on") or (term["from"], term["to"]), term.get("weight"))
                for term in keys[key]
            ]
        return cls(from_=keys.pop("from", None), **keys)


@dataclass(kw_only=True)
class Margins:
    """Hard minimums on every plant. `gain_db` counts both up and down.

    In a diagram they hold at the signals `at`, or else at every input and measurement of the plant,
    with the signals `open` cut.
    """

    gain_db: float | None = None
    phase_deg: float | None = None
    modulus: float | None = None
    disk: float | None = None
    crossover: Frequency | None = None
    at: Signals | None = None
    open: Signals | None = None


@dataclass(kw_only=True)
class Poles:
    """Hard limits on the closed-loop poles s of rational loops: on -Re s, -Re s / |s| and |s|."""

    min_decay: float | None = None
    min_damping: float | None = None
    max_frequency: Frequency | None = None
