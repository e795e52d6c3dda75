"""A slice of the campaign of simulated experiments."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import control
import numpy as np
import pytest
from bench.records.experiments import draw_experiment
from bench.records.plants import draw_plant, peak_of_s
from bench.records.trial import (
    ASKED_PEAK,
    USEFUL_SHARE,
    best_on_true_model,
    gains_of,
    run_trial,
    tune,
    write_log,
)
from bench.records.twin import has_unstable_twin

BUILD = Path(os.environ.get("LOOPWRIGHT_BUILD", Path(__file__).resolve().parents[2] / "build"))


def test_the_judge_agrees_with_python_control():
    rng = np.random.default_rng(0)
    verdicts = []
    for _ in range(40):
        plant = draw_plant(rng)
        kp, ki, kd = np.exp(rng.uniform(-4, 0.5, 3)) * [1, rng.choice([1, 1, 1, -1]), 1]
        K = control.tf([kp, ki], [1, 0]) + control.tf([kd, 0], [0.2, 1])
        delay = control.tf(*control.pade(plant.delay, 10))
        S = control.feedback(1, K * control.tf(plant.numerator, plant.denominator) * delay)
        peak = peak_of_s(plant, kp, ki, kd, 0.2)
        verdicts.append(np.isfinite(peak))
        assert verdicts[-1] == (S.poles().real.max() < 0)
        if peak < 5:
            assert peak == pytest.approx(abs(S(1j * np.geomspace(1e-3, 100, 5000))).max(), rel=0.01)
    assert 10 < sum(verdicts) < 30


def test_experiments_give_sound_and_useful_controllers():
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(partial(run_trial, BUILD / "loopwright"), range(240)))
    met = [each for each in outcomes if each.status == "met"]
    assert [each for each in met if not np.isfinite(each.peak)] == []
    assert sum(each.peak >= 2 * ASKED_PEAK for each in met) < 0.01 * len(met)
    assert len(met) > 200
    plain = [each for each in outcomes if each.is_plain]
    assert sum(each.is_useful for each in plain) >= 0.9 * len(plain) > 30


@pytest.mark.parametrize(
    ("seed", "status"),
    [
        pytest.param(101482, "inconclusive", id="a load passes for the answer to a running PRBS"),
        pytest.param(102463, "inconclusive", id="a zero on the right lies below a noisy chirp"),
        pytest.param(300030, "inconclusive", id="a load hides a slow zero on the right"),
        pytest.param(103860, "refused", id="the step falls in a gap"),
    ],
)
def test_an_assumption_alone_earns_no_verdict(seed, status):
    assert run_trial(BUILD / "loopwright", seed).status == status


@pytest.mark.parametrize("seed", [744, 812, 102436])
def test_one_push_on_a_mass_shows_its_sign(seed):
    outcome = run_trial(BUILD / "loopwright", seed)
    assert (outcome.kind, outcome.excitation, outcome.status) == ("mass", "step", "met")
    assert outcome.peak < 1.8


def test_a_step_from_zero_before_the_record_does_not_pass_for_the_one_in_it():
    assert run_trial(BUILD / "loopwright", 302268).is_useful


def test_a_gain_that_has_not_begun_to_fall_may_be_the_skirt_of_a_resonance():
    outcome = run_trial(BUILD / "loopwright", 401203)
    assert outcome.status != "met" or np.isfinite(outcome.peak)


# The first is short and noisy, so the room for a resonance beyond it holds its gain down.
@pytest.mark.parametrize(("seed", "share"), [(1504, 0.1), (3940, 0.7), (6940, 0.7)])
def test_friction_of_which_a_record_holds_only_the_start_is_no_unstable_pole(seed, share):
    outcome = run_trial(BUILD / "loopwright", seed)
    assert (outcome.kind, outcome.excitation, outcome.status) == ("mass", "step", "met")
    assert outcome.peak < 1.8
    assert outcome.share > share


def test_a_mass_that_runs_away_hides_a_load_on_which_only_the_careful_answer_is_stable(tmp_path):
    program, experiment = BUILD / "loopwright", draw_experiment(429)
    log = tmp_path / "log.csv"
    ours = tune(program, log, *write_log(experiment, log, pid=False))
    best = best_on_true_model(program, experiment.plant, tmp_path, pid=False)
    assert ours["status"] == "met"
    assert has_unstable_twin(experiment, gains_of(best, USEFUL_SHARE))
    assert not has_unstable_twin(experiment, gains_of(ours, experiment.gain, experiment.time_unit))


def test_a_resonance_at_the_end_of_a_sweep_is_not_left_to_the_noise_model():
    outcome = run_trial(BUILD / "loopwright", 504615)
    assert outcome.status == "met"
    assert outcome.peak < 1.8


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(504278, id="an integrator that a zero cancels is dropped"),
        pytest.param(502673, id="no rival trades a zero for more delay than there is"),
    ],
)
def test_a_clean_log_of_an_inverse_response_is_useful(seed):
    assert run_trial(BUILD / "loopwright", seed).is_useful


@pytest.mark.parametrize("seed", [30747, 33517, 34931, 36443, 37403])
def test_a_noisy_or_blind_record_leaves_room_for_a_resonance_beyond_it(seed):
    outcome = run_trial(BUILD / "loopwright", seed)
    assert (outcome.kind, outcome.status) == ("resonance", "met")
    assert np.isfinite(outcome.peak)


@pytest.mark.parametrize("seed", [603677, 603732])
def test_a_mass_under_a_load_gets_no_loop_that_is_slower_than_its_record(seed):
    assert run_trial(BUILD / "loopwright", seed).status == "inconclusive"
