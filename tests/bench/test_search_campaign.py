"""Slices of the campaigns of docs/search.md."""

import os
from pathlib import Path

import numpy as np
import pytest
from bench.search import invariance, plants
from bench.search.draw import KINDS
from bench.search.trial import run_trial, tune

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("LOOPWRIGHT_BUILD", ROOT / "build")) / "loopwright"


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_the_default_run_is_near_the_best_seed_and_no_worse_than_a_part(seed):
    outcome = run_trial(PROGRAM, seed, seeds=3)
    assert outcome.is_near_best, str(outcome)
    assert outcome.keeps_the_rule, str(outcome)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_plant_keeps_its_gamma_in_other_states_and_units(seed):
    plant = plants.generalised(np.random.default_rng(seed), 2, 2)
    gammas = invariance.compare(PROGRAM, str(seed), plant)
    assert np.isfinite(gammas.original)
    assert gammas.is_kept, str(gammas)


def compleib(name):
    path = ROOT.parent / "shared" / "data" / "compleib" / f"{name}.json"
    if not path.is_file():
        pytest.skip("COMPleib is not distributed with the project")
    return invariance.load(path)


@pytest.mark.parametrize("name", ["REA3", "ROC7", "ROC8", "TMD"])
def test_a_compleib_plant_keeps_its_gamma_in_other_states_and_units(name):
    gammas = invariance.compare(PROGRAM, name, compleib(name))
    assert np.isfinite(gammas.original)
    assert gammas.is_kept, str(gammas)


def test_roc5_beats_hifoo_in_other_states_and_units():
    """Its gamma falls for as long as the gain rises, so there is no one figure to keep."""
    plant = invariance.changed(compleib("ROC5"), np.random.default_rng(0))
    assert invariance.best_gamma(PROGRAM, plant) < 0.00163


def test_a_measurement_that_no_control_reaches_is_recognised_in_any_states():
    """A disturbance is measured on its way to a double integrator, whose states are too."""
    plant = {
        "A": [[-1, 0, 0], [0, 0, 1], [1, 0, 0]],
        "B": [[1, 0], [0, 0], [0, 1]],
        "C": [[0, 1, 0], [0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]],
        "D": [[0, 0], [0, 1], [0, 0], [0, 0], [0, 0]],
        "controls": 1,
        "measurements": 3,
    }
    gammas = invariance.compare(PROGRAM, "feedforward", plant)
    assert gammas.original == pytest.approx(1, rel=1e-3)  # At rest, u cancels the disturbance.
    assert gammas.is_kept, str(gammas)


@pytest.mark.parametrize("seed", range(4))
def test_a_plant_in_blocks_is_stabilised_by_its_first_starts_in_any_states(seed):
    """A mass beside a free integrator, which static feedback must make into a lead."""
    plant = {
        "A": [[0, 1, 0], [0, 0, 0], [0, 0, 0]],
        "B": [[0, 0, 0], [1, 1, 0], [0, 0, 1]],
        "C": [[1, 0, 0], [0, 0, 0], [1, 0, 0], [0, 0, 1]],
        "D": [[0, 0, 0], [0, 1, 0], [0, 0, 0], [0, 0, 0]],
        "controls": 2,
        "measurements": 2,
    }
    changed = invariance.changed(plant, np.random.default_rng(seed))
    problem = {"plant": [changed], "controller": {"type": "gain"}, "goal": [{"on": "Tzw"}]}
    result = tune(PROGRAM, problem, "--starts=4")
    assert result["status"] == "met"
    # At rest u cancels the disturbance, and high gain comes as near to that as one likes.
    assert 1 - 1e-6 < result["gamma"] < 1.02
