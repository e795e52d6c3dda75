"""A slice of the campaign of random boxes."""

import os
from pathlib import Path

from bench.boxes.trial import run_trial

BUILD = Path(os.environ.get("LOOPWRIGHT_BUILD", Path(__file__).resolve().parents[2] / "build"))


def test_dense_sampling_finds_nothing_worse_than_the_verdict():
    outcomes = [run_trial(BUILD / "loopwright", seed) for seed in range(18)]
    assert [each for each in outcomes if each.faults] == []
    assert sum(each.status == "met" for each in outcomes) > 9
    assert sum(each.is_proved for each in outcomes) > 9


def test_a_hill_that_no_slope_leads_to_is_found():
    assert [run_trial(BUILD / "loopwright", seed).faults for seed in (100473, 100477)] == [[], []]
