import pickle

import pytest

import loopwright as lw


def test_measures_and_poles_pass_through_files_and_pickles(tmp_path):
    goals = [
        lw.Goal("S", max=1.8),
        lw.Goal("T", reference="1/(s + 1)^2", right_weight=2, measure="ise"),
        lw.Goal(loop_shape="0.5/s", max=3),
    ]
    problem = lw.Problem("1/(s + 1)^3", lw.PID(n=10), goals, poles=lw.Poles(min_damping=0.6))
    problem.save(tmp_path / "p.toml")
    result = lw.tune(problem)
    again = lw.tune(pickle.loads(pickle.dumps(lw.load(tmp_path / "p.toml"))))
    assert (result.status, result.ending) == ("met", "converged")
    assert again.gamma == result.gamma == result.goals[1].value
    assert result.goals[1].measure == "ise"
    assert result.margins[0].value >= 0.6
    assert lw.check(problem, result).gamma == pytest.approx(result.gamma, rel=1e-12)
