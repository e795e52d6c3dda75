"""Slices of the campaigns of docs/search.md."""

import os
from pathlib import Path

import numpy as np
import pytest
from bench.search import invariance, plants
from bench.search.draw import KINDS
from bench.search.trial import run_trial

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


@pytest.mark.parametrize("name", ["REA3", "ROC5", "TMD"])
def test_a_compleib_plant_keeps_its_gamma_in_other_states_and_units(name):
    path = ROOT.parent / "shared" / "data" / "compleib" / f"{name}.json"
    if not path.is_file():
        pytest.skip("COMPleib is not distributed with the project")
    gammas = invariance.compare(PROGRAM, name, invariance.load(path))
    assert np.isfinite(gammas.original)
    assert gammas.is_kept, str(gammas)
