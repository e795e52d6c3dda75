"""A slice of the campaign of random diagrams."""

import os
from pathlib import Path

from bench.diagrams.trial import run_trial

BUILD = Path(os.environ.get("LOOPWRIGHT_BUILD", Path(__file__).resolve().parents[2] / "build"))


def test_random_diagrams_agree_with_python_control():
    outcomes = [run_trial(BUILD / "loopwright", seed) for seed in range(90)]
    assert [each for each in outcomes if each.faults] == []
    assert sum(each.status == "met" for each in outcomes) > 30
    assert sum(each.status == "unstable" for each in outcomes) > 30
