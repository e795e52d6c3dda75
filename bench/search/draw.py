"""Draws a problem from a seed, with the same problem for the structures that it contains."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from . import plants
from .plants import Generator, Process, Table, log_uniform

PI = {"type": "pid", "terms": "pi"}


@dataclass
class Draw:
    problem: Table
    # Each takes the place of some of the problem's keys.
    contained: list[Table] = field(default_factory=list)


def _loop(plant: list[Table], goals: list[Table], *controllers: Table, **more: object) -> Draw:
    """The first controller contains the others."""
    problem = {"plant": plant, "goal": goals, "controller": controllers[0], **more}
    return Draw(problem, [{"controller": each} for each in controllers[1:]])


def _limits(rng: Generator) -> list[Table]:
    peak = round(rng.uniform(1.3, 2), 2)
    return [{"on": "S", "max": peak}, {"on": "T", "max": peak}]


def _mixed(rng: Generator, crossover: float, effort: float) -> list[Table]:
    w = crossover * log_uniform(rng, 0.3, 1)
    return [
        {"on": "S", "weight": f"(0.5*s + {w:.5g})/(s + {w / 100:.5g})"},
        {"on": "KS", "weight": f"{1 / (effort * log_uniform(rng, 3, 30)):.5g}"},
    ]


def _mixed_for(rng: Generator, plant: Process) -> list[Table]:
    return _mixed(rng, plant.crossover, max(plant.effort, 1 / abs(plant.gain)))


def _either(rng: Generator, plant: Process) -> list[Table]:
    return _limits(rng) if rng.random() < 0.5 else _mixed_for(rng, plant)


def _pid(rng: Generator, plant: Process) -> Table:
    options: list[Table] = [{}, {}, {"n": 8}, {"filter": 0.05 / plant.crossover}]
    return {"type": "pid"} | options[rng.integers(len(options))]


def process_pid(rng: Generator) -> Draw:
    plant = plants.process(rng)
    return _loop([{"tf": plant.text()}], _either(rng, plant), _pid(rng, plant), PI)


def margins(rng: Generator) -> Draw:
    plant = plants.process(rng)
    wanted = {"gain_db": rng.uniform(5, 10), "phase_deg": rng.uniform(35, 65), "modulus": 0.5}
    return _loop([{"tf": plant.text()}], [], _pid(rng, plant), PI, margins=wanted)


def frequency_data(rng: Generator) -> Draw:
    plant = plants.process(rng) if rng.random() < 0.6 else plants.drive(rng)
    return _loop([plants.measured(plant, rng)], _either(rng, plant), _pid(rng, plant), PI)


def several_plants(rng: Generator) -> Draw:
    plant = plants.process(rng)
    tables = [{"tf": plant.text(*rng.uniform(0.7, 1.3, 2))} for _ in range(rng.integers(2, 5))]
    return _loop(tables, _either(rng, plant), _pid(rng, plant), PI)


def uncertainty(rng: Generator) -> Draw:
    plant = plants.process(rng)
    lag = 1 / (plant.crossover * log_uniform(rng, 2, 10))
    table = {"tf": plant.text(), "uncertainty": f"({lag:.5g}*s + 0.1)/({lag / 2:.5g}*s + 1)"}
    return _loop([table], _either(rng, plant), _pid(rng, plant), PI)


def notch(rng: Generator) -> Draw:
    plant = plants.drive(rng)
    return _loop([{"tf": plant.text()}], _either(rng, plant), PI | {"notches": 1}, PI)


def transfer_function(rng: Generator) -> Draw:
    plant = plants.rational(rng) if rng.random() < 0.7 else plants.process(rng)
    order = int(rng.integers(1, 4))
    orders = [{"type": "tf", "order": each} for each in (order, order - 1)]
    return _loop([{"tf": plant.text()}], _mixed_for(rng, plant), *orders)


def state_space(rng: Generator) -> Draw:
    order = int(rng.integers(1, 4))
    types = [{"type": each, "order": order} for each in ("ss", "tf")]
    if rng.random() < 0.5:
        return _loop([plants.generalised(rng, 1, 1)], [{"on": "Tzw"}], *types)
    plant = plants.rational(rng)
    return _loop([{"tf": plant.text()}], _mixed_for(rng, plant), *types)


def sampled(rng: Generator) -> Draw:
    plant = plants.process(rng)
    choices: list[tuple[Table, Table]] = [
        (_pid(rng, plant), PI),
        tuple({"type": "rst", "r": [1, -1], "s_terms": n} for n in (4, 3)),  # type: ignore[list-item]
        ({"type": "tf", "order": 2, "integrators": 1}, PI),
    ]
    goals = _mixed_for(rng, plant)
    T = log_uniform(rng, 0.05, 0.3) / plant.crossover
    return _loop([{"tf": plant.text()}], goals, *choices[rng.integers(3)], sample_time=T)


def fixed_form(rng: Generator) -> Draw:
    """A lead, a Laguerre basis or an expression."""
    plant = plants.rational(rng)
    pole = 3 * plant.crossover
    choices: list[list[Table]] = [
        [{"type": "lead"}, {"type": "gain"}],
        [{"type": "basis", "laguerre": {"order": n, "pole": pole}} for n in (4, 2)],
        [{"type": "expression", "tf": f"k*(1 + wi/s){lead}"} for lead in ("*(s + a)/(s + b)", "")],
    ]
    return _loop([{"tf": plant.text()}], _mixed_for(rng, plant), *choices[rng.integers(3)])


def matrix_pid(rng: Generator) -> Draw:
    plant = [{"tf": plants.coupled_lags(rng, 2, rng.uniform(0.3, 1))}]
    goals = _limits(rng) if rng.random() < 0.5 else _mixed(rng, 0.2, 1)
    choices: list[Table] = [PI, {"type": "pid", "filter": 0.3}, {"type": "pid"}]
    full = choices[rng.integers(3)]
    return _loop(plant, goals, full, full | {"pattern": "diagonal"}, *[PI] * (full != PI))


def static_feedback(rng: Generator) -> Draw:
    size = int(rng.integers(2, 4))
    full = {"type": "gain"}
    plant = [plants.generalised(rng, size, size)]
    return _loop(plant, [{"on": "Tzw"}], full, full | {"pattern": "diagonal"})


def h2(rng: Generator) -> Draw:
    plant = plants.generalised(rng, 1, int(rng.integers(1, 3)))
    order = int(rng.integers(2, 4))
    orders = [{"type": "ss", "order": each} for each in (order, order - 1)]
    return _loop([plant], [{"on": "Tzw", "measure": "h2"}], *orders)


def poles(rng: Generator) -> Draw:
    plant = plants.rational(rng)
    region = {"min_decay": 0.03 * plant.crossover, "min_damping": 0.02}
    goals = _mixed_for(rng, plant)
    return _loop([{"tf": plant.text()}], goals, _pid(rng, plant), PI, poles=region)


def step(rng: Generator) -> Draw:
    plant = plants.process(rng)
    goals = [*_limits(rng), {"on": "GS", "measure": str(rng.choice(["iae", "ise"]))}]
    return _loop([{"tf": plant.text()}], goals, {"type": "pid", "n": 10}, PI)


def _block(name: str, reads: str, drives: str, controller: Table) -> Table:
    return {"name": name, "input": reads, "output": drives} | controller


def cascade(rng: Generator) -> Draw:
    outer = plants.process(rng, may_integrate=False)
    lag = 1 / (outer.crossover * log_uniform(rng, 2, 10))
    inner = f"exp(-{0.2 * lag:.5g}*s)/({lag:.5g}*s + 1)"
    plant = {"tf": [[f"{outer.text()}*{inner}"], [inner]], "input_names": ["u"]}
    goals = [
        {"on": "S", "at": "y2", "open": ["y1"], "max": 1.5},
        {"on": "S", "at": "y1", "max": 1.5},
        {"on": "S", "at": "u", "max": 1.8},
        {"from": "u", "to": "y1", "weight": "1/s"},
    ]
    whole, part = (
        [_block("outer", "r - y1", "r2", first), _block("inner", "r2 - y2", "u", PI)]
        for first in ({"type": "pid", "n": 10}, PI)
    )
    return Draw({"plant": [plant], "goal": goals, "block": whole}, [{"block": part}])


def series_or_feedforward(rng: Generator) -> Draw:
    """A PI with a lead after it, or with a path from the reference beside it."""
    plant = plants.process(rng)
    in_series = rng.random() < 0.5
    tracking, effort = (each["weight"] for each in _mixed_for(rng, plant))
    goals = [
        {"on": "S", "at": "y", "max": round(rng.uniform(1.4, 2), 2)},
        {"from": "r", "to": "r - y", "weight": tracking},
        {"from": "r", "to": "u", "weight": effort},
    ]
    beside = [
        _block("forward", "r", "f", {"type": "lead"}),
        _block("sum", "v + f", "u", {"type": "expression", "tf": "1"}),
    ]
    after = [_block("lead", "v", "u", {"type": "lead", "parameters": {"gain": {"fixed": 1}}})]
    whole = [_block("pi", "r - y", "v", PI), *(after if in_series else beside)]
    problem = {"plant": [{"tf": plant.text()}], "goal": goals, "block": whole}
    return Draw(problem, [{"block": [_block("pi", "r - y", "u", PI)]}])


KINDS: tuple[Callable[[Generator], Draw], ...] = (
    process_pid,
    margins,
    frequency_data,
    several_plants,
    uncertainty,
    notch,
    transfer_function,
    state_space,
    sampled,
    fixed_form,
    matrix_pid,
    static_feedback,
    h2,
    poles,
    step,
    cascade,
    series_or_feedforward,
)


def kind_of(seed: int) -> str:
    return KINDS[seed % len(KINDS)].__name__.replace("_", " ")


def draw(seed: int) -> Draw:
    return KINDS[seed % len(KINDS)](np.random.default_rng(seed))
