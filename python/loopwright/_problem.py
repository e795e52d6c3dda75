"""A whole tuning problem."""

import json
import math
import os
import pickle
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from . import _native, _pickling
from ._diagram import Block
from ._documents import Lists, to_json
from ._errors import InputError
from ._goals import Goal, Margins, Poles
from ._plants import Plant
from ._structures import Structure
from ._systems import is_discrete, sample_time_of, systems_in
from ._varying import Ranges, range_tables, ranges_of

FilePath = str | os.PathLike[str]


@dataclass(eq=False)
class Problem:
    """Plants, the controller's structure and the goals: all that a problem file can say.

    Attributes:
        plants: one plant or a list, tuned together. A list of lists is one matrix of systems.
        controller: a structure, or a list of blocks.
        goals: one or a list.
        maximize: in place of soft goals, "integral_gain", "loop_integral_gain", "crossover" or
            "linear_margin".
        sample_time: in seconds. By default, that of any discrete system in the problem.
        options: the other keys of the file's [solve], such as {"seed": 1, "lp": {"margin": 0.5}}.
        uncertain: ranges of constants that the controller does not know: {"mass": (2, 5)}.
        operating: the same for those that it is told, and that a `Schedule` may follow.
    """

    plants: Any
    controller: Structure | Block | list[Block] | None = None
    goals: Any = ()
    _: KW_ONLY
    margins: Margins | list[Margins] | None = None
    maximize: str | None = None
    sample_time: float | None = None
    options: dict[str, Any] = field(default_factory=dict)
    poles: Poles | None = None
    uncertain: Ranges | None = None
    operating: Ranges | None = None

    def __post_init__(self) -> None:
        self.plants, self.goals = self._plant_list(), self._goal_list()

    def __getstate__(self) -> bytes:
        return _pickling.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    def save(self, path: FilePath) -> None:
        """Writes a problem file for the command: JSON if the name ends in .json, else TOML."""
        _native.save_problem(self._json(), os.fspath(path))

    def with_data(self) -> "Problem":
        """A copy with its plant files read in, which a machine without them can tune."""
        if not any(isinstance(plant.model, os.PathLike) for plant in self._plant_list()):
            return replace(self)
        return _from_json(_native.with_data(self._json()))

    def _plant_list(self) -> list[Plant]:
        many = isinstance(self.plants, list) and not any(isinstance(p, list) for p in self.plants)
        given = self.plants if many else [self.plants]
        plants = [plant if isinstance(plant, Plant) else Plant(plant) for plant in given]
        return [plant._with_labels() for plant in plants] if self._blocks() else plants

    def _blocks(self) -> list[Block]:
        given = self.controller if isinstance(self.controller, list | tuple) else [self.controller]
        return list(given) if all(isinstance(each, Block) for each in given) else []  # type: ignore[arg-type]

    def _structure(self) -> Structure | None:
        return self.controller if isinstance(self.controller, Structure) else None

    def _goal_list(self) -> list[Goal]:
        goals = list(self.goals) if isinstance(self.goals, list | tuple) else [self.goals]
        for goal in goals:
            if not isinstance(goal, Goal):
                raise InputError(f"a goal must be a Goal, such as Goal('S', max=2), not {goal!r}")
        return goals

    def _sample_time(self) -> float | None:
        systems = systems_in(
            [
                [plant.model, plant.uncertainty, plant.input_uncertainty, plant.measured_with]
                for plant in self._plant_list()
            ]
        )
        systems += [system for goal in self._goal_list() for system in goal._systems()]
        for part in [*self._blocks(), self._structure()]:
            systems += part._systems() if part else []
        times = [
            time for time in (self.sample_time, *map(sample_time_of, systems)) if time is not None
        ]
        if not all(math.isclose(time, times[0]) for time in times[1:]):
            raise InputError(f"the sample times differ: {sorted(set(times))}")
        if not any(times) and any(map(is_discrete, systems)):
            raise InputError("a discrete system has no sample time; give sample_time=")
        return times[0] if times else None

    def _json(self, lists: Lists | None = None) -> str:
        structure = self._structure()
        if self.controller is not None and not (structure or self._blocks()):
            raise InputError(
                f"the controller to tune is a structure such as PID(), not {self.controller!r:.80}"
            )
        margins = self.margins if isinstance(self.margins, list) else [self.margins]
        return to_json(
            {
                "sample_time": self._sample_time(),
                "uncertain": range_tables(self.uncertain),
                "operating": range_tables(self.operating),
                "plant": [plant._document() for plant in self._plant_list()],
                "controller": structure._document() if structure else None,
                "block": [block._document() for block in self._blocks()],
                "goal": [goal._document() for goal in self._goal_list()],
                "margins": [vars(each) for each in margins if each] or None,
                "poles": vars(self.poles) if self.poles else None,
                "solve": {"maximize": self.maximize} | self.options,
            },
            lists,
        )


def _from_json(text: str) -> Problem:
    document = json.loads(text)
    options = document.get("solve", {})
    blocks = [Block._from_document(block) for block in document.get("block", [])] or None
    margins = document.get("margins")
    return Problem(
        [Plant._from_document(plant) for plant in document.get("plant", [])],
        Structure._from_document(document["controller"]) if "controller" in document else blocks,
        [Goal._from_document(goal) for goal in document.get("goal", [])],
        margins=[Margins(**each) for each in margins]
        if isinstance(margins, list)
        else margins and Margins(**margins),
        maximize=options.pop("maximize", None),
        sample_time=document.get("sample_time"),
        options=options,
        poles=Poles(**document["poles"]) if "poles" in document else None,
        uncertain=ranges_of(document.get("uncertain")),
        operating=ranges_of(document.get("operating")),
    )


def load(path: FilePath) -> Problem:
    """Reads a TOML or JSON problem file."""
    return _from_json(_native.load_problem(os.fspath(path)))
