"""python -m bench.search.invariance FOLDER: COMPleib's gammas in other states and units."""

import argparse
import json
import math
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from .plants import Generator, Table
from .trial import NEAR_BEST, answer_of, tune

MOST_STATES = 30
CHANGES = 3
# The units of each control and measurement change by up to this many decades, either way.
DECADES = 2
# A gamma under this is zero: the optimum lies at infinite gain, or cancels the disturbance.
ZERO = 1e-6


def as_table(plant: Table) -> Table:
    """The plant of a COMPleib file, as a problem file has it."""
    A, B1, B2, C1, C2, D11, D12, D21 = (
        np.array(plant[name]) for name in ("A", "B1", "B2", "C1", "C2", "D11", "D12", "D21")
    )
    controls, measurements = B2.shape[1], len(C2)
    D = np.block([[D11, D12], [D21, np.zeros((measurements, controls))]])
    matrices = {"A": A, "B": np.hstack([B1, B2]), "C": np.vstack([C1, C2]), "D": D}
    sizes = {"controls": controls, "measurements": measurements}
    return {name: M.tolist() for name, M in matrices.items()} | sizes


def changed(plant: Table, rng: Generator) -> Table:
    """The same generalised plant after a rotation of its state, in other units of u and y."""
    A, B, C, D = (np.array(plant[name]) for name in "ABCD")
    Q = np.linalg.qr(rng.normal(size=A.shape))[0]
    inputs, outputs = np.ones(B.shape[1]), np.ones(len(C))
    for units, count in ((inputs, plant["controls"]), (outputs, plant["measurements"])):
        units[-count:] = 10 ** rng.uniform(-DECADES, DECADES, count)
    rows = outputs[:, None]
    matrices = {"A": Q.T @ A @ Q, "B": Q.T @ B * inputs, "C": rows * C @ Q, "D": rows * D * inputs}
    return plant | {name: M.tolist() for name, M in matrices.items()}


@dataclass
class Gammas:
    """Of the best static feedback; infinite where none was stable."""

    name: str
    original: float
    changed: list[float]

    @property
    def is_kept(self) -> bool:
        everyone = [max(each, ZERO) for each in (self.original, *self.changed)]
        return max(everyone) <= (1 + NEAR_BEST) * min(everyone)

    def __str__(self) -> str:
        figures = "".join(f"{each:14.7g}" for each in (self.original, *self.changed))
        return f"{self.name:8}{figures}{'' if self.is_kept else '  differs'}"


def best_gamma(program: Path, plant: Table) -> float:
    problem = {"plant": [plant], "controller": {"type": "gain"}, "goal": [{"on": "Tzw"}]}
    result = tune(program, problem, "--threads=1")
    return float(result["gamma"]) if answer_of(result).rank == 0 else math.inf


def compare(program: Path, name: str, plant: Table) -> Gammas:
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    others = [best_gamma(program, changed(plant, rng)) for _ in range(CHANGES)]
    return Gammas(name, best_gamma(program, plant), others)


def load(path: Path) -> Table:
    return as_table(json.loads(path.read_text()))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NAME.json for each plant")
    parser.add_argument("plants", nargs="*", help=f"default: all of up to {MOST_STATES} states")
    parser.add_argument("--program", type=Path, default=Path("build/loopwright"))
    parser.add_argument("--jobs", type=int, default=None)
    arguments = parser.parse_args()
    names = arguments.plants or sorted(path.stem for path in arguments.folder.glob("*.json"))
    plants = {name: load(arguments.folder / f"{name}.json") for name in names}
    if not arguments.plants:
        plants = {name: each for name, each in plants.items() if len(each["A"]) <= MOST_STATES}
    if not plants:
        parser.error(f"{arguments.folder} holds no plant")
    kept = 0
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for each in pool.map(
            partial(compare, arguments.program.resolve()), plants, plants.values()
        ):
            print(each, flush=True)
            kept += each.is_kept
    print(f"{kept} of {len(plants)} plants keep their gamma to {100 * NEAR_BEST:g} %")
    return 0 if kept == len(plants) else 1


if __name__ == "__main__":
    sys.exit(main())
