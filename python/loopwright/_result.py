"""What tuning and checking return."""

from __future__ import annotations

import html
import json
import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._documents import Document
from ._errors import InputError
from ._problem import FilePath, Problem, _from_json
from ._records import GoalResult, LoopResponse, MarginResult, PlantResult, loop_record, record
from ._varying import BoxResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Saved pickles look for the records in this module.
__all__ = [
    "Controller",
    "GoalResult",
    "LoopResponse",
    "MarginResult",
    "PlantResult",
    "Result",
    "load_result",
]


class Controller:
    """A controller with its numbers: u = K (r - y), or u = +K y on a generalised plant.

    Attributes:
        parameters: by name; `controller["kp"]` is the same.
        sample_time: in seconds; 0 if continuous.
        A, B, C, D: the whole of K, its factor included.
        R, S, T: for RST, R u = T r - S y in powers of 1/z; else None.
        tf: K as rows of expressions.
        feedforward: with set-point weights, F of u = F r - K y, as a `Controller`; else None.
        improper: K has an ideal derivative, on which A, B, C and D put a vanishing filter.
        schedule: for a gain schedule, its `on`, `laws` and `points`, as in the result file; the
            rest is then the controller in its middle. See `Result.controller_at`.
    """

    # For pickles from before these existed.
    improper = False
    feedforward: Controller | None = None
    schedule: Document | None = None

    def __init__(self, document: Document) -> None:
        self._document = document
        self.type: str = document["type"]
        self.sample_time = float(document["sample_time"])
        self.tf: list[list[str]] = document["tf"]
        self.parameters: dict[str, Any] = {
            name: np.array(value, dtype=float) if isinstance(value, list) else float(value)
            for name, value in document["parameters"].items()
        }
        states = len(document["A"])
        self.D = np.array(document["D"], dtype=float, ndmin=2)
        if states and not self.D.size:
            self.D = np.zeros((len(document["C"]), len(document["B"][0])))
        self.A = np.array(document["A"], dtype=float).reshape(states, states)
        self.B = np.array(document["B"], dtype=float).reshape(states, self.D.shape[1])
        self.C = np.array(document["C"], dtype=float).reshape(self.D.shape[0], states)
        self.R, self.S, self.T = (
            np.array(document[key], dtype=float) if key in document else None for key in "RST"
        )
        self.improper = document.get("improper", False)
        self.schedule = document.get("schedule")
        if "feedforward" in document:
            bare = {"type": "", "sample_time": self.sample_time, "tf": [], "parameters": {}}
            self.feedforward = Controller(bare | document["feedforward"])

    def __getitem__(self, name: str) -> Any:
        return self.parameters[name]

    def __repr__(self) -> str:
        values = [f"{k}={v:.6g}" for k, v in self.parameters.items() if isinstance(v, float)]
        return f"<Controller {self.type or 'given'}: {', '.join(values) or self.tf}>"

    def to_control(self) -> Any:
        """K as a `control.StateSpace`, with its sample time."""
        import control

        return control.ss(self.A, self.B, self.C, self.D, self.sample_time)

    def to_scipy(self) -> Any:
        """K as a `scipy.signal.StateSpace`, with its sample time."""
        from scipy import signal

        timing = {"dt": self.sample_time} if self.sample_time else {}
        return signal.StateSpace(self.A, self.B, self.C, self.D, **timing)


class Result:
    """A controller with the verifier's judgement of it. Print it for a summary.

    Attributes:
        status: "met", "unmet", "unstable", or "inconclusive" where data cannot decide stability.
        gamma: the worst soft goal; None without one, or unless the loop is stable.
        maximized_value: the figure that the problem maximises, if any.
        lower_bound, upper_bound: with `prove=True`, bounds on those two; `proof` says how.
        unbounded: nothing limits that figure, so the gains are arbitrary.
        fragility: empty unless the loop is stable by very little; then where, and what to add.
        ending: why the search ended, such as "converged" or "time_limit".
        trouble: the method's own trouble, which has no bearing on the status.
        plants: each plant's stability and margins; with ranges, their middle and worst cases.
        box: with ranges, how far the verdict goes; else None.
        blocks: a diagram's blocks by name, each a `Controller`; `controller` is the whole.
        loops: a diagram's margins, broken at each input and measurement of the plant.
        problem: the problem, unless the result was loaded without it.
    """

    def __init__(self, text: str, problem: Problem | None = None) -> None:
        document = json.loads(text)
        self._json = text
        self.problem = problem
        self.status: str = document["status"]
        self.method: str = document["method"]
        self.seed: int = document["seed"]
        self.seconds: float = document["seconds"]
        self.gamma, self.lower_bound, self.maximized_value, self.upper_bound = (
            None if document[key] is None else float(document[key])
            for key in ("gamma", "lower_bound", "maximized_value", "upper_bound")
        )
        self.unbounded: bool = document.get("unbounded", False)
        self.ending: str = document.get("ending", "no_search")
        self.fragility: str = document.get("fragility") or ""
        self.trouble: list[str] = document.get("trouble", [])
        self.controller = Controller(document["controller"])
        self.blocks = {each["name"]: Controller(each) for each in document.get("blocks", [])}
        self.loops = [loop_record(each) for each in document.get("loops", [])]
        self.goals = [record(GoalResult, goal) for goal in document["goals"]]
        self.margins = [record(MarginResult, margin) for margin in document["margins"]]
        self.plants = [record(PlantResult, plant) for plant in document["plants"]]
        self.box = BoxResult._from_document(document["box"]) if document.get("box") else None
        self.proof: list[str] = document["proof"]
        self.warnings: list[str] = document["warnings"]
        self.assumptions: list[str] = document["assumptions"]
        self.details = {name: float(value) for name, value in document["details"].items()}
        self.trace = [float(value) for value in document["trace"]]

    @property
    def stable(self) -> bool:
        """True if the loop is shown to be stable on every plant."""
        return self.status in ("met", "unmet")

    def controller_at(self, /, **point: float) -> Controller:
        """The scheduled controller, frozen at an operating point: `controller_at(load=2.5)`."""
        at = [(name, float(value)) for name, value in point.items()]
        return Result(_native.controller_at(self._problem_json(), self._json, at)).controller

    def to_dict(self) -> Document:
        """Everything in the result file."""
        return dict(json.loads(self._json))

    def save(self, path: FilePath) -> None:
        """Writes the result file that the command reads and writes."""
        _native.save_result(
            self._json, os.fspath(path), self.problem._json() if self.problem else None
        )

    def report(self, path: FilePath, before: Result | None = None) -> None:
        """Writes the HTML report, comparing with the result of `check` for another controller."""
        earlier = before._json if before else None
        _native.save_report(self._problem_json(), self._json, os.fspath(path), earlier)

    def export(
        self,
        path: FilePath,
        to: str = "c",
        *,
        sample_time: float | None = None,
        form: str = "auto",
        single_precision: bool = False,
        min: ArrayLike = (),
        max: ArrayLike = (),
        tracking_time: float | None = None,
        limits: dict[str, tuple[float, float]] | None = None,
    ) -> str:
        """Writes the controller as "c", "matlab", "python" or "st" code, like `loopwright export`.

        `limits` are the least and greatest value of inner signals of a diagram, by name.
        Returns the summary of verifying that code; read it, since sampling can cost a margin.
        Raises `InputError`, and writes nothing, if the loop is unstable.
        """
        options: dict[str, object] = {
            "path": os.fspath(path),
            "to": to,
            "sample_time": sample_time,
            "form": form,
            "single_precision": single_precision,
            "min": np.ravel(min).astype(float).tolist(),
            "max": np.ravel(max).astype(float).tolist(),
            "tracking_time": tracking_time,
            "limits": dict(limits or {}),
        }
        problem = self.problem._json() if self.problem else None
        summary, refused = _native.export(self._json, problem, options)
        if refused:
            raise InputError(summary.strip())
        return summary

    def responses(self) -> list[LoopResponse]:
        """Each plant's loop along the frequency axis, for plots of your own."""
        loops = []
        for name, outputs, w, G, K, goals in _native.responses(self._problem_json(), self._json):
            plant = np.reshape(G, (len(w), outputs, -1))
            controller = np.reshape(K, (len(w), -1, outputs))
            loops.append(LoopResponse(name, np.array(w), plant, controller, np.array(goals)))
        return loops

    def plot(self, *, hz: bool = True) -> Figure:
        """The loop's Bode and Nyquist plots, S and T, and the goals. Needs matplotlib."""
        from ._plot import plot

        return plot(self.status, self.goals, self.plants, self.responses(), hz)

    def _problem_json(self) -> str:
        if self.problem is None:
            raise InputError("this needs the problem: use load_result(path, problem)")
        return self.problem._json()

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._json, self.problem)

    def __repr__(self) -> str:
        return _native.summary(self._json)

    def _repr_html_(self) -> str:
        verdict, _, rest = html.escape(repr(self)).partition("\n")
        colour = {"met": "#1a7f37", "unmet": "#9a6700"}.get(self.status, "#cf222e")
        return (
            f'<p style="color: {colour}; font-weight: bold">{verdict}</p>'
            f'<pre style="white-space: pre-wrap">{rest}</pre>'
        )


def load_result(path: FilePath, problem: Problem | None = None) -> Result:
    """Reads a result file. `problem` is for one that does not record its own."""
    recorded = None if problem else _native.load_result_problem(os.fspath(path))
    problem = _from_json(recorded) if recorded else problem
    return Result(_native.load_result(os.fspath(path)), problem)
